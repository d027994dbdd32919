"""Quantiles of the outcome under policies. The rows are sorted once, however many policies and quantiles there are."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from oddshift.estimation.axes import over_repeats, reference_chance
from oddshift.estimation.columns import Floats, Frame, Ints, Selection, take
from oddshift.estimation.inference import Estimate, critical_value
from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.tail_shares import Shifts, tail_shares
from oddshift.estimation.two_arms import stacked_shift

Weighting = Literal["propensity", "agreement"]

_CHUNK_CELLS = 2**17
# Intervals are worked out at no more thresholds than this: more on few rows, where each costs little.
_FEWEST_THRESHOLDS, _MOST_THRESHOLDS, _THRESHOLD_CELLS = 48, 400, 2_000_000


def _unscaled_weights(shift: Shift, sample: Sample, weighting: Weighting) -> Floats:
    weight = shift.weight
    if weighting == "agreement":
        weight = sample.observations.own(shift.probabilities, reference_chance(shift.probabilities))
    return over_repeats(weight if sample.nuisances.observed is None else weight * sample.presence)


def outcome_weights(shift: Shift, sample: Sample, weighting: Weighting) -> Floats:
    """Weights under which the observed outcomes stand for the policy's. `agreement` omits the propensity."""
    return _unscaled_weights(shift, sample, weighting) * sample.observations.shares


class _Distributions:
    """Each policy's weighted distribution of the sorted outcomes.

    Only the sum of each block of rows is kept, and a block is weighed again when a question falls in it.
    """

    def __init__(self, shifts: Shifts, policies: int, sample: Sample, weighting: Weighting) -> None:
        self._shifts, self._weighting, outcome = shifts, weighting, sample.observations.outcome
        self._order = np.argsort(outcome)[: np.count_nonzero(~np.isnan(outcome))]
        self.outcomes = outcome[self._order]
        self._block = max(16, int(np.sqrt(len(outcome)) / 8))
        sums, self.rows = [np.zeros((policies, 1))], np.zeros(policies, dtype=int)
        step = self._block * (max(512, _CHUNK_CELLS // policies) // self._block + 1)
        for start in range(0, len(self._order), step):
            weights = self._weights(slice(None), self._order[start : start + step])
            sums.append(np.add.reduceat(weights, np.arange(0, weights.shape[1], self._block), axis=1))
            self.rows += np.count_nonzero(weights > 0, axis=1)
        self._before = np.hstack(sums).cumsum(axis=1)

    def _weights(self, policies: slice, rows: Ints) -> Floats:
        shift, part = self._shifts(policies, rows)
        weights, sampling = _unscaled_weights(shift, part, self._weighting), part.observations.weights
        return weights if sampling is None else weights * sampling

    def _running_shares(self, policy: int, blocks: Ints) -> Floats:
        """The share at or below each row of these blocks."""
        places = blocks[:, None] * self._block + np.arange(self._block)
        rows = self._order[places.clip(max=len(self._order) - 1).ravel()]
        weights = self._weights(slice(policy, policy + 1), rows).reshape(places.shape) * (places < len(self._order))
        return (self._before[policy, blocks, None] + weights.cumsum(axis=1)) / self._before[policy, -1]

    def quantiles(self, policy: int, probabilities: Floats) -> Floats:
        wanted = np.clip(probabilities - 1e-10, 1e-300, 1 - 1e-10)
        blocks = np.searchsorted(self._before[policy] / self._before[policy, -1], wanted) - 1
        shares = self._running_shares(policy, blocks)
        within = (shares < np.minimum(wanted, shares[:, -1])[:, None]).sum(axis=1)
        return self.outcomes[blocks * self._block + within]

    def shares_up_to(self, policy: int, outcomes: Floats) -> Floats:
        blocks, within = np.divmod(np.searchsorted(self.outcomes, outcomes, side="right") - 1, self._block)
        return self._running_shares(policy, blocks)[np.arange(len(blocks)), within]


def _thresholds(points: Floats, outcomes: Floats) -> tuple[Floats, Floats]:
    """The points themselves or, where they are many, some of them; and each point's fractional index among these."""
    thresholds = np.unique(points)
    most = int(np.clip(_THRESHOLD_CELLS // len(outcomes), _FEWEST_THRESHOLDS, _MOST_THRESHOLDS))

    def angles(values: Floats) -> Floats:
        # On this scale a share's standard error is the same everywhere, so the tails get their due.
        return np.arcsin(np.sqrt(np.searchsorted(outcomes, values, side="right") / len(outcomes)))

    places = angles(thresholds)
    if len(thresholds) > most:
        chosen, distances = [0], places - places[0]
        while len(chosen) < most:
            chosen.append(int(distances.argmax()))
            distances = np.minimum(distances, np.abs(places - places[chosen[-1]]))
        thresholds, places = thresholds[sorted(chosen)], places[sorted(chosen)]
    return thresholds, np.interp(angles(points), places, np.arange(len(places)))


def _quantiles(
    shifts: Shifts, count: int, sample: Sample, probabilities: Floats, weighting: Weighting, level: float | None
) -> list[list[Estimate] | None]:
    spread = _Distributions(shifts, count, sample, weighting)
    points = {policy: spread.quantiles(policy, probabilities) for policy in np.flatnonzero(spread.rows).tolist()}
    each = sample.observations.people / len(sample)
    found = {policy: [Estimate(point) for point in own.tolist()] for policy, own in points.items()}
    if level is None or weighting == "agreement" or not points:
        return [found.get(policy) for policy in range(count)]

    places = np.zeros((count, len(probabilities)))
    thresholds, places[list(points)] = _thresholds(np.array(list(points.values())), spread.outcomes)
    # Each point takes its errors from the thresholds on either side, or from itself where it is one.
    sides = [np.floor(places), np.ceil(places)] if (places % 1).any() else [places]
    nearness = np.stack([1 - places % 1, places % 1][: len(sides)], axis=1)
    columns = np.hstack(sides).astype(int)
    moments = tail_shares(shifts, sample, thresholds, columns)
    multiplier = critical_value(level, moments.df)
    for policy, own in points.items():
        wanted = np.concatenate([own, thresholds[columns[policy]]])
        shares = spread.shares_up_to(policy, wanted).reshape(-1, len(own))
        # A share's errors scale with this, which carries them from a threshold to a point beside it.
        spreads = np.sqrt(np.maximum(shares * (1 - shares), 1e-12))
        carried = nearness[policy] * spreads[0] / spreads[1:]
        errors = np.sqrt(np.maximum(moments.covariance[policy], 0)).reshape(carried.shape)
        reach = multiplier * (carried * errors).sum(axis=0)
        centre = probabilities - (carried * (moments.mean[policy].reshape(carried.shape) - shares[1:])).sum(axis=0)
        ends = spread.quantiles(policy, np.nan_to_num(np.concatenate([centre - reach, centre + reach]))).reshape(2, -1)
        lower, upper = np.minimum(own, ends[0]).tolist(), np.maximum(own, ends[1]).tolist()
        # Too few rows lie beyond an extreme quantile to bound it on that side.
        beyond = np.minimum(probabilities, 1 - probabilities) * spread.rows[policy] * each
        for index in np.flatnonzero((reach < centre) & (centre < 1 - reach) & (beyond >= 3)):
            error = (upper[index] - lower[index]) / (2 * multiplier)
            found[policy][index] = Estimate(float(own[index]), error, lower[index], upper[index])
    return [found.get(policy) for policy in range(count)]


def policy_quantiles(
    sample: Sample,
    frame: Frame,
    policies: Sequence[Policy],
    probabilities: Sequence[float],
    weighting: Weighting,
    level: float | None,
    floor: float,
) -> list[list[Estimate] | None]:
    """Each policy's weighted quantiles, or None where no row followed it.

    The interval, left out where `level` is None, inverts the one-step interval of P(Y(d) ≤ quantile).
    """

    def shifts(which: slice, rows: Selection) -> tuple[Shift, Sample]:
        part = sample[rows]
        return stacked_shift(policies[which], take(frame, rows), part, floor), part

    return _quantiles(shifts, len(policies), sample, np.array(probabilities, dtype=float), weighting, level)


def outcome_quantiles(
    shift: Shift, sample: Sample, probabilities: Sequence[float], weighting: Weighting, level: float | None
) -> list[Estimate] | None:
    """`policy_quantiles` for one policy whose shift is at hand."""

    def shifts(_which: slice, rows: Selection) -> tuple[Shift, Sample]:
        return Shift(*(part[..., rows][None] for part in shift.parts)), sample[rows]

    return _quantiles(shifts, 1, sample, np.array(probabilities, dtype=float), weighting, level)[0]
