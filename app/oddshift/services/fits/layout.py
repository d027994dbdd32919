"""From a long table to a panel. Every fault of layout names a subject and a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.panel import Panel
from oddshift.notices import Notice, quoted
from oddshift.schemas.common import MAX_PERIODS
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable, to_column

Time = int | float | str
# From a subject's own entry, a step this many times the usual one has skipped a period.
_GAP = 1.5
_LEAST_FOR_A_USUAL_STEP = 5


@dataclass(frozen=True)
class Layout:
    """`places` are the panel's rows, as positions among those that were offered."""

    places: Ints
    panel: Panel
    times: list[Time]
    warnings: list[Notice]


def _shown(time: date | float | None) -> Time:
    if isinstance(time, date):
        return time.isoformat().removesuffix("T00:00:00")
    return "no time" if time is None else int(time) if float(time).is_integer() else time


class _Rows:
    """Sorted by subject and then by time."""

    def __init__(self, table: StoredTable, asked: OverTime) -> None:
        described = table.describe(asked.time, "/over_time/time")
        self._names = table.identifiers(table.series([asked.subject]).to_series(), any_case=True)
        self._times, self.places = table.series([asked.time]).to_series(), np.arange(len(self._names))
        if described.type not in ("number", "date"):
            wrong = self._times.cast(pl.Float64, strict=False).is_null().to_numpy()
            fault = f"is at {quoted(self._times[int(wrong.argmax())])}, but '{asked.time}' must hold numbers or dates"
            raise InvalidInputError(
                "not_numeric", f"Subject {quoted(self._names[int(wrong.argmax())])} {fault}.", "/over_time/time"
            )
        for field, column in (("subject", self._names), ("time", self._times)):
            blank = column.is_null().to_numpy()
            self.refuse(blank, "missing_values", f"the {field} is missing, as in {blank.sum():,} rows in all", field)
        subject, time = self._names.rank("dense").to_numpy().astype(np.int64) - 1, np.asarray(to_column(self._times))
        self.places = np.lexsort((time, subject))
        self.subject, self.time = subject[self.places], time[self.places]
        self.is_first = np.diff(self.subject, prepend=-1) > 0
        self._firsts = np.flatnonzero(self.is_first)[self.subject]
        self.position = np.arange(len(subject)) - self._firsts

    def time_of(self, row: int) -> Time:
        return _shown(self._times[int(self.places[row])])

    def refuse(self, faulty: Bools, code: str, fault: str, field: str, parent: str = "/over_time") -> None:
        if faulty.any():
            row = int(faulty.argmax())
            name = self._names[int(self.places[row])]
            subject = (
                "A row" if name is None else f"Subject {quoted(_shown(name) if isinstance(name, float) else name)}"
            )
            raise InvalidInputError(code, f"{subject} at {self.time_of(row)}: {fault}.", f"{parent}/{field}")

    def from_first(self, marked: Bools) -> Bools:
        """Each subject's rows from its first marked one on."""
        count = np.cumsum(marked)
        return np.asarray(count > (count - marked)[self._firsts])

    def after_first(self, marked: Bools) -> Bools:
        return self.from_first(np.roll(marked, 1) & ~self.is_first)

    def varies(self, values: np.ndarray) -> Bools:
        return np.asarray(values[self.places] != values[self.places][self._firsts])


def _is_long_step(rows: _Rows) -> Bools:
    """Subjects who enter on their own dates skip other people's all the time, so steps are compared with steps."""
    steps, later = np.diff(rows.time, prepend=0), ~rows.is_first
    table = pl.DataFrame({"step": steps[later], "position": rows.position[later]})
    step, usual = pl.col("step"), pl.col("step").quantile(0.5, "lower")
    is_known = pl.len().over("position") >= _LEAST_FOR_A_USUAL_STEP
    is_long = later.copy()
    is_long[later] = (
        table.select(step > _GAP * pl.when(is_known).then(usual.over("position")).otherwise(usual))
        .to_series()
        .to_numpy()
    )
    return is_long


def _after_gaps(rows: _Rows, asked: OverTime, in_study: Bools) -> Bools:
    """Refuses what the request does not allow for."""
    wave = np.unique(rows.time, return_inverse=True)[1]
    steps = np.where(rows.is_first, 1, np.diff(wave, prepend=0))
    rows.refuse(steps == 0, "repeated_period", "there is more than one row. Keep one for each subject and time", "time")
    start = rows.time_of(int(wave.argmin()))
    rows.refuse(
        rows.is_first & (wave > 0) & (asked.align == "time"),
        "late_start",
        f'this is its first row with a treatment, but the study starts at {start}. Set align to "entry" to count '
        "periods from each subject's first row",
        "align",
    )
    gaps = (steps > 1) & in_study & (asked.align == "time" or _is_long_step(rows))
    rows.refuse(
        np.roll(gaps, -1) & (asked.gaps == "refuse"),
        "gap_in_periods",
        f"the next period has no row with a treatment, yet it has one at {rows.time_of(int(gaps.argmax()))}. Fill the "
        'gap, or set gaps to "censor" to end its follow-up there',
        "gaps",
    )
    return rows.from_first(gaps)


def _left_out(rows: _Rows, kept: Bools, ended: Bools, lost: Bools, after_gap: Bools) -> Iterator[Notice]:
    dropout = ", where it counts as having dropped out"
    for notice, rest in (
        (Notice("rows_after_event", "its event"), ended),
        (Notice("rows_after_dropout", f"a blank outcome{dropout}"), lost & ~ended),
        (Notice("rows_after_gap", f"a gap{dropout}"), after_gap & ~lost & ~ended),
    ):
        if (gone := rest & kept).any():
            counted = f"{int(gone.sum()):,} rows of {len(np.unique(rows.subject[gone])):,} subjects"
            yield Notice(notice.code, f"{counted} were left out. A subject's follow-up ends at {notice.message}.")


def lay_out(table: StoredTable, asked: OverTime, outcome: Floats, of_subjects: dict[str, np.ndarray | None]) -> Layout:
    """`table` has only the rows on offer. `of_subjects` are the request's fields that may not change over time."""
    rows = _Rows(table, asked)
    for field, values in of_subjects.items():
        if values is not None:
            fault = f"the {field} differ from those in its first row. Give each subject one value"
            rows.refuse(rows.varies(values), "varies_within_subject", fault, field, "")
    outcome, kept = outcome[rows.places], rows.position < (asked.periods or np.inf)
    blank, is_event = np.isnan(outcome), asked.outcome == "event"
    ended = rows.after_first((outcome == 1) & is_event)
    lost = rows.after_first(blank & (asked.outcome != "final"))
    after_gap = _after_gaps(rows, asked, kept & ~ended & ~lost)
    warnings = list(_left_out(rows, kept, ended, lost, after_gap))
    kept &= ~(ended | lost | after_gap)

    odd = kept & ~blank & (outcome != 0) & (outcome != 1) & is_event
    rows.refuse(odd, "invalid_event", f"the outcome is {outcome[odd.argmax()]:g}, but an event is 0 or 1", "outcome")
    fault = f"this is past the limit of {MAX_PERIODS} periods. Merge periods, or set periods to end sooner"
    rows.refuse(kept & (rows.position >= MAX_PERIODS), "too_many_periods", fault, "periods")
    is_last = kept & (rows.position == rows.position[kept].max())
    fault = "the outcome is blank, as it is for everyone in the last period. Set periods to end sooner"
    rows.refuse(is_last & blank[is_last].all(), "no_final_outcome", fault, "periods")

    order = np.flatnonzero(kept)[np.argsort(rows.position[kept], kind="stable")]
    panel = Panel(rows.subject[order], rows.position[order], asked.outcome)
    times = [
        period + 1 if asked.align == "entry" else rows.time_of(order[span.start])
        for period, span in enumerate(panel.spans)
    ]
    return Layout(rows.places[order], panel, times, warnings)
