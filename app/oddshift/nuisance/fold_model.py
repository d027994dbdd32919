"""The models of one fold: how they are trained together, and what they predict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from oddshift.estimation.axes import without_lone_arm
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.observations import Observations
from oddshift.nuisance.arm_models import OutcomeDrafts, arm_models
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.regression import Regression, TrainingRows, draft_regression
from oddshift.nuisance.learners.second_pass import TreatmentTerms, undersmooth
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.settings import Auto, Learner, Linear, Supplied
from oddshift.nuisance.study import Study
from oddshift.nuisance.training_rows import ChosenRows, choose_training_rows

# No observed outcome stands for more than 1 / MIN_OBSERVED rows.
MIN_OBSERVED = 0.02
_PREDICTION_ROWS = 16_384
# With no covariates, every learner comes to the arms' own shares and means.
_MEANS_ALONE = Linear(0.01)


class Predictions(NamedTuple):
    """Views of one array of shape (2 × arms, ..., rows), which is how predictions are passed on and stored."""

    propensities: Floats
    means: Floats
    observed: Floats

    @classmethod
    def within(cls, array: Floats) -> "Predictions":
        arms = len(array) // 2
        return cls(array[: arms - 1], array[arms - 1 : -1], array[-1])


@dataclass(frozen=True)
class FoldModel:
    """`outcome` holds one model for all the arms, or one for each, or none where predictions were supplied.

    `of_treatment` is what the propensity found, for training the models of further outcomes. It is not stored.
    """

    encoder: Encoder
    propensity: Regression | ArmChoice | None
    outcome: tuple[Regression, ...]
    observed: Regression | None
    arms: int = 2
    of_treatment: Sequence[TreatmentTerms] = field(default=(), compare=False, repr=False)

    @property
    def propensity_regressions(self) -> tuple[Regression, ...]:
        if isinstance(self.propensity, ArmChoice):
            return self.propensity.regressions
        return () if self.propensity is None else (self.propensity,)

    def predict_propensity(self, data: Encoded) -> Floats:
        if self.propensity is None:
            raise ValueError("these models were trained with a supplied propensity")
        return self.propensity.predict(*arm_models(self.arms).inputs(self.encoder, data, None))

    def predict_given(self, regression: Regression, data: Encoded, taken: Ints) -> Floats:
        return regression.predict(*arm_models(self.arms).inputs(self.encoder, data, taken), (taken > 0) * 1.0)

    def predict_outcome(self, data: Encoded, arm: int) -> Floats:
        if len(self.outcome) > 1:
            return self.outcome[arm].predict(self.encoder, data)
        return self.predict_given(self.outcome[0], data, np.full(len(data), arm))


@dataclass(frozen=True)
class _Training:
    """The rows on which one model trains, encoded and as observed."""

    rows: TrainingRows
    seen: Observations

    def weighted(self, weights: Floats) -> "_Training":
        """Less the rows whose weight is zero."""
        is_used = weights > 0
        return _Training(
            replace(self.rows, weights=weights)[is_used], self.seen if is_used.all() else self.seen[is_used]
        )


def _draft_for_each_arm(learner: Learner, training: _Training, seed: int) -> OutcomeDrafts:
    rows, seen, drafts = training.rows, training.seen, []
    has_outcome = ~np.isnan(seen.outcome)
    for arm in range(seen.arms):
        own = has_outcome & (seen.taken == arm)
        # An arm with no rows here borrows everyone's.
        chosen = own if own.any() else has_outcome
        drafts.append(draft_regression(learner, rows[chosen], seen.outcome[chosen], seed))
    return OutcomeDrafts(drafts, drafts[0].hints())


def _draft_for_all_arms(learner: Learner, training: _Training, seed: int) -> OutcomeDrafts:
    """One arm is often tiny, so the arms share a model and differ only as far as the data show."""
    seen, models = training.seen, arm_models(training.seen.arms)
    has_outcome = ~np.isnan(seen.outcome)
    rows = models.training_inputs(training.rows, seen.taken)[has_outcome]
    draft = draft_regression(learner, rows, seen.outcome[has_outcome], seed, seen.treated[has_outcome])
    return models.shared_outcome(learner, draft)


def _fit_chance_observed(learner: Learner, training: _Training, seed: int, hints: Sequence[Term]) -> Regression:
    seen = training.seen
    rows = arm_models(seen.arms).training_inputs(training.rows, seen.taken)
    has_outcome = ~np.isnan(seen.outcome) * 1.0
    return draft_regression(learner, rows, has_outcome, seed, seen.treated, hints).finish(seed)


def _encoded(study: Study, chosen: ChosenRows, encoder: Encoder | None = None) -> _Training:
    frame, seen = take(study.covariates, chosen.rows), study.for_training[chosen.rows]
    encoder = encoder or fit_encoder(frame)
    return _Training(TrainingRows(encoder, encoder.encode(frame, len(seen)), chosen.weights, seen.clusters), seen)


def _usable(study: Study, learner: Learner) -> Learner:
    return learner if study.covariates else _MEANS_ALONE


def _draft_outcome(study: Study, training: _Training, chosen: ChosenRows, seed: int) -> OutcomeDrafts:
    if isinstance(study.outcome, Supplied):
        return OutcomeDrafts([])
    learner = _usable(study, study.outcome)
    draft = _draft_for_all_arms if isinstance(learner, Auto | Linear) else _draft_for_each_arm
    return draft(learner, training.weighted(chosen.of_outcome), seed)


def _with_outcome(model: FoldModel, study: Study, training: _Training, outcome: OutcomeDrafts, seed: int) -> FoldModel:
    """Finishes the outcome's models in the light of the propensity that `model` has."""
    trainer = outcome.drafts[0].trainer if isinstance(study.outcome, Auto) else None
    if trainer and model.of_treatment and study.covariates:
        undersmooth(trainer, model.of_treatment, outcome.unshrunk)
    observed = None
    if study.weighs_missing and np.isnan(study.observations.outcome).any():
        observed = _fit_chance_observed(_usable(study, Auto()), training, seed, outcome.hints)
    return replace(model, outcome=tuple(each.finish(seed) for each in outcome.drafts), observed=observed)


def train(study: Study, rows: Ints, seed: int) -> FoldModel:
    """Trains one fold's models. Everything that is learned, from the encoding on, is learned from `rows` alone."""
    chosen = choose_training_rows(study, rows, seed)
    training = _encoded(study, chosen)
    outcome = _draft_outcome(study, training, chosen, seed)
    model = FoldModel(training.rows.encoder, None, (), None, training.seen.arms)
    if not isinstance(study.propensity, Supplied):
        of_propensity = training.weighted(chosen.of_propensity)
        propensity, of_treatment = arm_models(model.arms).fit_propensity(
            _usable(study, study.propensity), of_propensity.rows, of_propensity.seen.taken, seed, outcome.hints
        )
        model = replace(model, propensity=propensity, of_treatment=of_treatment)
    return _with_outcome(model, study, training, outcome, seed)


def train_beside(first: FoldModel, study: Study, rows: Ints, seed: int) -> FoldModel:
    """The models of another outcome of the same rows, which keep the `first` one's encoder and propensity."""
    chosen = choose_training_rows(study, rows, seed)
    training = _encoded(study, chosen, first.encoder)
    outcome = _draft_outcome(study, training, chosen, seed)
    return _with_outcome(first, study, training, outcome, seed)


def _in_blocks(model: FoldModel, frame: Frame, rows: Ints) -> Iterable[tuple[slice, Encoded]]:
    for start in range(0, len(rows), _PREDICTION_ROWS):
        span = slice(start, start + _PREDICTION_ROWS)
        yield span, model.encoder.encode(take(frame, rows[span]), len(rows[span]))


def predict(study: Study, model: FoldModel, rows: Ints) -> Floats:
    """Laid out as `Predictions` says. With two arms: the propensity, μ₀, μ₁ and the chance of an observed outcome."""
    array = np.ones((2 * model.arms, len(rows)))
    found = Predictions.within(array)
    for learner, part in ((study.propensity, found.propensities), (study.outcome, found.means)):
        if isinstance(learner, Supplied):
            part[:] = [column[rows] for column in learner.columns]
    for span, data in _in_blocks(model, study.covariates, rows):
        if model.propensity is not None:
            found.propensities[:, span] = model.predict_propensity(data)
        if model.outcome:
            found.means[:, span] = [model.predict_outcome(data, arm) for arm in range(model.arms)]
        if model.observed is not None:
            chance = model.predict_given(model.observed, data, study.observations.taken[rows[span]])
            found.observed[span] = np.maximum(chance, MIN_OBSERVED)
    return array


def mean_outcomes(models: Sequence[FoldModel], frame: Frame, rows: int) -> Floats:
    """Every arm's mean for new rows, of shape (every arm, rows)."""
    total = np.zeros((models[0].arms, rows))
    for model in models:
        for span, data in _in_blocks(model, frame, np.arange(rows)):
            total[:, span] += [model.predict_outcome(data, arm) for arm in range(model.arms)]
    return total / len(models)


def mean_propensity(models: Sequence[FoldModel], frame: Frame, rows: int) -> Floats:
    """The propensity of new rows: the mean of the fold models. With more than two arms it is (arms, rows)."""
    total = np.zeros((models[0].arms - 1, rows))
    for model in models:
        for span, data in _in_blocks(model, frame, np.arange(rows)):
            total[:, span] += model.predict_propensity(data)
    return without_lone_arm(total) / len(models)
