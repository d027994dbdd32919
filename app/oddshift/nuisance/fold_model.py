"""The models of one fold: how they are trained together, and what they predict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.regression import Draft, Regression, TrainingRows, draft_regression
from oddshift.nuisance.learners.sampling import balanced_subsample
from oddshift.nuisance.learners.second_pass import undersmooth
from oddshift.nuisance.settings import Auto, Linear, Supplied
from oddshift.nuisance.study import Study

# No observed outcome stands for more than 1 / MIN_OBSERVED rows.
MIN_OBSERVED = 0.02
_PREDICTION_ROWS = 16_384
_MAX_TRAINING_CELLS = 50_000_000


@dataclass(frozen=True)
class FoldModel:
    """`outcome` holds one model for both arms, or one for each, or none where predictions were supplied."""

    encoder: Encoder
    propensity: Regression | None
    outcome: tuple[Regression, ...]
    observed: Regression | None

    def predict_outcome(self, data: Encoded, arm: int) -> Floats:
        if len(self.outcome) == 2:
            return self.outcome[arm].predict(self.encoder, data)
        return self.outcome[0].predict(self.encoder, data, np.full(len(data), float(arm)))


def _training_sample(study: Study, rows: Ints, seed: int) -> tuple[Ints, Floats]:
    """All the rows, unless every learner is `auto` and there are more than it is set to train on."""
    learners = [learner for learner in (study.propensity, study.outcome) if not isinstance(learner, Supplied)]
    limits = [learner.max_training_rows if isinstance(learner, Auto) else np.inf for learner in learners]
    limit = max(limits, default=Auto.max_training_rows)
    if limit <= Auto.max_training_rows:
        limit = min(limit, _MAX_TRAINING_CELLS // len(study.covariates))
    lift: Floats = np.ones(len(rows))
    if len(rows) > limit:
        kept, lift = balanced_subsample(
            study.observations.treated[rows].astype(int), int(limit), np.random.default_rng(seed)
        )
        rows = rows[kept]
    return rows, lift if study.observations.weights is None else lift * study.observations.weights[rows]


def train(study: Study, rows: Ints, seed: int) -> FoldModel:
    """Everything that is learned, from the encoding on, is learned from `rows` alone."""
    rows, weights = _training_sample(study, rows, seed)
    frame, seen = take(study.covariates, rows), study.for_training[rows]
    encoder = fit_encoder(frame)
    training = TrainingRows(encoder, encoder.encode(frame, len(rows)), weights, seen.clusters)
    del frame
    present = ~np.isnan(seen.outcome)

    outcome: list[Draft] = []
    if isinstance(study.outcome, Auto | Linear):
        # One arm is often tiny, so the arms share a model and differ only as far as the data show.
        outcome = [
            draft_regression(study.outcome, training[present], seen.outcome[present], seed, seen.treated[present])
        ]
    elif not isinstance(study.outcome, Supplied):
        arms = [present & (seen.treated == arm) for arm in (0, 1)]
        outcome = [draft_regression(study.outcome, training[arm], seen.outcome[arm], seed) for arm in arms]

    # A shape that drives the outcome confounds even where it barely shows in who was treated.
    hints = outcome[0].hints() if outcome else []
    propensity = observed = None
    if not isinstance(study.propensity, Supplied):
        propensity = draft_regression(study.propensity, training, seen.treated, seed, hints=hints)
        if isinstance(study.outcome, Auto) and outcome[0].trainer and propensity.trainer:
            undersmooth(outcome[0].trainer, propensity.trainer)
    if np.isnan(study.observations.outcome).any():
        observed = draft_regression(Auto(), training, present * 1.0, seed, seen.treated, hints).finish(seed)
    finished = tuple(draft.finish(seed) for draft in outcome)
    return FoldModel(encoder, propensity.finish(seed) if propensity else None, finished, observed)


def _in_blocks(model: FoldModel, frame: Frame, rows: Ints) -> Iterable[tuple[slice, Encoded]]:
    for start in range(0, len(rows), _PREDICTION_ROWS):
        span = slice(start, start + _PREDICTION_ROWS)
        yield span, model.encoder.encode(take(frame, rows[span]), len(rows[span]))


def predict(study: Study, model: FoldModel, rows: Ints) -> Floats:
    """Shape (4, rows): the propensity, μ₀, μ₁ and the chance that the outcome is observed."""
    predictions = np.ones((4, len(rows)))
    if isinstance(study.propensity, Supplied):
        predictions[0] = study.propensity.columns[0][rows]
    if isinstance(study.outcome, Supplied):
        predictions[1:3] = [column[rows] for column in study.outcome.columns]
    for span, data in _in_blocks(model, study.covariates, rows):
        if model.propensity is not None:
            predictions[0, span] = model.propensity.predict(model.encoder, data)
        if model.outcome:
            predictions[1:3, span] = [model.predict_outcome(data, arm) for arm in (0, 1)]
        if model.observed is not None:
            chance = model.observed.predict(model.encoder, data, study.observations.treated[rows[span]])
            predictions[3, span] = np.maximum(chance, MIN_OBSERVED)
    return predictions


def mean_propensity(models: Sequence[FoldModel], frame: Frame, rows: int) -> Floats:
    """The propensity of new rows: the mean of the fold models."""
    total = np.zeros(rows)
    for model in models:
        if model.propensity is None:
            raise ValueError("these models were trained with a supplied propensity")
        for span, data in _in_blocks(model, frame, np.arange(rows)):
            total[span] += model.propensity.predict(model.encoder, data)
    return total / len(models)
