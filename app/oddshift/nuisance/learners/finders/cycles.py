"""Cycles in one number, such as seasons, weekdays and hours: smooth as waves, or sharp as phases."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import NumberScale
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.terms import Part, block

_BINS = 8192
_PADDING = 4
_LEAST_VALUES = 12
_PHASES = 24
# Periods that calendars and clocks have, in a column's own units. Dates are days, and timestamps often seconds.
_CALENDAR = np.array([1, 7, 12, 24, 52, 168, 365.25, 1440, 10_080, 86_400, 604_800, 86_400_000, 604_800_000])


def _periodogram(line: Floats, scores: Floats, distinct: int) -> tuple[Floats, float]:
    """The power at each multiple of a small angular frequency, and that frequency."""
    # Values that repeat lie on a grid, which cannot show more than a turn in every two steps.
    turns = min(_BINS // 4, distinct // 2 + 2) if distinct < len(line) / 2 else _BINS // 4
    count = min(_BINS, 2 ** int(np.log2(16 * turns)))
    low, step = float(line.min()), float(np.ptp(line)) / (count - 1) or 1.0
    sums = np.bincount(np.rint((line - low) / step).astype(np.intp), scores, count).astype(np.float32)
    power = np.abs(fft.rfft(sums, _PADDING * count)[: _PADDING * turns]) ** 2
    return power, 2 * np.pi / (_PADDING * count * step)


def _phases(axis: int, number: NumberScale, frequency: float, tolerance: float) -> Part:
    """Equal parts of each turn. A period that is nearly a round one becomes so, and starts at the column's zero."""
    period = 2 * np.pi * number.scale / frequency
    rounded = np.append(_CALENDAR, max(round(period), 1))
    if len(near := rounded[np.abs(2 * np.pi * number.scale / rounded - frequency) < tolerance]):
        period = float(near[0])
    size = 7 if period % 7 == 0 else int(period) if 2 <= period <= 60 and period.is_integer() else _PHASES
    # The nudge keeps a whole number off the edge between two phases.
    start = (number.centre / period + 1e-3) % 1
    return Part("phases", (axis,), size, float(2 * np.pi * number.scale / period), (start,))


def cycle_offers(evidence: Evidence) -> Iterator[Candidate]:
    numbers, found = evidence.rows.encoder.numbers, []
    axes = [axis for axis, number in enumerate(numbers) if number.distinct >= _LEAST_VALUES]
    cost, chance = search_cost(_BINS * len(axes)), float(evidence.variances.sum())
    for axis in axes:
        power, unit = _periodogram(evidence.rows.data.line(axis), evidence.scores, numbers[axis].distinct)
        # Under two turns is a curve.
        peak = 2 * _PADDING + int(power[2 * _PADDING : -1].argmax())
        before, top, after = power[peak - 1 : peak + 2] / chance
        if top > max(cost, before, after):
            found.append((top, axis, unit, float(peak + (after - before) / (2 * (2 * top - before - after)))))
    for _, axis, unit, place in sorted(found, reverse=True)[:2]:
        sharp = _phases(axis, numbers[axis], unit * place, unit)
        waves = (Part("wave", (axis,), size, unit * place) for size in (2, 6, 16))
        yield best_of(*(evidence.weigh([block(part)], cost) for part in (sharp, *waves)))
