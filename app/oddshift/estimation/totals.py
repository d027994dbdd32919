"""One pass over the rows that sums the scores of many policies, in memory that does not grow with rows × policies."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.estimation.assignment import WeightSums
from oddshift.estimation.axes import over_arms, over_repeats, separate_arms, with_reference
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.influence import (
    Score,
    Shift,
    current_chances,
    policy_shift,
    share_scores,
    value_scores,
)
from oddshift.estimation.moments import SEPARATE, Pairing, ScoreAccumulator
from oddshift.estimation.policies import DirectPolicy, Incremental, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample
from oddshift.estimation.tallies import added
from oddshift.estimation.two_arms import curve_shift, is_a_curve, stacked_shift

# Rows are gathered a chunk at a time; constant multipliers are then scored in blocks of about this many cells.
_CHUNK_ROWS, _CHUNK_CELLS = 8192, 2**22
_BLOCK_CELLS = 2**18
# Above this, the two halves of the rows are summed side by side. Always two, so no number depends on the machine.
_HALVED_CELLS = 5_000_000


def change_accumulator(count: int) -> ScoreAccumulator:
    values, shares, of_baseline = slice(count), slice(count, None), slice(count, count + 1)
    partners = (Pairing(shares, other) for other in (shares, values, of_baseline))
    return ScoreAccumulator(2 * count, [Pairing(values, values, every=True), *partners])


@dataclass(frozen=True)
class Totals:
    """Sums over rows, for the baseline (first) and the policies.

    `changes` holds the values and then the treated shares, each policy's as its difference from the baseline's. Its
    covariances are those of the values, and of each share with itself, with its value and with the baseline's share.
    """

    changes: ScoreAccumulator
    arm_shares: ScoreAccumulator
    weights: WeightSums


class _Summing:
    """Scores rows, and keeps the running sums of `Totals`."""

    def __init__(self, sample: Sample, policies: Sequence[Policy], estimator: Score, floor: float) -> None:
        count, treated_arms = len(policies), sample.observations.arms - 1
        self._policies, self._estimator, self._floor = policies, estimator, floor
        self._is_curve = is_a_curve(policies, sample)
        self._deltas = np.array([policy.delta for policy in policies if isinstance(policy, Incremental)], dtype=float)
        # For each policy and arm, the propensity under which people count as having no overlap.
        of_direct, of_incremental = sample.floors(max(floor, NO_OVERLAP)), sample.floors()
        self._floors = np.array([of_direct if isinstance(each, DirectPolicy) else of_incremental for each in policies])

        self.changes = change_accumulator(count)
        self._separate = separate_arms(treated_arms)
        self.arm_shares = ScoreAccumulator(count * self._separate.stop, [SEPARATE])
        self._sums = WeightSums(np.zeros(count), np.zeros(count), np.zeros(count), 0.0, 0.0)

    def _shifts(self, frame: Frame, chunk: Sample) -> Iterator[tuple[Shift, Sample]]:
        if self._is_curve:
            step = 2 ** int(np.log2(_BLOCK_CELLS // len(self._deltas)))
            for start in range(0, len(chunk), step):
                block = chunk[start : start + step]
                yield curve_shift(self._deltas, block), block
            return
        yield stacked_shift(self._policies, frame, chunk, self._floor), chunk

    def _moved_without_overlap(self, shift: Shift, block: Sample, mass: Floats) -> Floats:
        """How much of the population each policy moves to a treatment that their like almost never had."""
        chances = over_repeats(with_reference(block.nuisances.propensities))
        if self._is_curve:
            # A constant multiplier moves every row the same way, so the rows at each edge can be summed first.
            probability, sides = over_repeats(shift.probability), (chances < self._floors[0, :, None]) * mass
            return np.maximum([probability @ side - chances[1] @ side for side in (-sides[0], sides[1])], 0).sum(axis=0)
        moved = over_repeats(with_reference(shift.probabilities) - with_reference(current_chances(block)))
        return (np.maximum(moved, 0) * (chances < self._floors[..., None])).sum(axis=1) @ mass

    def _add_scores(self, shift: Shift, block: Sample) -> None:
        seen, members, count = block.observations, block.members, len(self._policies)
        shares = share_scores(shift, self._estimator) if members is None else shift.shares * members
        values = value_scores(shift, block, self._estimator)
        changes = np.empty((2, count, len(block)))
        for change, scores in zip(changes, (values, over_arms(shares)), strict=True):
            averaged = over_repeats(scores)
            np.subtract(averaged, averaged[0], out=change)
            change[0] = averaged[0]
        self.changes.add(changes.reshape(2 * count, -1), seen, members)
        of_arms = over_repeats(shares[:, self._separate])
        self.arm_shares.add(of_arms.reshape(-1, len(block)).copy(), seen, members)

    def _weight_sums(self, shift: Shift, block: Sample) -> WeightSums:
        seen = block.observations
        weight = over_repeats(shift.weight if block.nuisances.observed is None else shift.weight * block.presence)
        mass: Floats = np.ones(len(block))
        if seen.weights is not None:
            weight, mass = weight * seen.weights, seen.weights
        if block.members is not None:
            mass = mass * block.members
        # A piece of a counted row stands for several people, whose squares are summed one by one.
        weight_each, mass_each = (weight, mass) if seen.counts is None else (weight / seen.counts, mass / seen.counts)
        return WeightSums(
            weights=weight @ np.ones(len(block)),
            squares=np.vecdot(weight, weight_each),
            moved_without_overlap=self._moved_without_overlap(shift, block, mass),
            mass=float(mass.sum()),
            mass_squares=float(mass @ mass_each),
        )

    def add(self, frame: Frame, chunk: Sample) -> None:
        """Scores some rows. `frame` has their columns that the policies read."""
        for shift, block in self._shifts(frame, chunk):
            self._add_scores(shift, block)
            self._sums = added(self._sums, self._weight_sums(shift, block))

    def totals(self) -> Totals:
        return Totals(self.changes, self.arm_shares, self._sums)


def total_scores(
    sample: Sample, frame: Frame, policies: Sequence[Policy], estimator: Score, floor: float, rows: Ints | None
) -> Totals:
    """Sums the policies' scores a chunk at a time, over `rows` or over all of them. The baseline comes first."""
    count, clusters = len(sample) if rows is None else len(rows), sample.observations.clusters
    middle, cells = count // 2, len(policies) * (sample.observations.arms - 1)
    chunk_rows = max(min(_CHUNK_ROWS, _CHUNK_CELLS // cells) // sample.repeats, 16)
    if clusters is not None:
        rows = np.argsort(clusters, kind="stable") if rows is None else rows[np.argsort(clusters[rows], kind="stable")]

    def total(start: int, end: int) -> Totals:
        summing = _Summing(sample, policies, estimator, floor)
        with np.errstate():
            # NumPy copies a broadcast operand whose rows are shorter than its buffer, at three times the cost.
            np.setbufsize(128)
            for first in range(start, end, chunk_rows):
                span = slice(first, min(first + chunk_rows, end))
                chunk = span if rows is None else rows[span]
                summing.add(take(frame, chunk), sample[chunk])
        return summing.totals()

    if count * cells < _HALVED_CELLS or not middle:
        return total(0, count)
    with ThreadPoolExecutor(2) as pool:
        lower, upper = pool.map(total, (0, middle), (middle, count))
    return added(lower, upper)


class RowScores:
    """Each row's score of a difference, or of a value, for one policy at a time."""

    def __init__(self, sample: Sample, frame: Frame, baseline: Policy, estimator: Score, floor: float) -> None:
        self._sample, self._frame, self._estimator, self._floor = sample, frame, estimator, floor
        self._baseline = baseline

    @cached_property
    def _of_baseline(self) -> Floats:
        return self.of_value(self._baseline)

    def of_value(self, policy: Policy) -> Floats:
        shift = policy_shift(policy, self._frame, self._sample, self._floor)
        return over_repeats(value_scores(shift, self._sample, self._estimator))

    def __call__(self, policy: Policy) -> Floats:
        return self.of_value(policy) - self._of_baseline
