"""Shapes in one column: curves from gentle to fine, steps, and numbers that are really codes."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import Encoder
from oddshift.nuisance.learners.bases import arm_multiplier
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.numerics import TINY
from oddshift.nuisance.learners.scan import Signal, bins, could_be_codes
from oddshift.nuisance.learners.terms import Arm, Part, Term, block

# Tuned: a number with fewer values has no more shape than a polynomial gives it.
CURVED_VALUES = 4
# Tuned: the bells in ever finer curves, the rows that each bell needs, and the ramps in a staircase.
_BUMPS, _ROWS_FOR_A_BUMP, _STAIRS = (14, 36, 90), 8, 24
# Tuned: in nats, what finding a step's place costs. Any other shape but the polynomial costs 1.
_STEP_COST = 3
# Budget: a curve that gains this share of a signal's squared z-score, and beats a finer one, ends the search.
_ENOUGH = 0.25
# Budget: the places that are tried for a step; and the bins on each side that a jump is measured over.
_STEP_BINS, _JUMP_BINS = 256, 21
# Guard: at least this share of a step's variance is taken to be left beside a straight line.
_BESIDE_A_LINE = 0.05


def stairs(encoder: Encoder, axis: int, arm: Arm = "both") -> Term:
    """A curve that may be rough anywhere."""
    return block(Part("stairs", (axis,), min(_STAIRS, 2 * encoder.numbers[axis].distinct)), arm=arm)


def curve_candidates(evidence: Evidence, signal: Signal, arm: Arm) -> Iterator[Candidate]:
    """The best shape for one column that stands out."""
    (axis,), encoder, data = signal.axes, evidence.rows.encoder, evidence.rows.data
    cost = search_cost(signal.rivals)
    if data.is_category(axis):
        yield evidence.weigh([Term("levels", axis - len(encoder.numbers), arm=arm)], cost)
    if axis >= len(encoder.numbers):
        return
    distinct = encoder.numbers[axis].distinct
    best = evidence.weigh([Term("curve" if distinct > 2 else "line", axis, arm=arm)], cost)
    if distinct < CURVED_VALUES:
        yield best
        return

    best = best_of(best, evidence.weigh([stairs(encoder, axis, arm)], cost + 1))
    steps = dict.fromkeys(_best_step(evidence, axis, arm, locally) for locally in (True, False))
    best = best_of(best, *(evidence.weigh([step], cost + _STEP_COST) for step in steps))
    for size in _BUMPS:
        if size < min(distinct, len(data) / _ROWS_FOR_A_BUMP):
            finer = evidence.weigh([block(Part("bumps", (axis,), size), arm=arm)], cost + 1)
            if best.gain > max(finer.gain, _ENOUGH * signal.z**2):
                break
            best = best_of(best, finer)
    if could_be_codes(distinct, len(data)) and best.gain < signal.z**2 / 2:
        values = np.unique(data.line(axis))
        codes = Part("values", (axis,), len(values) + 1, points=tuple(values.tolist()))
        best = best_of(best, evidence.weigh([block(codes, arm=arm)], cost + 1))
    yield best


def _best_step(evidence: Evidence, axis: int, arm: Arm, locally: bool) -> Term:
    """The cut with the largest squared z-score.

    `locally` compares the residuals just below each cut with those just above, where a smooth curve leaves a jump.
    Otherwise all the rows are compared, which has more power beside a straight line.
    """
    data, multiplier = evidence.rows.data, arm_multiplier(arm, evidence.rows.treated)
    binned, cuts = bins(data, axis, _STEP_BINS), np.arange(1, _STEP_BINS)

    def running(values: Floats, power: int) -> Floats:
        values = values if multiplier is None else values * multiplier**power
        return np.append(0, np.bincount(binned, values, _STEP_BINS).cumsum())

    total, spread = running(evidence.scores, 1), running(evidence.variances, 2)
    if locally:
        below, above = (cuts - _JUMP_BINS).clip(0), (cuts + _JUMP_BINS).clip(None, _STEP_BINS)
        strength = (total[above] - 2 * total[cuts] + total[below]) ** 2 / (spread[above] - spread[below] + TINY)
    else:
        mass, places = np.diff(spread), np.arange(_STEP_BINS)
        places = places - mass @ places / (spread[-1] + TINY)
        plain = spread[cuts] * (1 - spread[cuts] / (spread[-1] + TINY))
        left = plain - (mass * places).cumsum()[:-1] ** 2 / (mass @ places**2 + TINY)
        strength = total[cuts] ** 2 / np.maximum(left, evidence.noise + _BESIDE_A_LINE * plain)
    line = data.line(axis)
    cut = float(line[binned <= strength.argmax()].max(initial=line.min()))
    return block(Part("above", (axis,), at=cut), arm=arm)


def own_effect_candidates(evidence: Evidence, axes: Sequence[int]) -> Iterator[Candidate]:
    """A curve and a step, at little cost, for numbers that are known to matter."""
    numbers = evidence.rows.encoder.numbers
    for axis in sorted(axes):
        if axis < len(numbers) and numbers[axis].distinct > 2:
            yield evidence.weigh([Term("curve", axis)], 1)
            yield evidence.weigh([_best_step(evidence, axis, "both", locally=False)], _STEP_COST)
