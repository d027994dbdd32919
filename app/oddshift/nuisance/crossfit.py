"""Cross-fitting: models trained without some folds predict the rows of those folds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.sample import Nuisances, Observations
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.folds import assign_folds
from oddshift.nuisance.learners.additive import balanced_subsample
from oddshift.nuisance.learners.regression import Regression, TrainingRows, fit_regression
from oddshift.nuisance.settings import Auto, Learner, Linear, Supplied

# No observed outcome stands for more than 1 / MIN_OBSERVED rows.
MIN_OBSERVED = 0.02
_PREDICTION_ROWS = 16_384
_MAX_TRAINING_CELLS = 50_000_000


@dataclass(frozen=True)
class Study:
    covariates: Frame
    observations: Observations
    propensity: Learner | Supplied
    outcome: Learner | Supplied
    seed: int = 0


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
    frame, seen = take(study.covariates, rows), study.observations[rows]
    encoder = fit_encoder(frame)
    training = TrainingRows(encoder, encoder.encode(frame, len(rows)), weights, seen.clusters)
    del frame
    present = ~np.isnan(seen.outcome)

    outcome: tuple[Regression, ...] = ()
    if isinstance(study.outcome, Auto | Linear):
        # One arm is often tiny, so the arms share a model and differ only as far as the data show.
        outcome = (
            fit_regression(study.outcome, training[present], seen.outcome[present], seed, seen.treated[present]),
        )
    elif not isinstance(study.outcome, Supplied):
        arms = [present & (seen.treated == arm) for arm in (0, 1)]
        outcome = tuple(fit_regression(study.outcome, training[arm], seen.outcome[arm], seed) for arm in arms)

    # A shape that drives the outcome confounds even where it barely shows in who was treated.
    hints = outcome[0].additive.nonlinear_terms() if outcome and outcome[0].additive else []
    propensity = observed = None
    if not isinstance(study.propensity, Supplied):
        propensity = fit_regression(study.propensity, training, seen.treated, seed, hints=hints)
    if np.isnan(study.observations.outcome).any():
        observed = fit_regression(Auto(), training, present * 1.0, seed, seen.treated, hints)
    return FoldModel(encoder, propensity, outcome, observed)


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


def fit_without(study: Study, folds: Ints, left_out: tuple[int, ...], repeat: int) -> tuple[FoldModel, Floats]:
    """Trains without the folds `left_out` and predicts them. With a single fold, it trains on everything."""
    held = np.isin(folds, left_out)
    seed = int(np.random.SeedSequence([study.seed, repeat, len(left_out), *left_out]).generate_state(1)[0] >> 1)
    model = train(study, np.flatnonzero(held if held.all() else ~held), seed)
    return model, predict(study, model, np.flatnonzero(held))


def as_nuisances(predictions: Floats, observations: Observations) -> Nuisances:
    """From predictions of shape (4, repeats, rows)."""
    observed = predictions[3] if np.isnan(observations.outcome).any() else None
    return Nuisances(predictions[0], predictions[1], predictions[2], observed)


def assemble(folds: Ints, part: Callable[[int, int], Floats], observations: Observations) -> Nuisances:
    """Puts each `part(repeat, fold)` in its rows' places. `folds` has shape (repeats, rows)."""
    predictions = np.empty((4, *folds.shape))
    for repeat, assigned in enumerate(folds):
        for fold in range(int(assigned.max()) + 1):
            predictions[:, repeat, assigned == fold] = part(repeat, fold)
    return as_nuisances(predictions, observations)


def cross_fit(study: Study, count: int = 5, repeats: int = 1) -> tuple[Ints, Nuisances]:
    """The folds and the out-of-fold predictions, computed here and now."""
    folds = np.array([assign_folds(study.observations, count, study.seed, repeat) for repeat in range(repeats)])
    return folds, assemble(folds, lambda r, fold: fit_without(study, folds[r], (fold,), r)[1], study.observations)


def fold_pairs(folds: Ints) -> list[tuple[int, ...]]:
    return list(combinations(range(int(folds.max()) + 1), 2))


def nested_nuisances(
    folds: Ints, outer: int, pair: Callable[[tuple[int, ...]], Floats], observations: Observations
) -> Nuisances:
    """Out-of-fold predictions for the rows outside fold `outer`, from models that never saw that fold.

    `pair((j, k))` gives the predictions for folds j and k of the model trained without both.
    """
    inner = folds[folds != outer]
    predictions = np.empty((4, 1, len(inner)))
    for left_out in fold_pairs(folds):
        if outer in left_out:
            other = sum(left_out) - outer
            predictions[:, 0, inner == other] = pair(left_out)[:, folds[np.isin(folds, left_out)] == other]
    return as_nuisances(predictions, observations)
