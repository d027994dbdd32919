"""What applying a fit to new rows needs of it. A bundle keeps just this."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Floats, Frame
from oddshift.nuisance import few_rows
from oddshift.nuisance.fold_model import FoldModel, mean_propensity
from oddshift.schemas.models import PropensityModel
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.models import other_levels
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.propensities import PropensitySource, source_named
from oddshift.services.scores.unfamiliar import known_levels_of, ranges_of
from oddshift.services.support import Capabilities, Need


@dataclass(frozen=True)
class FittedStudy:
    """Only the descriptions of `table`'s columns are read, and `models` have no outcome.

    `other_levels` are the treatment's levels that are not among the arms, and `decided_arms` are those that a rule on
    the covariates gave out.
    """

    table: StoredTable
    arms: Arms
    covariates: list[str]
    propensity_model: PropensityModel
    other_levels: list[str]
    decided_arms: list[int]
    models: list[FoldModel]

    periods = 0

    @classmethod
    def of(cls, opened: OpenFit) -> "FittedStudy":
        table, fit = opened.sampled.whole_table, opened.fit
        others = [] if opened.propensity_source.is_learned else other_levels(table, opened.arms)
        models = [replace(model, outcome=(), observed=None) for model in opened.models()]
        return cls(table, opened.arms, fit.covariates, fit.propensity_model, others, opened.decided_arms, models)

    @cached_property
    def source(self) -> PropensitySource:
        return source_named(self.propensity_model, self.covariates)

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(self.arms.meets | self.source.meets | {Need.ONE_TIME}, len(self.arms))

    @cached_property
    def propensity_columns(self) -> list[str]:
        """Those that new rows must have."""
        return self.source.columns(self.arms)

    @cached_property
    def _for_few_rows(self) -> few_rows.FewRowsPropensity | None:
        return few_rows.FewRowsPropensity(self.models) if few_rows.are_small_enough(self.models) else None

    def learned_propensities(self, frame: Frame, rows: int) -> Floats:
        """The mean of the folds' models, of shape (arms beyond the reference, rows)."""
        if rows <= few_rows.MOST_ROWS and self._for_few_rows:
            return self._for_few_rows.predict(frame, rows)
        return np.atleast_2d(mean_propensity(self.models, frame, rows))

    @cached_property
    def known_levels(self) -> dict[str, list[str]]:
        return known_levels_of([model.encoder for model in self.models], self.table)

    @cached_property
    def fitted_ranges(self) -> dict[str, tuple[float, float]]:
        return ranges_of([model.encoder for model in self.models])
