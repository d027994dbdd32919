"""One pass over the rows that sums the scores of many policies, in memory that does not grow with rows × policies."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.inference import ScoreAccumulator
from oddshift.estimation.influence import Estimator, Shift, curve_shift, share_scores, stacked_shift, value_scores
from oddshift.estimation.policies import DirectPolicy, Incremental, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample, over_repeats

# Rows are gathered a chunk at a time; constant multipliers are then scored in blocks of about this many cells.
_CHUNK_ROWS = 8192
_BLOCK_CELLS = 2**18
# Above this, the two halves of the rows are summed side by side. Always two, so no number depends on the machine.
_HALVED_CELLS = 5_000_000


class Totals:
    """Running sums for the baseline (first) and the policies. Values are kept as differences from the baseline."""

    def __init__(self, sample: Sample, policies: Sequence[Policy], estimator: Estimator, floor: float) -> None:
        self._policies, self._estimator, self._floor = policies, estimator, floor
        self._deltas = np.array([policy.delta for policy in policies if isinstance(policy, Incremental)], dtype=float)
        self._constant = len(self._deltas) == len(policies)
        edges = [sample.overlap_range(max(floor * isinstance(policy, DirectPolicy), NO_OVERLAP)) for policy in policies]
        self._low, self._high = np.array(edges).T[..., None]
        self.values = ScoreAccumulator(len(policies), joint=True)
        self.shares = ScoreAccumulator(len(policies), joint=False)
        self.weight_sums, self.weight_squares, self.unsupported = np.zeros((3, len(policies)))
        self.mass = 0.0

    def _shifts(self, frame: Frame, chunk: Sample) -> Iterator[tuple[Shift, Sample]]:
        if self._constant:
            step = 2 ** int(np.log2(_BLOCK_CELLS // len(self._deltas)))
            for start in range(0, len(chunk), step):
                block = chunk[start : start + step]
                yield curve_shift(self._deltas, block), block
            return
        yield stacked_shift(self._policies, frame, chunk, self._floor), chunk

    def _moved_without_overlap(self, probability: Floats, propensity: Floats, mass: Floats) -> Floats:
        """How much of the population each policy moves to a treatment that their like almost never had."""
        if self._constant:
            # A constant multiplier moves every row the same way, so the rows at each edge can be summed first.
            sides = np.array([propensity < self._low[0], (propensity > self._high[0]) * -1.0]) * mass
            return np.maximum([probability @ side - propensity @ side for side in sides], 0).sum(axis=0)
        towards = (propensity < self._low) * 1.0 - (propensity > self._high)
        return np.maximum((probability - propensity) * towards, 0) @ mass

    def add(self, frame: Frame, chunk: Sample) -> None:
        for shift, block in self._shifts(frame, chunk):
            weights, clusters = block.observations.weights, block.observations.clusters
            scores = over_repeats(value_scores(shift, block, self._estimator))
            scores[1:] -= scores[0]
            self.values.add(scores, weights, clusters)

            weight = over_repeats(shift.weight if block.nuisances.observed is None else shift.weight * block.presence)
            weight = weight if weights is None else weight * weights
            self.weight_sums += weight @ np.ones(len(block))
            self.weight_squares += np.vecdot(weight, weight)
            mass = np.ones(len(block)) if weights is None else weights
            propensity = over_repeats(block.nuisances.propensity)
            self.unsupported += self._moved_without_overlap(over_repeats(shift.probability), propensity, mass)
            self.mass += float(mass.sum())
            self.shares.add(over_repeats(share_scores(shift, self._estimator)), weights, clusters)

    def absorb(self, other: "Totals") -> None:
        self.values.absorb(other.values)
        self.shares.absorb(other.shares)
        self.weight_sums += other.weight_sums
        self.weight_squares += other.weight_squares
        self.unsupported += other.unsupported
        self.mass += other.mass


def total_scores(
    sample: Sample, frame: Frame, policies: Sequence[Policy], estimator: Estimator, floor: float, rows: Ints | None
) -> Totals:
    """Over `rows`, or over all of them."""
    count, clusters = len(sample) if rows is None else len(rows), sample.observations.clusters
    middle, chunk_rows = count // 2, _CHUNK_ROWS // len(sample.nuisances.propensity)
    if clusters is not None:
        rows = np.argsort(clusters, kind="stable") if rows is None else rows[np.argsort(clusters[rows], kind="stable")]
        middle = int(np.searchsorted(clusters[rows], clusters[rows[middle]]))

    def total(start: int, end: int) -> Totals:
        totals = Totals(sample, policies, estimator, floor)
        with np.errstate():
            # NumPy copies a broadcast operand whose rows are shorter than its buffer, at three times the cost.
            np.setbufsize(128)
            for first in range(start, end, chunk_rows):
                span = slice(first, min(first + chunk_rows, end))
                chunk = span if rows is None else rows[span]
                totals.add(take(frame, chunk), sample[chunk])
        return totals

    if count * len(policies) < _HALVED_CELLS or not middle:
        return total(0, count)
    with ThreadPoolExecutor(2) as pool:
        lower, upper = pool.map(total, (0, middle), (middle, count))
    lower.absorb(upper)
    return lower
