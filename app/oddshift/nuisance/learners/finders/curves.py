"""Shapes in one column: curves from gentle to fine, steps, and numbers that are really codes."""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import Encoder
from oddshift.nuisance.learners.bases import arm_multiplier
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.scan import MAX_VALUES, Sighting, bins
from oddshift.nuisance.learners.terms import Arm, Part, Term, block

_BUMPS = (14, 36, 90)
_STAIRS = 24
_STEP_BINS = 256
_STEP_Z = 3.5
_MAX_PROPOSALS = 4


def stairs(encoder: Encoder, axis: int, arm: Arm = "both") -> Term:
    return block(Part("stairs", (axis,), min(_STAIRS, 2 * encoder.numbers[axis].distinct)), arm=arm)


def curve_offers(evidence: Evidence, sighting: Sighting, arm: Arm) -> Iterator[Candidate]:
    (axis,), encoder, data = sighting.axes, evidence.rows.encoder, evidence.rows.data
    cost = search_cost(sighting.rivals)
    if data.is_category(axis):
        yield evidence.weigh([Term("levels", axis - len(encoder.numbers), arm=arm)], cost)
    if axis >= len(encoder.numbers):
        return
    distinct = encoder.numbers[axis].distinct
    best = evidence.weigh([Term("curve" if distinct > 2 else "line", axis, arm=arm)], cost)
    if distinct > 3:
        best = best_of(best, evidence.weigh([stairs(encoder, axis, arm)], cost + 1))
        steps = dict.fromkeys(_best_step(evidence, axis, arm, locally)[1] for locally in (True, False))
        best = best_of(best, *(evidence.weigh([step], cost + 3) for step in steps))
    for size in _BUMPS:
        if size < min(distinct, len(data) / 8):
            finer = evidence.weigh([block(Part("bumps", (axis,), size), arm=arm)], cost + 1)
            # A curve that explains the residuals well, and better than a finer one, settles the matter.
            if best.gain > max(finer.gain, sighting.z**2 / 4):
                break
            best = best_of(best, finer)
    if 3 < distinct <= min(MAX_VALUES, len(data) / 4) and best.gain < sighting.z**2 / 2:
        values = np.unique(data.line(axis))
        codes = Part("values", (axis,), len(values) + 1, points=tuple(values.tolist()))
        best = best_of(best, evidence.weigh([block(codes, arm=arm)], cost + 1))
    yield best


def _amounts(evidence: Evidence, least: int) -> list[int]:
    return [axis for axis, number in enumerate(evidence.rows.encoder.numbers) if number.distinct >= least]


def _best_step(evidence: Evidence, axis: int, arm: Arm, locally: bool) -> tuple[float, Term]:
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
        below, above = (cuts - _STEP_BINS // 12).clip(0), (cuts + _STEP_BINS // 12).clip(None, _STEP_BINS)
        strength = (total[above] - 2 * total[cuts] + total[below]) ** 2 / (spread[above] - spread[below] + 1e-12)
    else:
        mass, places = np.diff(spread), np.arange(_STEP_BINS)
        places = places - mass @ places / (spread[-1] + 1e-12)
        plain = spread[cuts] * (1 - spread[cuts] / (spread[-1] + 1e-12))
        left = plain - (mass * places).cumsum()[:-1] ** 2 / (mass @ places**2 + 1e-12)
        strength = total[cuts] ** 2 / np.maximum(left, evidence.noise + 0.05 * plain)
    line = data.line(axis)
    cut = float(line[binned <= strength.argmax()].max(initial=line.min()))
    return float(strength.max()), block(Part("above", (axis,), at=cut), arm=arm)


def step_offers(evidence: Evidence) -> Iterator[Candidate]:
    found = [_best_step(evidence, axis, "both", locally=True) for axis in _amounts(evidence, 3)]
    for strength, step in sorted(found, key=lambda item: -item[0])[:_MAX_PROPOSALS]:
        if strength > _STEP_Z**2:
            yield evidence.weigh([step], search_cost(100 * len(found)))


def own_effect_offers(evidence: Evidence, axes: Sequence[int]) -> Iterator[Candidate]:
    """A curve and a step, at little cost, for numbers that are known to matter."""
    for axis in set(axes) & set(_amounts(evidence, 3)):
        yield evidence.weigh([Term("curve", axis)], 1)
        yield evidence.weigh([_best_step(evidence, axis, "both", locally=False)[1]], 3)
