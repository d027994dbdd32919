"""Where each subject's follow-up starts and ends."""

import numpy as np

from oddshift.estimation.columns import Bools
from oddshift.estimation.panel import OutcomeKind
from oddshift.schemas.common import MAX_PERIODS
from oddshift.schemas.over_time import OverTime
from oddshift.services.studies.over_time.visits import Visits

_IF_SPELLS = ". If a row is a spell with a start and a stop, repeat it for each period that it covers"


def _refuse_late_starts(visits: Visits, asked: OverTime) -> None:
    if not (is_late := visits.is_first & (visits.period > 0)).any():
        return
    start = visits.roster.times.shown(visits.row[visits.time.argmin()])
    fault = (
        f'this is its first row with a treatment, but the study starts at {start}. Set align to "entry" to count '
        "periods from each subject's first row"
    )
    if asked.every is None and is_late.sum() > visits.is_first.sum() / 2:
        fault += ", or give every if times that differ a little are meant as one period" + _IF_SPELLS
    visits.refuse(is_late, "late_start", fault, "align", "entry")


def _refuse_gaps(visits: Visits, asked: OverTime, is_gap: Bools) -> None:
    if asked.gaps == "censor" or not is_gap.any():
        return
    row = is_gap.argmax()
    has = "one" if visits.has_treatment[row] else "an event"
    fault = (
        f"the next period has no row with a treatment, yet it has {has} at {visits.roster.times.shown(visits.row[row])}"
        f', and {int(is_gap.sum()):,} gaps like it were found. Fill them, or set gaps to "censor" to end follow-up '
        "there"
    )
    if asked.every is None:
        fault += ". If no visit was missed, give every, or a time that numbers the visits"
    visits.refuse(np.roll(is_gap, -1), "gap_in_periods", fault + _IF_SPELLS, "gaps", "censor")


def followed(visits: Visits, asked: OverTime, kind: OutcomeKind) -> Visits:
    """The visits up to each subject's event, its dropout, a gap, or the end of the study."""
    is_event = visits.is_event(kind)
    visits = visits.without(visits.after_first(is_event), "after_event")
    _refuse_late_starts(visits, asked)
    visits = visits.without(visits.after_first(~visits.has_outcome & (kind != "final")), "after_dropout")

    is_gap, periods = visits.steps(visits.period) > 1, asked.periods or np.inf
    # Missing a visit that would only have measured the outcome is dropping out.
    matters = visits.has_treatment | visits.is_event(kind)
    _refuse_gaps(visits, asked, is_gap & matters & (visits.position < periods) & ~visits.after_first(is_gap))
    visits = visits.without(visits.position >= periods, "after_end")
    visits = visits.without(visits.so_far(visits.steps(visits.period) > 1) > 0, "after_gap")

    fault = f"this is past the limit of {MAX_PERIODS} periods. Merge periods, or set periods to end sooner"
    visits.refuse(visits.period >= MAX_PERIODS, "too_many_periods", fault, "periods")
    return visits


def check_outcomes(visits: Visits, kind: OutcomeKind) -> None:
    if (is_odd := visits.has_outcome & ~np.isin(visits.outcome, (0, 1)) & (kind == "event")).any():
        fault = (
            f"the outcome is {visits.outcome[is_odd.argmax()]:g}, but an event is 0 or 1. Name the value that is the "
            "event with outcome_level, or any other cause in over_time.competing"
        )
        visits.refuse(is_odd, "invalid_event", fault, "outcome")
    is_last = visits.period == visits.period.max()
    fault = "the outcome is blank, as it is for everyone in the last period. Set periods to end sooner"
    visits.refuse(is_last & ~visits.has_outcome[is_last].any(), "no_final_outcome", fault, "periods")
