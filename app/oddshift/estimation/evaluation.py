"""Values of many policies from one pass over a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, Selection, take
from oddshift.estimation.inference import (
    Estimate,
    Moments,
    ScoreAccumulator,
    all_zero_p_value,
    interval,
    simultaneous_critical_value,
)
from oddshift.estimation.influence import (
    Estimator,
    Shift,
    incremental_shift,
    policy_shift,
    require_positivity,
    share_scores,
    value_scores,
)
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Incremental, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample, over_repeats

# Rows are gathered a chunk at a time; constant multipliers are then scored in blocks that fit the CPU's cache.
_CHUNK_ROWS = 8192
_BLOCK_CELLS = 32_768


@dataclass(frozen=True)
class Band:
    lower: float
    upper: float


@dataclass(frozen=True)
class PolicyValue:
    """`unsupported_share` is the share of the population moved to a treatment that their like almost never had."""

    value: Estimate
    difference: Estimate
    treated_share: Estimate
    band: Band | None
    effective_sample_size: float
    unsupported_share: float


@dataclass(frozen=True)
class Evaluation:
    baseline: PolicyValue
    results: tuple[PolicyValue, ...]
    no_effect_p_value: float | None


class _Totals:
    """Running sums for the baseline (first) and the policies. Values are kept as differences from the baseline."""

    def __init__(self, policies: Sequence[Policy], estimator: Estimator, floor: float) -> None:
        self.estimator = estimator
        self.edge = np.array([max(floor, NO_OVERLAP) if isinstance(p, DirectPolicy) else NO_OVERLAP for p in policies])
        self.values = ScoreAccumulator(len(policies), joint=True)
        self.shares = ScoreAccumulator(len(policies), joint=False)
        self.weight_sums, self.weight_squares, self.unsupported = np.zeros((3, len(policies)))
        self.mass = 0.0

    def add(self, shift: Shift, block: Sample) -> None:
        weights, clusters = block.observations.weights, block.observations.clusters
        scores = over_repeats(value_scores(shift, block, self.estimator))
        scores[1:] -= scores[0]
        self.values.add(scores, weights, clusters)
        self.shares.add(over_repeats(share_scores(shift, self.estimator)), weights, clusters)

        mass = np.ones(len(block)) if weights is None else weights
        weight = over_repeats(shift.weight if block.nuisances.observed is None else shift.weight * block.presence)
        weight = weight if weights is None else weight * weights
        self.weight_sums += weight @ np.ones(len(block))
        self.weight_squares += np.vecdot(weight, weight)
        self.mass += float(mass.sum())

        propensity = over_repeats(block.nuisances.propensity)
        for edge in set(self.edge.tolist()):
            direction = ((propensity < edge) * 1.0 - (propensity > 1 - edge)) * mass
            if direction.any():
                moved = over_repeats(shift.probability) @ direction - propensity @ direction
                self.unsupported += np.where(self.edge == edge, moved, 0)


def _chunks(sample: Sample, rows: Ints | None) -> Iterator[Selection]:
    clusters = sample.observations.clusters
    if clusters is not None:
        rows = np.argsort(clusters, kind="stable") if rows is None else rows[np.argsort(clusters[rows], kind="stable")]
    for start in range(0, len(sample) if rows is None else len(rows), _CHUNK_ROWS):
        span = slice(start, start + _CHUNK_ROWS)
        yield span if rows is None else rows[span]


def _shifts(policies: Sequence[Policy], frame: Frame, chunk: Sample, floor: float) -> Iterator[tuple[Shift, Sample]]:
    deltas = [policy.delta for policy in policies if isinstance(policy, Incremental)]
    if len(deltas) == len(policies):
        column = np.array(deltas, dtype=float)[:, None, None]
        step = max(128, _BLOCK_CELLS // len(policies))
        for start in range(0, len(chunk), step):
            block = chunk[start : start + step]
            yield incremental_shift(column, block), block
        return
    stacked = np.empty((3, len(policies), *chunk.nuisances.propensity.shape))
    for index, policy in enumerate(policies):
        shift = policy_shift(policy, frame, chunk, floor)
        stacked[:, index] = shift.probability, shift.weight, shift.share
    yield Shift(*stacked), chunk


def _add_baseline(differences: Moments) -> tuple[Floats, Floats]:
    restore = np.eye(len(differences.mean))
    restore[:, 0] = 1
    return restore @ differences.mean, restore @ differences.covariance @ restore.T


def evaluate(
    sample: Sample,
    frame: Frame,
    policies: Sequence[Policy],
    baseline: Policy = CURRENT_PRACTICE,
    estimator: Estimator = "one_step",
    level: float = 0.95,
    floor: float = 0.01,
    rows: Ints | None = None,
    simultaneous: bool = True,
) -> Evaluation:
    """`frame` holds the columns that the policies read; `rows` restricts the evaluation to a subgroup."""
    everyone = [baseline, *policies]
    if floor < 1e-15 and estimator != "outcome_regression":
        for policy in everyone:
            if isinstance(policy, DirectPolicy):
                require_positivity(policy.probability(frame, len(sample)), sample)
    totals = _Totals(everyone, estimator, floor)
    for chunk in _chunks(sample, rows):
        for shift, block in _shifts(everyone, take(frame, chunk), sample[chunk], floor):
            totals.add(shift, block)

    differences, shares = totals.values.finish(), totals.shares.finish()
    values, covariance = _add_baseline(differences)
    # The plug-in estimators have no valid interval with learned nuisances.
    df = differences.df if estimator == "one_step" else 0
    multiplier = p_value = None
    if simultaneous and df >= 1:
        rounding = 1e-14 * float(abs(values[0]) + np.sqrt(max(covariance[0, 0], 0) * len(sample)))
        multiplier = simultaneous_critical_value(covariance[1:, 1:], df, level, rounding)
        p_value = all_zero_p_value(differences.mean[1:], differences.covariance[1:, 1:], df, rounding)

    def result(index: int) -> PolicyValue:
        value = interval(values[index], covariance[index, index], df, level)
        reach = None if multiplier is None or value.std_error is None else multiplier * value.std_error
        gain = (differences.mean[index], differences.covariance[index, index]) if index else (0.0, 0.0)
        squares = totals.weight_squares[index]
        return PolicyValue(
            value=value,
            difference=interval(*gain, df, level),
            treated_share=interval(shares.mean[index], shares.covariance[index], df, level),
            band=None if reach is None else Band(value.estimate - reach, value.estimate + reach),
            effective_sample_size=float(totals.weight_sums[index] ** 2 / squares) if squares > 0 else 0.0,
            unsupported_share=max(0.0, float(totals.unsupported[index] / totals.mass)),
        )

    return Evaluation(result(0), tuple(result(index) for index in range(1, len(everyone))), p_value)
