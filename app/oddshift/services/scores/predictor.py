"""A fit's propensity for rows that it has not seen. Scoring and a target dataset both use it, so they agree."""

from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.notices import listed
from oddshift.nuisance.sharp_rules import as_decided
from oddshift.services.fits.propensities import PropensityRows
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.study import FittedStudy

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Predictor:
    study: FittedStudy
    rows: NewRows

    def _read_chances(self, name: str, _pointer: str) -> Floats:
        chances = self.rows.numbers(name)
        if np.isnan(chances).any():
            raise InvalidInputError("missing_values", f"The propensity '{name}' is missing in some rows.")
        return chances

    def _taken(self) -> Ints | None:
        treatment, levels = self.study.arms.treatment.name, self.study.arms.levels
        if not {treatment, *self.study.source.columns_after_treatment()} <= self.rows.names:
            return None
        taken = self.rows.categories(treatment, levels, ()).recode(levels)
        if (taken < 0).any():
            raise InvalidInputError("unknown_arm", f"'{treatment}' must be {listed(levels)} in every row.")
        return taken

    def _stated(self) -> Floats | None:
        rows = PropensityRows(self.study.arms, self.study.other_levels, self._read_chances, self._taken)
        try:
            chances = self.study.source.stated(rows)
        except InvalidInputError as error:
            # The fault is in these rows, and not in the fit's request.
            raise InvalidInputError(error.code, error.detail, self.rows.pointer) from None
        return None if chances is None else np.broadcast_to(chances, (len(chances), self.rows.count))

    def propensities(self, frame: Frame) -> Floats | None:
        """Of shape (arms beyond the reference, rows). `frame` has those of the rows' columns that the models read.

        A log gives them only for two arms and logged rows.
        """
        if not self.study.source.is_learned:
            return self._stated()
        learned = self.study.learned_propensities(frame, self.rows.count)
        if not 0 <= learned.min() <= learned.max() <= 1 + _ROUNDING:
            raise InvalidInputError("damaged_bundle", "The policy's models give no chances. Export it again.")
        return as_decided(learned, self.study.decided_arms)
