"""The models that no policy changes. Each is fitted once, to the rows of all periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints, take
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import Panel, PanelSample
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.nuisance.crossfit import MIN_OBSERVED, FoldModel, Study, assemble, fit_without, settle
from oddshift.nuisance.over_time.history import with_history
from oddshift.nuisance.settings import Auto, Linear, Supplied
from oddshift.nuisance.units import fixed_effects

DROPOUT_CHANCES = ("stays", "returns", "observed")
# With fewer rows, that nobody stopped or started may be chance.
_LEAST_FOR_A_RULE = 30


@dataclass(frozen=True)
class PanelStudy:
    """`asked` has the covariates and clusters as given. `study` adds the history, and ties each subject's rows."""

    panel: Panel
    asked: Study
    study: Study
    history: int

    @classmethod
    def of(cls, asked: Study, panel: Panel, history: int = 1) -> "PanelStudy":
        seen = asked.observations
        within = fixed_effects(asked.covariates, seen)
        if panel.periods > 1 and (seen.clusters is None or within):
            seen = replace(seen, clusters=panel.subject, cluster_name="subject")
        elif within:
            seen = replace(seen, clusters=None)
        covariates = with_history(asked.covariates, seen, panel, history)
        study = replace(asked, covariates=covariates, observations=seen, weighs_missing=False)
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
            chance[rows[folds[rows] == fold]] = fit_without(study, folds[rows], (fold,), repeat)[1][0]
        return np.maximum(chance[folds == fold], MIN_OBSERVED)

    def fit_dropout(self, folds: Ints, repeat: int, fold: int) -> Floats:
        """The `DROPOUT_CHANCES` of one fold's rows."""
        panel, outcome, part = self.panel, self.study.observations.outcome, (repeat, fold)
        stayed, measured = panel.stayed(outcome), panel.measured(outcome)[panel.period]
        stays = self._chance(stayed, np.ones_like(stayed), False, folds, part)
        returns = self._chance(panel.has_next, panel.is_due(outcome), panel.kind != "event", folds, part)
        recorded = self._chance(~np.isnan(outcome), stayed & measured, False, folds, part)
        return np.array([stays, returns, np.maximum(stays * recorded, MIN_OBSERVED)])

    def is_ruled(self) -> Bools:
        """The rows with no choice: in a period that treated all or none, or where nobody ever stops, or starts late."""
        panel, treated = self.panel, self.study.observations.treated
        ruled = np.zeros(len(treated), dtype=bool)
        if isinstance(self.study.propensity, Supplied):
            return ruled
        previous = panel.before(treated, np.nan)
        for rows in (*panel.spans, previous == 0, previous == 1):
            ruled[rows] |= len(own := treated[rows]) >= _LEAST_FOR_A_RULE and own.min() == own.max()
        return ruled

    def _with_certainties(self, nuisances: Nuisances) -> Nuisances:
        seen, panel = self.study.observations, self.panel
        nuisances = replace(nuisances, propensity=np.where(self.is_ruled(), seen.treated, nuisances.propensity))
        if panel.kind != "event" or isinstance(self.study.outcome, Supplied):
            return nuisances
        has_events = (panel.by_period(seen.outcome == 1) > 0)[panel.period]
        return replace(nuisances, mu0=nuisances.mu0 * has_events, mu1=nuisances.mu1 * has_events)

    def complete(
        self, folds: Ints, models: Sequence[FoldModel], nuisances: Nuisances, dropout: Callable[[int, int], Floats]
    ) -> PanelSample:
        """`dropout(repeat, fold)` gives what `fit_dropout` did."""
        chances = np.empty((len(DROPOUT_CHANCES), *folds.shape))
        for repeat, assigned in enumerate(folds):
            for fold in range(int(assigned.max()) + 1):
                chances[:, repeat, assigned == fold] = dropout(repeat, fold)
        stays, returns, observed = chances
        nuisances = replace(nuisances, observed=None if nuisances.observed is None else observed)
        nuisances = self._with_certainties(settle(self.study, models, nuisances))
        return PanelSample(self.panel, Sample(self.asked.observations, nuisances), folds, stays, returns)


def cross_fit_panel(over_time: PanelStudy, count: int = 5, repeats: int = 1) -> PanelSample:
    """Computed here and now."""
    study, folds = over_time.study, over_time.study.folds(count, repeats)
    fitted = {part: fit_without(study, folds[part[0]], part[1:], part[0]) for part in np.ndindex(repeats, count)}
    nuisances = assemble(folds, lambda *part: fitted[part][1], study.observations)
    models = [model for model, _ in fitted.values()]
    return over_time.complete(
        folds, models, nuisances, lambda repeat, fold: over_time.fit_dropout(folds[repeat], repeat, fold)
    )
