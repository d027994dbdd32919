"""Cycles in one number, such as seasons, weekdays and hours: smooth as waves, or sharp as phases."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import NumberScale
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.terms import Part, block

# Budget: the most bins that a number is gathered into, and the most turns that are looked for.
_BINS, _MOST_TURNS = 8192, 2048
# Budget: bins for each turn, where there is room; and frequencies that are tried for each.
_BINS_IN_A_TURN, _PADDING = 16, 4
# Budget: the numbers that are transformed at once.
_TOGETHER = 8
# Tuned: a number with fewer values is left to the curves.
_LEAST_VALUES = 12
# Tuned: the sines and cosines in ever sharper waves.
_WAVES = (2, 6, 16)
# Tuned: the phases in a turn. A whole period up to the longest has one for each unit, and weeks one for each day.
_PHASES, _LONGEST_IN_UNITS, _WEEK = 24, 60, 7
# Guard: keeps a whole number off the edge between two phases.
_NUDGE = 1e-3
# Derived: periods of calendars and clocks, in a column's own units. Dates are days, and timestamps often seconds.
_CALENDAR = np.array([1, 7, 12, 24, 52, 168, 365.25, 1440, 10_080, 86_400, 604_800, 86_400_000, 604_800_000])


def _most_turns(distinct: int, rows: int) -> int:
    """Values that repeat lie on a grid, which cannot show more than a turn in every two steps."""
    return min(_MOST_TURNS, distinct // 2 + 2) if distinct < rows / 2 else _MOST_TURNS


def _periodograms(lines: Sequence[Floats], scores: Floats, turns: int) -> tuple[Floats, Floats]:
    """For each number, the power at each multiple of a small angular frequency; and that frequency."""
    count = min(_BINS, 2 ** int(np.log2(_BINS_IN_A_TURN * turns)))
    sums, steps = np.empty((len(lines), count), dtype=np.float32), np.empty(len(lines))
    for index, line in enumerate(lines):
        low = float(line.min())
        steps[index] = step = (float(line.max()) - low) / (count - 1) or 1.0
        sums[index] = np.bincount(np.rint((line - low) / step).astype(np.intp), scores, count)
    # Transforms go several times faster together than one by one.
    power = np.abs(fft.rfft(sums, _PADDING * count)[:, : _PADDING * turns]) ** 2
    return power, 2 * np.pi / (_PADDING * count * steps)


def _each_periodogram(evidence: Evidence, axes: list[int]) -> Iterator[tuple[int, Floats, float]]:
    by_turns = defaultdict(list)
    for axis in axes:
        by_turns[_most_turns(evidence.rows.encoder.numbers[axis].distinct, len(evidence.rows))].append(axis)
    for turns, alike in by_turns.items():
        for start in range(0, len(alike), _TOGETHER):
            some = alike[start : start + _TOGETHER]
            lines = [evidence.rows.data.line(axis) for axis in some]
            yield from zip(some, *_periodograms(lines, evidence.scores, turns), strict=True)


def _phases(axis: int, number: NumberScale, frequency: float, tolerance: float) -> Part:
    """Equal parts of each turn. A period that is nearly a round one becomes so, and starts at the column's zero."""
    period = 2 * np.pi * number.scale / frequency
    rounded = np.append(_CALENDAR, max(round(period), 1))
    if len(near := rounded[np.abs(2 * np.pi * number.scale / rounded - frequency) < tolerance]):
        period = float(near[0])
    size = int(period) if 2 <= period <= _LONGEST_IN_UNITS and period.is_integer() else _PHASES
    if period % _WEEK == 0:
        size = _WEEK
    start = (number.centre / period + _NUDGE) % 1
    return Part("phases", (axis,), size, float(2 * np.pi * number.scale / period), (start,))


def cycle_candidates(evidence: Evidence) -> Iterator[Candidate]:
    """A cycle for each of the two numbers whose periodograms of the residuals peak highest, if beyond chance."""
    numbers, found = evidence.rows.encoder.numbers, []
    axes = [axis for axis, number in enumerate(numbers) if number.distinct >= _LEAST_VALUES]
    cost, chance = search_cost(_BINS * len(axes)), float(evidence.variances.sum())
    for axis, power, unit in _each_periodogram(evidence, axes):
        # Under two turns is a curve.
        peak = 2 * _PADDING + int(power[2 * _PADDING : -1].argmax())
        before, top, after = power[peak - 1 : peak + 2] / chance
        if top > max(cost, before, after):
            found.append((top, axis, float(unit), float(peak + (after - before) / (2 * (2 * top - before - after)))))
    for _, axis, unit, place in sorted(found, reverse=True)[:2]:
        sharp = _phases(axis, numbers[axis], unit * place, unit)
        waves = (Part("wave", (axis,), size, unit * place) for size in _WAVES)
        yield best_of(*(evidence.weigh([block(part)], cost) for part in (sharp, *waves)))
