"""What a study over time did not use, in rows and in events."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.notices import Notice
from oddshift.schemas.fits import RowsLeftOut
from oddshift.schemas.over_time import OverTime
from oddshift.services.fits.ledger import Ledger, Reason
from oddshift.services.studies.over_time.layout import Layout
from oddshift.services.studies.over_time.visits import Roster

_AS_DROPOUT = ", where it counts as having dropped out"
# Where the request itself says whom and when to study, the events that it passes over are no surprise.
_ASKED_FOR = ("where", "zero_weight")
_IN_WORDS = {
    "blank": "have no subject or time",
    "missing_treatment": "belong to subjects with no treatment",
    "other_arms": "are on rows of another arm",
    "before_start": "come before the first treatment, so their subjects are not in the study",
    "after_dropout": "follow a blank outcome",
    "after_gap": "follow a gap",
    "after_end": "come after the last period",
}


def unused_events(roster: Roster, ledger: Ledger, outcome: Floats, layout: Layout) -> Ints:
    """A row for each subject that has the event in the dataset but not in the panel."""
    has_event = np.zeros(roster.subjects + 1, dtype=bool)
    has_event[roster.subject[layout.rows[layout.outcome == 1]]] = True
    rows = np.flatnonzero((outcome == 1) & ~ledger.is_used & ~has_event[roster.subject])
    rows = rows[np.argsort(roster.times.values[rows], kind="stable")]
    named, nameless = rows[roster.subject[rows] >= 0], rows[roster.subject[rows] < 0]
    return np.append(named[np.unique(roster.subject[named], return_index=True)[1]], nameless)


def left_out_warnings(roster: Roster, ledger: Ledger, summary: list[RowsLeftOut], asked: OverTime) -> Iterator[Notice]:
    def counted(reason: Reason) -> str | None:
        rows = ledger.rows(reason)
        return f"{len(rows):,} rows of {len(np.unique(roster.subject[rows])):,} subjects" if len(rows) else None

    if rows := counted("missing_treatment"):
        yield Notice(
            "missing_treatment",
            f"{rows} have an outcome but no treatment, and were left out as if absent. If a blank means untreated, or "
            "that the last treatment went on, fill it in.",
        )
    if rows := counted("after_event"):
        yield Notice("rows_after_event", f"{rows} were left out. A subject's follow-up ends at its event.")
    if rows := counted("after_dropout"):
        ending = f"A subject's follow-up ends at a blank outcome{_AS_DROPOUT}."
        yield Notice("rows_after_dropout", f"{rows} were left out. {ending}")
    if rows := counted("after_gap"):
        yield Notice("rows_after_gap", f"{rows} were left out. A subject's follow-up ends at a gap{_AS_DROPOUT}.")
    expected = _ASKED_FOR if asked.periods is None else (*_ASKED_FOR, "after_end")
    if lost := [each for each in summary if each.events and each.reason not in expected]:
        causes = "; ".join(f"{each.events:,} {_IN_WORDS.get(each.reason, 'are left out')}" for each in lost)
        yield Notice(
            "events_left_out",
            f"Some recorded events are not in the study: {causes}. Risks are too low if such subjects left because "
            "they were about to have the event.",
        )
