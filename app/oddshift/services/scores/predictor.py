"""A fit applied to rows that it has not seen. Scoring and a target dataset both go through it, so they agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.notices import listed
from oddshift.nuisance.fold_model import FoldModel, mean_outcomes, mean_propensity
from oddshift.nuisance.sharp_rules import as_decided
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import other_levels
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.propensities import PropensityRows
from oddshift.services.scores.new_rows import NewRows


@dataclass(frozen=True)
class Predictor:
    """`study` is the fit's whole dataset. Each `frame` has those of the `rows`' columns that the models read."""

    opened: OpenFit
    study: StoredTable
    rows: NewRows

    @cached_property
    def models(self) -> list[FoldModel]:
        return self.opened.models()

    @property
    def propensity_columns(self) -> list[str]:
        """Those that the rows must have."""
        return self.opened.propensity_source.columns(self.opened.arms)

    def _read_chances(self, name: str, _pointer: str) -> Floats:
        chances = self.rows.numbers(name)
        if np.isnan(chances).any():
            raise InvalidInputError("missing_values", f"The propensity '{name}' is missing in some rows.")
        return chances

    def _taken(self) -> Ints | None:
        treatment, levels = self.opened.fit.treatment, self.opened.arms.levels
        if not {treatment, *self.opened.propensity_source.columns_after_treatment()} <= self.rows.names:
            return None
        taken = self.rows.categories(treatment, levels, ()).recode(levels)
        if (taken < 0).any():
            raise InvalidInputError("unknown_arm", f"'{treatment}' must be {listed(levels)} in every row.")
        return taken

    def _stated(self) -> Floats | None:
        arms = self.opened.arms
        rows = PropensityRows(arms, other_levels(self.study, arms), self._read_chances, self._taken)
        try:
            chances = self.opened.propensity_source.stated(rows)
        except InvalidInputError as error:
            # The fault is in these rows, and not in the fit's request.
            raise InvalidInputError(error.code, error.detail, self.rows.pointer) from None
        return None if chances is None else np.broadcast_to(chances, (len(chances), self.rows.count))

    def propensities(self, frame: Frame) -> Floats | None:
        """Of shape (arms beyond the reference, rows). A log gives them only for two arms and logged rows."""
        if not self.opened.propensity_source.is_learned:
            return self._stated()
        learned = np.atleast_2d(mean_propensity(self.models, frame, self.rows.count))
        return as_decided(learned, self.opened.decided_arms)

    def outcome_means(self, frame: Frame) -> Floats:
        """From the learned outcome models, of shape (every arm, rows)."""
        return mean_outcomes(self.models, frame, self.rows.count)
