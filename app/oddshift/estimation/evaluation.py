"""Values of policies, with their intervals, their band and the test of no effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.inference import (
    Estimate,
    Moments,
    all_zero_p_value,
    interval,
    simultaneous_critical_value,
)
from oddshift.estimation.influence import (
    Estimator,
    require_positivity,
)
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.totals import total_scores


@dataclass(frozen=True)
class Band:
    lower: float
    upper: float


@dataclass(frozen=True)
class PolicyValue:
    """`unsupported_share` is the share of the population moved to a treatment that their like almost never had.

    `extrapolation` is how far the value would move if those people's outcomes were off by a standard deviation.
    """

    value: Estimate
    difference: Estimate
    treated_share: Estimate
    band: Band | None
    effective_sample_size: float
    unsupported_share: float
    extrapolation: float = 0.0


@dataclass(frozen=True)
class Evaluation:
    baseline: PolicyValue
    results: tuple[PolicyValue, ...]
    no_effect_p_value: float | None


def _add_baseline(differences: Moments) -> tuple[Floats, Floats]:
    restore = np.eye(len(differences.mean))
    restore[:, 0] = 1
    return restore @ differences.mean, restore @ differences.covariance @ restore.T


def require_weights(
    sample: Sample, frame: Frame, policies: Sequence[Policy], estimator: Estimator, floor: float
) -> None:
    if floor < 1e-15 and estimator != "outcome_regression":
        for policy in policies:
            if isinstance(policy, DirectPolicy):
                require_positivity(policy.probability(frame, len(sample)), sample)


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
    require_weights(sample, frame, everyone, estimator, floor)
    totals = total_scores(sample, frame, everyone, estimator, floor, rows)

    differences, shares = totals.values.finish(), totals.shares.finish()
    if sample.nuisances.covariance_doubt:
        seen = sample.observations if rows is None else sample.observations[rows]
        moved = shares.mean - np.append(seen.mean(seen.treated), np.full(len(policies), shares.mean[0]))
        doubt = sample.nuisances.covariance_doubt * moved
        differences = replace(differences, covariance=differences.covariance + np.outer(doubt, doubt))
    values, covariance = _add_baseline(differences)
    # The plug-in estimators have no valid interval with learned nuisances.
    df = differences.df if estimator == "one_step" else 0
    multiplier = p_value = None
    if simultaneous and df >= 1:
        rounding = 1e-14 * float(abs(values[0]) + np.sqrt(max(covariance[0, 0], 0) * len(sample)))
        multiplier = simultaneous_critical_value(covariance[1:, 1:], df, level, rounding)
        p_value = all_zero_p_value(differences.mean[1:], differences.covariance[1:, 1:], df, rounding)

    bounded = sample.observations.outcome_is_share and estimator == "one_step"
    low, high = (0.0, 1.0) if bounded else (-np.inf, np.inf)
    spread = float(np.nanstd(sample.observations.outcome)) if totals.unsupported.any() else 0.0

    def result(index: int) -> PolicyValue:
        value = interval(values[index], covariance[index, index], df, level)
        reach = None if multiplier is None or value.std_error is None else multiplier * value.std_error
        gain, variance = (differences.mean[index], differences.covariance[index, index]) if index else (0.0, 0.0)
        squares, unsupported = totals.weight_squares[index], float(totals.unsupported[index] / totals.mass)
        return PolicyValue(
            value=value.within(low, high),
            difference=interval(gain, variance, df, level).within(-high, high),
            treated_share=interval(shares.mean[index], shares.covariance[index], df, level).within(0.0, 1.0),
            band=None
            if reach is None
            else Band(*np.clip(value.estimate + np.array([-reach, reach]), low, high).tolist()),
            effective_sample_size=float(totals.weight_sums[index] ** 2 / squares) if squares > 0 else 0.0,
            unsupported_share=unsupported,
            extrapolation=unsupported * spread,
        )

    return Evaluation(result(0), tuple(result(index) for index in range(1, len(everyone))), p_value)
