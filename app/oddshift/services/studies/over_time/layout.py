"""From the rows on offer to a panel, a step at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.panel import NO_ROW, OpeningVisits, OutcomeKind, Panel
from oddshift.notices import Notice
from oddshift.schemas.over_time import OverTime
from oddshift.services.studies.over_time import outcome_signs, outcomes, untreated
from oddshift.services.studies.over_time.follow_up import check_outcomes, followed
from oddshift.services.studies.over_time.periods import absent_wave_notices, in_periods, refuse_single_rows
from oddshift.services.studies.over_time.times import Time
from oddshift.services.studies.over_time.visits import Visits


@dataclass(frozen=True)
class Layout:
    """`rows`, `treated` and `outcome` have an entry for each of the panel's rows, and `opening` for each subject."""

    panel: Panel
    rows: Ints
    treated: Floats
    outcome: Floats
    opening: OpeningVisits | None
    times: list[Time]
    is_per_subject: bool
    warnings: list[Notice]


def kind_of_panel(asked: OverTime, is_per_subject: bool) -> OutcomeKind:
    """A total that is given once for each subject is only known at the end."""
    return "final" if is_per_subject and asked.outcome == "total" else asked.outcome


def _require_visits(visits: Visits) -> Visits:
    if not visits.has_treatment.any():
        detail = "No subject has a period with a treatment and an outcome that follows it. Check over_time."
        raise InvalidInputError("too_few_rows", detail, "/over_time")
    return visits


def _untreated_notices(visits: Visits, asked: OverTime, openings: int, merged: int) -> Iterator[Notice]:
    last = visits.period[visits.has_treatment].max()
    is_closing = visits.period > last
    parts = []
    if openings:
        parts.append(f"{openings:,} come before the first treatment, and are history")
    if is_closing.any():
        parts.append(
            f"{int(is_closing.sum()):,} come after the last, and hold outcomes (to end before them, set periods)"
        )
    if merged:
        parts.append(f"{merged:,} give the outcome of the period in which they fall")
    if parts:
        message = f"Of the rows with no treatment, {'; '.join(parts)}."
        if is_closing.any() and asked.outcome_measured is None and (visits.has_treatment & visits.has_outcome).any():
            message += (
                " A row's outcome was taken to follow its treatment. If each visit measures first and then treats, set "
                'over_time.outcome_measured to "before_treatment".'
            )
        yield Notice("visits_without_treatment", message)
    if (is_lapse := ~visits.has_treatment & ~is_closing).any():
        events = int((is_lapse & (visits.outcome == 1)).sum())
        yield Notice(
            "events_before_treatment",
            f"{events:,} events are on rows with no treatment. They count, as having come before that period's "
            f"treatment, so no policy acts on these {int(is_lapse.sum()):,} rows. If a treatment was given, fill it "
            "in.",
        )


def _as_panel(visits: Visits, kind: OutcomeKind) -> tuple[Panel, Ints, Floats]:
    """Also the visits' order in it, and their treatments, which stand at the last one where none was decided."""
    last_decided = visits.latest(visits.has_treatment | visits.is_first)
    treated = (visits.arm[last_decided] > 0) * 1.0
    order = np.argsort(visits.period, kind="stable")
    subject = np.cumsum(visits.is_first) - 1
    undecided = None if visits.has_treatment.all() else ~visits.has_treatment[order]
    return Panel(subject[order], visits.period[order], kind, undecided), order, treated[order]


def _times(visits: Visits, panel: Panel, asked: OverTime) -> list[Time]:
    """`visits` are in the panel's order. A period is named by its earliest time."""
    if asked.align == "entry":
        return list(range(1, panel.periods + 1))
    # A row that only reports an event may be dated anywhere in its period.
    times = np.where(panel.decided | ~panel.has_treatment[panel.period], visits.time, np.inf)
    return [visits.roster.times.shown(visits.row[span][times[span].argmin()]) for span in panel.spans]


def _first_period_notices(visits: Visits) -> Iterator[Notice]:
    is_treated = visits.arm > 0
    if is_treated.any() and not is_treated[visits.period == 0].any():
        yield Notice(
            "first_period_untreated",
            "Nobody is treated in the first period, so the data say nothing of a policy that treats then. If it is a "
            "baseline visit, leave its treatment blank, and it will be history.",
        )


def _in_study(visits: Visits, asked: OverTime, kind: OutcomeKind) -> tuple[Visits, OpeningVisits]:
    """The visits from the start of the study to any event, each in its period; and the visits that open the study."""
    visits, opening = untreated.split_opening(visits, asked)
    visits = visits.without(~visits.has_treatment & ~visits.has_outcome, "blank")
    visits = visits.without(visits.after_first(visits.is_event(kind)), "after_event")
    return in_periods(_require_visits(visits), asked), opening


def lay_out(visits: Visits, asked: OverTime, outcome_name: str) -> Layout:
    """Records in the visits' ledger whatever it leaves out."""
    refuse_single_rows(_require_visits(visits), asked)
    read = outcomes.read_outcomes(visits, outcome_name, asked.outcome)
    by_subject, warnings = read.by_subject, read.notices
    is_per_subject = by_subject is not None
    kind = kind_of_panel(asked, is_per_subject)

    visits, opening = _in_study(read.visits, asked, kind)
    if not is_per_subject:
        outcome_signs.refuse_outcomes_that_end_follow_up(visits, outcome_name, kind)
        warnings += outcome_signs.pattern_warnings(read.visits, outcome_name, kind)
    if kind == "event":
        warnings += outcome_signs.closing_event_warnings(visits)
    warnings += absent_wave_notices(visits, asked)

    measured_on = None
    if asked.outcome_measured == "before_treatment" and not is_per_subject:
        visits, measured_on = untreated.measured_before(visits, opening, kind)
    visits, merged_into = untreated.merge_reports(_require_visits(visits), kind)
    visits = _require_visits(followed(untreated.without_lapses(visits, kind), asked, kind))
    if by_subject is not None and kind == "final":
        warnings += outcome_signs.early_ending_warnings(visits, by_subject, outcome_name)
        visits = outcomes.at_the_end(visits, by_subject, outcome_name)
    check_outcomes(visits, kind)
    warnings += _first_period_notices(visits)

    # Rows that are not in the panel are still used where one that is draws on them.
    opening = opening[visits.subject[visits.is_first]]
    openings, merged = opening.row[opening.row != NO_ROW], np.flatnonzero(np.isin(merged_into, visits.row))
    drawn_on = np.concatenate([openings, merged, [] if measured_on is None else measured_on[visits.row]]).astype(int)
    visits.ledger.restore(drawn_on[drawn_on != NO_ROW])
    warnings += _untreated_notices(visits, asked, len(openings), len(merged))

    panel, order, treated = _as_panel(visits, kind)
    visits = visits[order]
    times = _times(visits, panel, asked)
    opened = None if opening.is_empty else opening
    return Layout(panel, visits.row, treated, visits.outcome, opened, times, is_per_subject, warnings)
