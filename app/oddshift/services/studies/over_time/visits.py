"""The rows of a long table, by subject and then by time. Every fault of layout names a subject and a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats, Ints, Selection
from oddshift.estimation.outcomes import OUTCOMES, OutcomeKind
from oddshift.notices import quoted
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.ledger import Ledger, Reason
from oddshift.services.studies.over_time.times import Times, read_times, shown

NO_TREATMENT = -1
_BY_VISIT = ("row", "arm", "outcome", "period", "last_treated")
# The share of all pairs of a subject and a time that have a row.
_WELL_FILLED = 0.3


@dataclass(frozen=True)
class Roster:
    """The subject and the time of every row of a dataset. Subjects are numbered from 0, with −1 for a blank."""

    names: pl.Series
    subject: Ints
    times: Times

    @classmethod
    def of(cls, table: StoredTable, asked: OverTime) -> "Roster":
        names = table.identifiers(table.series([asked.subject]).to_series(), any_case=True)
        subject = names.rank("dense").fill_null(0).to_numpy().astype(np.int64) - 1
        return cls(names, subject, read_times(table, asked.time))

    @property
    def subjects(self) -> int:
        return int(self.subject.max()) + 1

    def who(self, row: int) -> str:
        name = self.names[int(row)]
        return "A row" if name is None else f"Subject {quoted(shown(name))}"

    def refuse(self, rows: Ints, code: str, fault: str, pointer: str, remedy: str | None = None) -> None:
        """Raises if there are any `rows`, and names the first. `remedy` is a value of the field that would mend it."""
        if len(rows):
            detail = f"{self.who(rows[0])} at {self.times.shown(rows[0])}: {fault}."
            raise InvalidInputError(code, detail, pointer).mended_by(pointer, remedy)

    def looks_swapped(self) -> bool:
        """Whether a few subjects each turn up at most of many times, as when the two columns change places."""
        times = len(np.unique(self.times.values))
        return times > 2 * self.subjects and len(self.subject) > _WELL_FILLED * times * self.subjects


@dataclass(frozen=True)
class Visits:
    """`row` is each visit's position in the dataset, and `arm` is `NO_TREATMENT` where the treatment is blank.

    `period` counts from 0, once the visits have been placed. `last_treated` is the time of the subject's last row with
    a treatment in the whole dataset, whether or not that row is in the study.
    """

    roster: Roster
    ledger: Ledger
    row: Ints
    arm: Ints
    outcome: Floats
    period: Ints
    last_treated: Floats

    @classmethod
    def of(cls, roster: Roster, ledger: Ledger, rows: Ints, arm: Ints, outcome: Floats) -> "Visits":
        """`arm` and `outcome` are for the whole dataset. At one time, a row with a treatment comes first."""
        rows = rows[np.lexsort((arm[rows] == NO_TREATMENT, roster.times.values[rows], roster.subject[rows]))]
        treated = np.flatnonzero((arm != NO_TREATMENT) & (roster.subject >= 0))
        latest = np.full(roster.subjects, -np.inf)
        np.fmax.at(latest, roster.subject[treated], roster.times.values[treated])
        unplaced = np.zeros(len(rows), dtype=np.int64)
        return cls(roster, ledger, rows, arm[rows], outcome[rows], unplaced, latest[roster.subject[rows]])

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Selection) -> "Visits":
        return replace(self, **{name: getattr(self, name)[chosen] for name in _BY_VISIT})

    def without(self, marked: Bools, reason: Reason) -> "Visits":
        self.ledger.leave_out(self.row[marked], reason)
        return self[~marked] if marked.any() else self

    def is_event(self, kind: OutcomeKind) -> Bools:
        """The visits whose outcome, being of this kind, ends follow-up."""
        return OUTCOMES[kind].ends_follow_up(self.outcome)

    def with_outcome(self, outcome: Floats) -> "Visits":
        return replace(self, outcome=outcome)

    @cached_property
    def subject(self) -> Ints:
        return self.roster.subject[self.row]

    @cached_property
    def time(self) -> Floats:
        return self.roster.times.values[self.row]

    @cached_property
    def has_treatment(self) -> Bools:
        return self.arm != NO_TREATMENT

    @cached_property
    def has_outcome(self) -> Bools:
        return ~np.isnan(self.outcome)

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.subject, prepend=-1) > 0

    @cached_property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @cached_property
    def first(self) -> Ints:
        """The place of each visit's subject's first."""
        return self.latest(self.is_first)

    @cached_property
    def position(self) -> Ints:
        return np.arange(len(self)) - self.first

    def latest(self, marked: Bools) -> Ints:
        """The place of the last marked visit so far, which may be another subject's."""
        return np.maximum.accumulate(np.where(marked, np.arange(len(self)), 0))

    def so_far(self, amounts: np.ndarray) -> Ints:
        """The running sum within each subject."""
        total = np.cumsum(amounts)
        return np.asarray(total - (total - amounts)[self.first])

    def in_all(self, marked: Bools) -> Ints:
        """For each visit, how many of its subject's are marked."""
        return np.bincount(self.subject, marked).astype(np.int64)[self.subject]

    def after_first(self, marked: Bools) -> Bools:
        """The visits that follow one of their subject's marked ones."""
        return self.so_far(marked) > marked

    def steps(self, values: np.ndarray) -> np.ndarray:
        """Each visit's value less that of the one before, and 0 for a subject's first."""
        return np.where(self.is_first, 0, np.diff(values, prepend=0))

    def refuse(self, faulty: Bools, code: str, fault: str, field: str, remedy: str | None = None) -> None:
        self.roster.refuse(self.row[faulty], code, fault, f"/over_time/{field}", remedy)
