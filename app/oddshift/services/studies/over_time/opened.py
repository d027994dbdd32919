"""A finished fit over time, and the values of policies under it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Frame, Ints, Selection
from oddshift.estimation.observations import Observations
from oddshift.estimation.over_time import PeriodValue, PoliciesOverTime
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.policies import PERIOD, PREVIOUS
from oddshift.nuisance.over_time.sequential import SequentialRegressions
from oddshift.schemas.evaluations import PeriodResult
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.values import Values
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shared.progress import Progress
from oddshift.services.studies.over_time.carried import SubjectTable
from oddshift.services.studies.over_time.layout import kind_of_panel
from oddshift.services.studies.over_time.study import load_panel_study
from oddshift.services.studies.over_time.wide import as_long
from oddshift.services.support import Need


@dataclass(frozen=True)
class PanelFit(OpenFit):
    asked: OverTime

    meets = frozenset({Need.PERIODS})

    @cached_property
    def whole_table(self) -> StoredTable:
        return as_long(StoredTable(self.store, self.dataset), self.asked)

    @cached_property
    def table(self) -> StoredTable:
        as_written = set(self.fit.covariates) - set(self.result.carried_forward)
        return SubjectTable.of(self.whole_table, self.fit, as_written).at(self.fitted.rows)

    @cached_property
    def _rows(self) -> PanelSample:
        return self.files.load_panel(self.fitted, kind_of_panel(self.asked, self.result.outcome_per_subject))

    def derived_columns(self) -> Frame:
        return self._rows.panel.clock(self.fitted.sample.observations.treated)

    def also_adjusted_for(self) -> set[str]:
        names = {PERIOD, self.asked.time}
        return names | {PREVIOUS} if self.asked.history > 0 else names

    @property
    def first_rows(self) -> Selection:
        return self._rows.panel.spans[0]

    def observations_of(self, people: Ints) -> Observations:
        """Each subject's rows are tied, so that they count once."""
        seen, subjects = self.fitted.sample.observations, self._rows.panel.subject
        if seen.clusters is None:
            seen = replace(seen, clusters=subjects)
        return seen[np.isin(subjects, people)]

    @property
    def dataset_rows(self) -> Ints:
        return self.fitted.rows // self.asked.wide_periods

    def download_columns(self) -> dict[str, np.ndarray]:
        places = {"row": self.dataset_rows, "period": self._rows.panel.period + 1}
        return places | {"stays": self._rows.stays, "returns": self._rows.returns}

    def download_order(self) -> Ints:
        return np.lexsort((self.fitted.rows, self._rows.panel.period))

    def _timed(self, periods: list[PeriodValue]) -> list[PeriodResult]:
        fitted = self.result.diagnostics.periods
        return [PeriodResult(time=each.time, **vars(own)) for each, own in zip(fitted, periods, strict=True)]

    def values(self, inputs: Inputs, progress: Progress) -> Values:
        """Trains the regressions that run back through the periods, since they depend on the policies."""
        request, panel, seen = inputs.request, self._rows.panel, self.fitted.sample.observations
        opening = self.files.load_opening()
        study = load_panel_study(self.table, self.fit, self.arms, self.fitted.rows, seen, panel, opening)
        rows = study.with_models(self._rows, self.models())
        # Earlier formats measured the models' error for a correction that was made once.
        rows = replace(rows, corrects_each_period=self.files.format_version() >= 3)
        regressions = SequentialRegressions(study.study.covariates, search=self.fit.outcome_model.type != "linear")
        cost = request.cost if isinstance(request.cost, float) else 0.0
        found = PoliciesOverTime(
            rows,
            inputs.frame,
            inputs.plan.policies,
            regressions,
            request.level,
            request.propensity_floor,
            cost if self.fit.higher_is_better else -cost,
            lambda done: progress(0.05 + 0.85 * done, "periods"),
        )
        return Values(
            samples=[rows.sample[self.first_rows]],
            evaluate=found.evaluate,
            changes=lambda index: [found.changes(index)],
            scores=lambda index: [found.scores(index)],
            periods=list(map(self._timed, found.periods)),
        )
