"""The models that no policy changes. Each is fitted once, to the rows of all periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints, take
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import Panel, PanelSample
from oddshift.estimation.sample import ModelError, Nuisances, Sample
from oddshift.nuisance.crossfit import (
    MIN_OBSERVED,
    FoldModel,
    Study,
    assemble,
    finish_predictions,
    fit_without,
    held_out_chance,
    predict,
)
from oddshift.nuisance.over_time.choice import has_choice
from oddshift.nuisance.over_time.history import Opening, changes, with_history
from oddshift.nuisance.settings import Auto, Linear, Supplied
from oddshift.nuisance.units import fixed_effects

DROPOUT_CHANCES = ("stays", "returns", "observed")
# Chosen: after this many periods, a subject's history has shown what a rare level of theirs does.
_PERIODS_TO_SHOW_A_LEVEL = 2


@dataclass(frozen=True)
class PanelStudy:
    """`asked` has the covariates and clusters as given. `study` adds the history, and ties each subject's rows."""

    panel: Panel
    asked: Study
    study: Study
    history: int

    @classmethod
    def of(cls, asked: Study, panel: Panel, history: int = 1, opening: Opening | None = None) -> "PanelStudy":
        seen = asked.observations
        within = fixed_effects(asked.covariates, seen)
        if panel.periods > 1 and (seen.clusters is None or within):
            seen = replace(seen, clusters=panel.subject, cluster_name="subject")
        elif within:
            seen = replace(seen, clusters=None)
        covariates = with_history(asked.covariates, seen, panel, history, opening)
        stated = asked.propensity.columns[0] if isinstance(asked.propensity, Supplied) else None
        choice = has_choice(panel, seen.treated, stated)
        study = replace(asked, covariates=covariates, observations=seen, weighs_missing=False, has_choice=choice)
        return cls(panel, replace(asked, fixed_effects=within), study, history)

    def _chance(self, happened: Bools, among: Bools, reads_outcome: bool, folds: Ints, part: tuple[int, int]) -> Floats:
        """For one fold's rows. It is exactly 1 in a period in which it always happened."""
        (repeat, fold), seen, panel = part, self.study.observations, self.panel
        chance = np.ones(len(seen))
        rows = np.flatnonzero(among & (panel.by_period(among & ~happened) > 0)[panel.period])
        if (folds[rows] == fold).any():
            columns = {**self.study.covariates, "@treatment": seen.treated}
            columns |= {"@outcome": seen.outcome} if reads_outcome else {}
            own, nothing = seen[rows], np.zeros(len(rows))
            own = Observations(happened[rows] * 1.0, nothing, own.weights, own.clusters)
            learner = Linear() if isinstance(self.study.propensity, Linear) else Auto()
            study = Study(take(columns, rows), own, learner, Supplied((nothing, nothing)), self.study.seed)
            chance[rows[folds[rows] == fold]] = held_out_chance(study, folds[rows], fold, repeat)
        return np.maximum(chance[folds == fold], MIN_OBSERVED)

    def fit_dropout(self, folds: Ints, repeat: int, fold: int) -> Floats:
        """The `DROPOUT_CHANCES` of one fold's rows."""
        panel, outcome, part = self.panel, self.study.observations.outcome, (repeat, fold)
        stayed, measured = panel.stayed(outcome), panel.measured(outcome)[panel.period]
        stays = self._chance(stayed, np.ones_like(stayed), False, folds, part)
        returns = self._chance(panel.has_next, panel.is_due(outcome), not panel.outcome.is_risk, folds, part)
        recorded = self._chance(~np.isnan(outcome), stayed & measured, False, folds, part)
        return np.array([stays, returns, np.maximum(stays * recorded, MIN_OBSERVED)])

    def is_ruled(self) -> Bools:
        """The rows with no choice of treatment."""
        assert self.study.has_choice is not None
        return ~self.study.has_choice

    def _finished(self, folds: Ints, models: Sequence[FoldModel], nuisances: Nuisances) -> Nuisances:
        """With the propensity certain where there was no choice, and the models' error as it is where there was."""
        free, treated = ~self.is_ruled(), self.study.observations.treated
        propensity = np.where(free, nuisances.propensity, treated)
        if len(np.unique(treated[free])) < 2:
            return replace(nuisances, propensity=propensity)
        finished = finish_predictions(self.study[free], models, nuisances[free], folds[:, free])
        propensity[:, free] = finished.propensity
        return replace(
            nuisances, propensity=propensity, error=finished.error and self._with_later_errors(finished.error)
        )

    def _with_later_errors(self, error: ModelError) -> ModelError:
        """A rare level that a subject keeps also biases the regressions on later periods, which nothing measures.

        Together they may be off by about as much as a period's own, since the history soon shows a subject's level.
        """
        if all(changes(self.study.covariates[name], self.panel) for name in error.thin_columns):
            return error
        biased_periods = min(self.panel.periods - 1, _PERIODS_TO_SHOW_A_LEVEL)
        later = np.abs(error.covariance) * biased_periods / _PERIODS_TO_SHOW_A_LEVEL
        return replace(error, doubt=tuple(np.hypot(error.doubt, later).tolist()))

    def _could_have_event(self, training: Bools) -> Bools:
        """False in the periods in which none of the `training` rows had the event, which a model only comes near."""
        if not self.panel.outcome.is_risk or isinstance(self.study.outcome, Supplied):
            return np.ones_like(training)
        events = self.panel.by_period(training & (self.study.observations.outcome == 1))
        return (events > 0)[self.panel.period]

    def complete(
        self, folds: Ints, models: Sequence[FoldModel], nuisances: Nuisances, dropout: Callable[[int, int], Floats]
    ) -> PanelSample:
        """`dropout(repeat, fold)` gives what `fit_dropout` did."""
        chances, possible = np.empty((len(DROPOUT_CHANCES), *folds.shape)), np.empty(folds.shape)
        for repeat, assigned in enumerate(folds):
            for fold in range(int(assigned.max()) + 1):
                held = assigned == fold
                chances[:, repeat, held] = dropout(repeat, fold)
                possible[repeat, held] = self._could_have_event(held if held.all() else ~held)[held]
        stays, returns, observed = chances
        nuisances = replace(nuisances, observed=None if nuisances.observed is None else observed)
        nuisances = self._finished(folds, models, nuisances)
        nuisances = replace(nuisances, mu0=nuisances.mu0 * possible, mu1=nuisances.mu1 * possible)
        rows = PanelSample(self.panel, Sample(self.asked.observations, nuisances), folds, stays, returns)
        return self.with_models(rows, models)

    def with_models(self, rows: PanelSample, models: Sequence[FoldModel]) -> PanelSample:
        """Lets each fold's models predict their own training rows too. They run through each repeat in turn."""
        return replace(rows, predictions_without=partial(self._predictions_without, rows, models))

    def _predictions_without(self, rows: PanelSample, models: Sequence[FoldModel], repeat: int, fold: int) -> Nuisances:
        stored, training = rows.repeat(repeat).sample.nuisances, rows.folds[repeat] != fold
        model = models[repeat * (len(models) // len(rows.folds)) + fold]
        predicted = np.concatenate([stored.propensity, stored.mu0, stored.mu1])
        predicted[:, training] = predict(self.study, model, np.flatnonzero(training))[:3]
        predicted[1:, training] *= self._could_have_event(training)[training]
        propensity, mu0, mu1 = predicted[:, None]
        is_certain = stored.propensity == self.study.observations.treated
        return replace(stored, propensity=np.where(is_certain, stored.propensity, propensity), mu0=mu0, mu1=mu1)


def cross_fit_panel(over_time: PanelStudy, count: int = 5, repeats: int = 1) -> PanelSample:
    """Computed here and now."""
    study, folds = over_time.study, over_time.study.folds(count, repeats)
    fitted = {part: fit_without(study, folds[part[0]], part[1:], part[0]) for part in np.ndindex(repeats, count)}
    nuisances = assemble(folds, lambda *part: fitted[part][1], study.observations)
    models = [model for model, _ in fitted.values()]
    return over_time.complete(
        folds, models, nuisances, lambda repeat, fold: over_time.fit_dropout(folds[repeat], repeat, fold)
    )
