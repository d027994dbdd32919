"""Puts each visit in a period.

A visit with a treatment opens a period. One without only reports an outcome: it belongs to the period in which it
falls, unless it is part of a wave of visits that follows the last treatment, which is a period of its own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.notices import Notice
from oddshift.schemas.over_time import OverTime
from oddshift.services.studies.over_time.schedule import is_irregular, skipped_visits
from oddshift.services.studies.over_time.visits import Visits

# A wave without treatments needs this many subjects, and this share of those in the wave before.
_LEAST_IN_WAVE, _LEAST_SHARE = 5, 0.1
# In periods. A calendar month may be this much shorter than the usual one.
_LEEWAY = 0.1
# In periods. The last one has no next to end it, so it waits until this long after its start for an outcome.
_LAST_PERIOD = 1.5
# The share of subjects who start late, above which entry counts as staggered.
_LEAST_STAGGERED = 0.1
_NEARLY_ALL = 0.95


def follow_up_time(time: str, sign: str) -> InvalidInputError:
    return InvalidInputError(
        "follow_up_time",
        f"{sign}, so '{time}' looks like the length of follow-up, which over_time cannot read. If each subject was "
        "treated once, give it one row, and use survival in place of over_time. Otherwise give each subject a row "
        "for every period of one length that it began, numbered from 1, with an outcome of 0 in those that it got "
        "through, 1 in that of its event, and a blank in one that was cut short. If the time only says when a subject "
        "entered, and all were followed equally long, leave out over_time.",
        "/over_time/time",
    ).mended_by("/survival")


def refuse_single_rows(visits: Visits, asked: OverTime) -> None:
    """A time and a status for each subject would pass for one period that is the same for all."""
    is_alone = visits.is_last[visits.is_first]
    is_status = np.isin(visits.outcome[visits.has_outcome], (0, 1)).all()
    times = np.unique(visits.time[visits.is_first & visits.is_last])
    if is_status and is_alone.mean() >= _NEARLY_ALL and len(times) > 1:
        raise follow_up_time(asked.time, "Subjects have one row each, at differing times")


def _is_in_last_period(visits: Visits, asked: OverTime, elapsed: Floats) -> Bools:
    """For visits with no treatment that come `elapsed` periods after the last period began.

    One that comes a whole period later belongs to it only if the period's own row does not say how it ended.
    """
    if asked.outcome == "event":
        has_own_events = (visits.has_treatment & (visits.outcome == 1)).any()
        return elapsed < 1 - _LEEWAY if has_own_events else elapsed <= 1 + _LEEWAY
    is_reported = visits.has_outcome[visits.latest(visits.has_treatment)]
    return np.where(is_reported, elapsed < 1 - _LEEWAY, elapsed <= _LAST_PERIOD)


def _waves_after(counts: Ints, before: int) -> Bools:
    """Which of the groups of visits that follow the last treatment are waves. `before` is the size of its wave."""
    is_wave = np.zeros(len(counts), dtype=bool)
    for index in np.flatnonzero(counts >= _LEAST_IN_WAVE):
        if counts[index] >= _LEAST_SHARE * before:
            is_wave[index], before = True, counts[index]
    return is_wave


def _by_waves(visits: Visits, asked: OverTime) -> tuple[Ints, int]:
    """Each time at which someone has a treatment is a period. Also gives the number of periods."""
    starts, sizes = np.unique(visits.time[visits.has_treatment], return_counts=True)
    is_report = ~visits.has_treatment & ~visits.is_event(asked.outcome)
    later, counts = np.unique(visits.time[is_report & (visits.time > starts[-1])], return_counts=True)
    starts = np.append(starts, later[_waves_after(counts, sizes[-1])])
    if asked.outcome == "event" and len(starts) <= 2:
        is_between = ~visits.has_treatment & ~np.isin(visits.time, starts)
        if (is_between & is_report).sum() > _LEAST_SHARE * sizes[0] or (len(starts) == 1 and is_between.any()):
            raise follow_up_time(asked.time, "Subjects' last rows are at differing times")
    period = np.searchsorted(starts, visits.time, side="right") - 1
    last_length = starts[-1] - starts[-2] if len(starts) > 1 else np.inf
    elapsed = (visits.time - starts[-1]) / last_length
    is_after = (elapsed > 0) & ~_is_in_last_period(visits, asked, elapsed)
    return np.where(is_after, len(starts), period), len(starts)


def _whole_periods(elapsed: Floats, is_event: Bools) -> Ints:
    """A visit belongs to the nearest start of a period, and an event to the period in which it falls."""
    return np.floor(elapsed + np.where(is_event, _LEEWAY, 0.5)).astype(np.int64)


def _with_reports(visits: Visits, asked: OverTime, opens: Bools, period: Ints, lengths: Floats) -> tuple[Ints, int]:
    """Places the visits that open no period after the one before that does. `lengths` are those of the periods."""
    opener, count = visits.latest(opens), int(period[opens].max()) + 1
    before = period[opener]
    elapsed = (visits.time - visits.time[opener]) / lengths[np.minimum(before, len(lengths) - 1)]
    placed = before + _whole_periods(elapsed, visits.is_event(asked.outcome))
    is_in_last = (before == count - 1) & _is_in_last_period(visits, asked, elapsed)
    return np.where(opens, period, np.where(is_in_last, before, placed)), count


def _opens_a_period(visits: Visits, asked: OverTime, period: Ints) -> Bools:
    """Those with a treatment, and those in a wave after the last treatment. `period` is each one's, were it to open."""
    last = int(period[visits.has_treatment].max())
    is_later = ~visits.has_treatment & ~visits.is_event(asked.outcome) & (period > last)
    later, counts = np.unique(period[is_later], return_counts=True)
    waves = later[_waves_after(counts, int((visits.has_treatment & (period == last)).sum()))]
    return visits.has_treatment | visits.is_first | (is_later & np.isin(period, waves))


def _by_position(visits: Visits, asked: OverTime) -> tuple[Ints, int]:
    """Each subject's visits are its periods, but for those that it skipped."""
    is_event, treatments = visits.is_event(asked.outcome), visits.in_all(visits.has_treatment)
    is_done = (visits.so_far(visits.has_treatment) == treatments) & (treatments == treatments.max())
    counted = visits.has_treatment | (is_done & ~is_event)
    opens = _opens_a_period(visits, asked, visits.so_far(counted) - 1)
    openers = visits[opens]
    steps = openers.steps(openers.time)
    is_repeat = (steps == 0) & ~openers.is_first & openers.has_treatment
    openers.refuse(
        is_repeat, "repeated_period", "there is more than one row. Keep one for each subject and time", "time"
    )
    if asked.outcome == "event" and is_irregular(steps[~is_event[opens]], openers.position[~is_event[opens]]):
        raise follow_up_time(asked.time, "Subjects' rows are unevenly far apart")
    skipped, planned = skipped_visits(steps, openers.position)
    if len(planned) == 1 and (is_event & ~opens).any():
        raise follow_up_time(asked.time, "Only events come after a subject's first row")
    period = np.zeros(len(visits), dtype=np.int64)
    period[opens] = openers.position + openers.so_far(skipped)
    return _with_reports(visits, asked, opens, period, planned[1:] if len(planned) > 1 else np.array([np.inf]))


def _misfit(elapsed: Floats) -> float:
    return float(np.abs(elapsed - np.round(elapsed)).sum())


def _from_entry(visits: Visits, every: float) -> Ints:
    """Visits are planned either from the first, or each from the one before. The times show which."""
    offsets, steps = (visits.time - visits.time[visits.first]) / every, visits.steps(visits.time) / every
    if _misfit(steps[visits.has_treatment]) < _misfit(offsets[visits.has_treatment]):
        return visits.so_far(np.floor(steps + 0.5).astype(np.int64))
    return np.floor(offsets + 0.5).astype(np.int64)


def _from_start(visits: Visits, every: float) -> Ints:
    """On one calendar for all."""
    start = visits.time[visits.has_treatment].min()
    elapsed = (visits.time - start) / every
    distinct, which = np.unique(elapsed, return_inverse=True)
    steps = np.diff(distinct, prepend=distinct[0])
    if (steps[1:] > 0.75).all():
        # Waves a calendar month apart would slip against any fixed length.
        period = np.cumsum(np.round(steps)).astype(np.int64)[which]
    else:
        # Where the times gather about some point in the cycle, that is the middle of a period.
        gathering = np.exp(2j * np.pi * elapsed[visits.has_treatment]).mean()
        middle = np.angle(gathering) / (2 * np.pi) if abs(gathering) > 0.25 else 0.5 - 1e-9
        period = np.floor(elapsed - middle + 0.5).astype(np.int64)
    return np.maximum(period - period[visits.has_treatment].min(), 0)


def _by_length(visits: Visits, asked: OverTime, every: float) -> tuple[Ints, int]:
    if np.ptp(visits.time) / every > 2**40:
        raise InvalidInputError("too_many_periods", "every is too short for these times.", "/over_time/every")
    period = _from_entry(visits, every) if asked.align == "entry" else _from_start(visits, every)
    return _with_reports(visits, asked, _opens_a_period(visits, asked, period), period, np.array([every]))


def absent_wave_notices(visits: Visits, asked: OverTime) -> Iterator[Notice]:
    """For a time that no subject has, between others that are evenly spaced."""
    if asked.align != "time" or asked.every is not None:
        return
    times, first = np.unique(visits.time[visits.has_treatment], return_index=True)
    steps = np.diff(times)
    if len(steps) < 3:
        return
    in_usual_steps = steps / np.median(steps)
    is_usual = np.abs(in_usual_steps - 1) < 1.5 * _LEEWAY
    is_skip = (in_usual_steps > 2 - 2 * _LEEWAY) & np.append(is_usual[1:], False)
    if is_skip.any() and (is_usual | is_skip).all():
        before = visits.roster.times.shown(visits.row[visits.has_treatment][first[is_skip.argmax()]])
        yield Notice(
            "wave_absent",
            f"Nobody has a row at the time that would follow {before}, so that is no period. Its treatments and "
            "outcomes, if there were any, are not in the values.",
        )


def in_periods(visits: Visits, asked: OverTime) -> Visits:
    """With each visit's period, sorted by it, and less those that come after the last period."""
    if asked.every is not None:
        period, count = _by_length(visits, asked, asked.every)
    elif asked.align == "entry":
        period, count = _by_position(visits, asked)
    else:
        period, count = _by_waves(visits, asked)
    placed = replace(visits, period=period).without(period >= count, "after_end")
    placed = placed[np.lexsort((~placed.has_treatment, placed.period, placed.subject))]
    is_repeat = ~placed.is_first & (placed.steps(placed.period) == 0) & placed.has_treatment
    if is_repeat.any():
        placed.refuse(is_repeat, "repeated_period", *_advice_on_repeats(placed, asked))
    return placed


def _advice_on_repeats(placed: Visits, asked: OverTime) -> tuple[str, str, str | None]:
    """What to say of two rows in one period, the field to change, and any value of it that would mend this."""
    fault = "there is more than one row"
    if asked.every is None:
        return f"{fault}. Keep one for each subject and time", "time", None
    # Periods that all subjects share cut through the schedules of those who entered on dates of their own.
    if asked.align == "time" and (placed.period[placed.is_first] > 0).mean() > _LEAST_STAGGERED:
        advice = 'Subjects start at different times, so set align to "entry", to count from each one\'s first row'
        return f"{fault} in a period. {advice}", "align", "entry"
    return f"{fault}. Keep one for each subject and period, or give over_time.every a shorter length", "time", None
