"""Visits with no treatment: before the first, after the last, and those that only report an outcome."""

import numpy as np

from oddshift.estimation.columns import Bools, Ints
from oddshift.estimation.panel import NO_ROW, OpeningVisits, OutcomeKind
from oddshift.schemas.over_time import OverTime
from oddshift.services.studies.over_time.visits import Visits


def _is_before_start(visits: Visits, asked: OverTime) -> Bools:
    is_leading = visits.so_far(visits.has_treatment) == 0
    if asked.align == "time":
        return is_leading & (visits.time < visits.time[visits.has_treatment].min())
    # A subject who never has a treatment is taken to have had as many visits before its start as is usual.
    is_ever = visits.in_all(visits.has_treatment) > 0
    usual = np.median(visits.in_all(is_leading)[visits.is_first & is_ever])
    return is_leading & (is_ever | (visits.position < usual))


def split_opening(visits: Visits, asked: OverTime) -> tuple[Visits, OpeningVisits]:
    """Takes out the visits from before the study. Each subject's last is its history."""
    is_before = _is_before_start(visits, asked)
    if asked.outcome == "event":
        # Such a subject was never at risk in the study.
        is_over = visits.in_all(is_before & (visits.outcome == 1)) > 0
        visits, is_before = visits.without(is_over, "before_start"), is_before[~is_over]
    opening = OpeningVisits(np.full(visits.roster.subjects, NO_ROW), np.full(visits.roster.subjects, np.nan))
    before = visits[is_before]
    last = before[before.is_last]
    opening.row[last.subject], opening.outcome[last.subject] = last.row, last.outcome
    return visits.without(is_before, "before_start"), opening


def _opens(visits: Visits) -> Bools:
    """Each subject's first visit in each period."""
    return visits.is_first | (visits.steps(visits.period) > 0)


def measured_before(visits: Visits, opening: OpeningVisits, kind: OutcomeKind) -> tuple[Visits, Ints]:
    """Gives each period the outcome that the next visit found. Also returns those visits' rows, or `NO_ROW`."""
    opens, first = np.flatnonzero(_opens(visits)), visits[visits.is_first]
    opening.outcome[first.subject] = first.outcome
    own = visits[opens]
    has_next = np.roll(own.steps(own.period) == 1, -1)
    outcome, source = visits.outcome.copy(), np.full(visits.roster.subject.shape, NO_ROW)
    outcome[opens] = np.where(has_next, np.roll(own.outcome, -1), np.nan)
    source[own.row[has_next]] = np.roll(own.row, -1)[has_next]
    visits = visits.with_outcome(outcome)
    if kind == "event":
        visits = visits.without(opening.outcome[visits.subject] == 1, "before_start")
    is_spent = (visits.period == visits.period.max(initial=0)) | (~visits.has_treatment & ~visits.has_outcome)
    return visits.without(is_spent, "after_end"), source


def merge_reports(visits: Visits, kind: OutcomeKind) -> tuple[Visits, Ints]:
    """Leaves one visit in each period, with the outcomes of the others merged into its own.

    Also returns, for each row of the dataset, the row into which it was merged, or `NO_ROW`.
    """
    opens = _opens(visits)
    host, merged_into = visits.latest(opens), np.full(visits.roster.subject.shape, NO_ROW)
    # What was measured before the period's treatment says nothing of how the period ended.
    is_early = (visits.time < visits.time[host]) & (kind == "final")
    reports = np.flatnonzero(~opens & ~is_early)
    outcome, hosts = visits.outcome.copy(), host[reports]
    if kind == "final":
        outcome[hosts] = visits.outcome[reports]
    else:
        outcome[hosts] = np.nan_to_num(outcome[hosts])
        (np.maximum if kind == "event" else np.add).at(outcome, hosts, visits.outcome[reports])
    merged_into[visits.row[reports]] = visits.row[hosts]
    return visits.with_outcome(outcome).without(~opens, "missing_treatment"), merged_into


def without_lapses(visits: Visits, kind: OutcomeKind) -> Visits:
    """Leaves out the visits that lack a treatment in a period in which others have one, but for events.

    An event stays: it came before the period's treatment. Were only those to stay, the risk would be overstated, so
    then a subject's first such visit stays too where it is followed by no treatment.
    """
    is_lapse = ~visits.has_treatment & (visits.period <= visits.period[visits.has_treatment].max(initial=0))
    is_event = visits.is_event(kind)
    is_over = visits.after_first(is_event)
    is_done = visits.so_far(visits.has_treatment) == visits.in_all(visits.has_treatment)
    is_next = np.where(visits.is_first, visits.period == 0, visits.steps(visits.period) == 1)
    stays = is_event | is_over
    if (is_lapse & is_event & ~is_over & is_next).any():
        stays |= is_done & is_next & ~visits.after_first(is_lapse)
    visits = visits.without(is_lapse & ~stays, "missing_treatment")
    is_stray = (visits.in_all(visits.has_treatment) == 0) & (visits.period[visits.first] > 0)
    return visits.without(is_stray, "missing_treatment")
