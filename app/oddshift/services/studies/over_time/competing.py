"""Events over time that compete with the one under study.

The panel is laid out as if an event of any cause were the outcome, since each ends follow-up alike. Those of the other
causes are then marked, and given an outcome of 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Bools, Ints
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.offer import read_outcome
from oddshift.services.fits.selection import Reading
from oddshift.services.fits.statuses import event_level, named_statuses, reversal_warnings, says_lost, says_no_event
from oddshift.services.studies.over_time.layout import Layout
from oddshift.services.studies.over_time.visits import Visits

_COMPETING, _CENSORED = "/over_time/competing", "/over_time/censored"


@dataclass(frozen=True)
class CausesReading(Reading):
    """`outcome` is 1 for an event of any cause, and `is_competing` marks those of the others."""

    is_competing: Bools


def read_causes(table: StoredTable, request: FitRequest, asked: OverTime) -> CausesReading:
    if not (asked.competing or asked.censored):
        plain = read_outcome(table, request)
        events = int((plain.outcome == 1).sum())
        reversal = reversal_warnings(request, events, "no event elsewhere") if asked.outcome == "event" else ()
        return CausesReading(plain.outcome, plain.level, list(reversal), np.zeros(len(plain.outcome), dtype=bool))
    column, described = table.categories(request.outcome, "/outcome"), table.columns[request.outcome]
    competing = named_statuses(asked.competing, column.levels, described, _COMPETING, [])
    censored = named_statuses(asked.censored, column.levels, described, _CENSORED, competing)
    event = event_level(request.outcome_level, column.levels, described, [*competing, *censored])
    for levels, pointer in ((asked.competing, _COMPETING), (asked.censored, _CENSORED)):
        named_statuses(levels, column.levels, described, pointer, [event])
    is_unknown = (column.codes < 0) | (column.recode(censored) >= 0)
    outcome = np.where(is_unknown, np.nan, column.recode([event, *competing]) >= 0)
    return CausesReading(outcome, event, [], column.recode(competing) >= 0)


def with_competing_marked(layout: Layout, visits: Visits, is_competing: Bools) -> Layout:
    """A subject's cause is that of its first event, on whichever row that was recorded. The studied one wins a tie."""
    rows = visits.row[visits.outcome == 1]
    roster = visits.roster
    rows = rows[np.lexsort((is_competing[rows], roster.times.values[rows]))][::-1]
    of_subject = np.zeros(roster.subjects, dtype=bool)
    of_subject[roster.subject[rows]] = is_competing[rows]
    marked = (layout.outcome == 1) & of_subject[roster.subject[layout.rows]]
    return replace(layout, panel=replace(layout.panel, competing=marked), outcome=np.where(marked, 0, layout.outcome))


def unnamed_cause_warnings(table: StoredTable, request: FitRequest, layout: Layout) -> Iterator[Notice]:
    """For a level that was read as no event, and after which nobody has another row."""
    if request.outcome_level is None or not layout.panel.outcome.is_risk:
        return
    column = table.categories(request.outcome, "/outcome")[layout.rows]
    is_quiet = (layout.outcome == 0) & ~layout.panel.is_ended_by_event(layout.outcome)

    def rows_by_level(marked: Bools) -> Ints:
        return column[is_quiet & marked].counts()

    going_on, lost = rows_by_level(layout.panel.has_next), rows_by_level(layout.panel.is_lost(layout.outcome))
    ending = [level for level, on, off in zip(column.levels, going_on, lost, strict=True) if off and not on]
    if not going_on.any():
        return
    if levels := [level for level in ending if not says_no_event(level)]:
        yield Notice(
            "competing_taken_as_dropout",
            f"Follow-up always ends at {listed(levels)} of {quoted(request.outcome)}, which was taken as getting "
            "through that period and then dropping out. If the event cannot happen after it, as with another cause of "
            "death, name it in over_time.competing. If it means lost during the period, name it in over_time.censored.",
            Remedy(_COMPETING, tuple(levels)),
        )
    if levels := [level for level in ending if says_lost(level)]:
        yield Notice(
            "lost_taken_as_event_free",
            f"{listed(levels)} of {quoted(request.outcome)} was taken as getting through that period with no event. If "
            "it means lost during the period, the risks are too low: name it in over_time.censored.",
            Remedy(_CENSORED, tuple(levels)),
        )
