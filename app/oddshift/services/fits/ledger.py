"""Why each row of a dataset was left out of a fit, so that every row is either used or counted."""

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np

from oddshift.estimation.columns import Bools, Ints
from oddshift.schemas.fits import RowsLeftOut

Reason = Literal[
    "where",
    "zero_frequency",
    "blank",
    "missing_treatment",
    "other_arms",
    "missing_outcome",
    "zero_weight",
    "before_start",
    "after_event",
    "after_dropout",
    "after_gap",
    "after_end",
]
_REASONS: tuple[Reason, ...] = get_args(Reason)
_USED = -1


class Ledger:
    """Rows are named by their positions in the dataset."""

    def __init__(self, rows: int) -> None:
        self._reasons = np.full(rows, _USED, dtype=np.int8)

    def leave_out(self, rows: Ints, reason: Reason) -> None:
        self._reasons[rows] = _REASONS.index(reason)

    def restore(self, rows: Ints) -> None:
        self._reasons[rows] = _USED

    def keep(self, rows: Ints, kept: Bools, reason: Reason) -> Ints:
        """Those of `rows` that are `kept`. The others are left out."""
        self.leave_out(rows[~kept], reason)
        return rows[kept]

    def rows(self, reason: Reason) -> Ints:
        return np.flatnonzero(self._reasons == _REASONS.index(reason))

    @property
    def is_used(self) -> Bools:
        return self._reasons == _USED

    def summary(self, event_rows: Ints | None = None) -> list[RowsLeftOut]:
        """`event_rows` has a row for each event that was left out, in a study of events."""
        rows = np.bincount(self._reasons[~self.is_used], minlength=len(_REASONS))
        events = None if event_rows is None else np.bincount(self._reasons[event_rows], minlength=len(_REASONS))
        return [
            RowsLeftOut(reason=reason, rows=rows[code], events=None if events is None else events[code])
            for code, reason in enumerate(_REASONS)
            if rows[code]
        ]


def left_out_in_all(by_reason: Mapping[str, int]) -> list[RowsLeftOut]:
    """The summary of several ledgers, from their total for each reason."""
    return [RowsLeftOut(reason=reason, rows=by_reason[reason]) for reason in _REASONS if reason in by_reason]
