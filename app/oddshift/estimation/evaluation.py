"""Values of policies, with their intervals, their bands and the test of no effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.contrasts import per_person_moved, ratio_to_baseline
from oddshift.estimation.inference import Estimate, all_zero_p_value, interval, simultaneous_critical_value
from oddshift.estimation.influence import Estimator, require_positivity
from oddshift.estimation.moments import Moments
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Observations, Sample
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
    difference_band: Band | None = None
    ratio: Estimate | None = None
    per_person_moved: Estimate | None = None
    arm_shares: tuple[Estimate, ...] = ()


@dataclass(frozen=True)
class Evaluation:
    baseline: PolicyValue
    results: tuple[PolicyValue, ...]
    no_effect_p_value: float | None


@dataclass(frozen=True)
class Estimates:
    """The baseline's entry of `changes` and `moved` is its own value and treated share; the rest are differences.

    `arm_shares` and their variances have the shape (policies, every arm).
    """

    changes: Floats
    covariance: Floats
    moved: Floats
    moved_variance: Floats
    moved_with_change: Floats
    arm_shares: Floats
    arm_variances: Floats
    df: float


@dataclass(frozen=True)
class Support:
    """Each policy's effective sample size and unsupported share, among the rows `seen`."""

    sizes: Floats
    unsupported: Floats
    seen: Observations


def estimates_from(moments: Moments, of_arms: Moments | None = None) -> Estimates:
    """From the moments that `Totals` describes."""
    (changes, moved), (moved_variance, with_change, with_baseline) = moments.mean.reshape(2, -1), moments.others
    treated, variances = moved + moved[0], moved_variance + 2 * with_baseline + moved_variance[0]
    treated[0], variances[0] = moved[0], moved_variance[0]
    by_arm = treated[:, None], variances[:, None]
    if of_arms:
        by_arm = of_arms.mean.reshape(len(moved), -1), of_arms.covariance.reshape(len(moved), -1)
    shares = np.column_stack([1 - treated, by_arm[0]]), np.column_stack([variances, by_arm[1]])
    return Estimates(changes, moments.covariance, moved, moved_variance, with_change, *shares, moments.df)


def doubt_of_correction(arm_shares: Floats, sample: Sample, rows: Ints | None) -> Floats | float:
    """What doubt about the models' error adds to the covariance: the more, the more people a policy moves."""
    if not (error := sample.nuisances.error):
        return 0.0
    seen = sample.observations if rows is None else sample.observations[rows]
    current = seen.arm_shares
    if sample.members is not None:
        current = current * ((np.arange(seen.arms) > 0) == (sample.population == "treated"))
    moved = arm_shares - arm_shares[0]
    moved[0] = arm_shares[0] - current / current.sum()
    return (moved * error.doubt) @ (moved * error.doubt).T


def band_around(estimate: Estimate, multiplier: float | None, low: float, high: float) -> Band | None:
    if multiplier is None or estimate.std_error is None:
        return None
    return Band(*np.clip(estimate.estimate + multiplier * estimate.std_error * np.array([-1, 1]), low, high).tolist())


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
    found = estimates_from(totals.changes.finish(), totals.arm_shares.finish() if totals.arm_shares else None)
    covariance = found.covariance + doubt_of_correction(found.arm_shares, sample, rows)
    # The plug-in estimators have no valid interval with learned nuisances.
    found = replace(found, covariance=covariance, df=found.df if estimator == "one_step" else 0)
    support = Support(totals.effective_sizes(), totals.unsupported_shares(), sample.observations)
    return summarise(
        found, support, sample.observations.outcome_is_share and estimator == "one_step", level, simultaneous
    )


def summarise(found: Estimates, support: Support, bounded: bool, level: float, simultaneous: bool) -> Evaluation:
    """`bounded` values lie from 0 to 1."""
    changes, of_changes, df = found.changes, found.covariance, found.df
    add_baseline = np.eye(len(changes))
    add_baseline[:, 0] = 1
    values, of_values = add_baseline @ changes, add_baseline @ of_changes @ add_baseline.T
    value_reach = change_reach = p_value = None
    if simultaneous and df >= 1:
        rounding = 1e-14 * float(abs(values[0]) + np.sqrt(max(of_values[0, 0], 0) * len(support.seen)))
        value_reach, change_reach = (
            simultaneous_critical_value(covariance[1:, 1:], df, level, rounding)
            for covariance in (of_values, of_changes)
        )
        p_value = all_zero_p_value(changes[1:], of_changes[1:, 1:], df, rounding)

    low, high = (0.0, 1.0) if bounded else (-np.inf, np.inf)
    spread = float(np.nanstd(support.seen.outcome)) if support.unsupported.any() else 0.0

    def result(index: int) -> PolicyValue:
        value = interval(values[index], of_values[index, index], df, level)
        difference = (
            interval(changes[index], of_changes[index, index], df, level) if index else interval(0, 0, df, level)
        )
        means, variances = found.arm_shares[index], found.arm_variances[index]
        shares = [interval(m, v, df, level).within(0.0, 1.0) for m, v in zip(means, variances, strict=True)]
        treated = found.moved[0] + (found.moved[index] if index else 0)
        ratio = each = None
        if index:
            pair, together = [0, index], found.moved_with_change[index]
            ratio = ratio_to_baseline(changes[pair], of_changes[np.ix_(pair, pair)], df, level)
            covariance = np.array([[of_changes[index, index], together], [together, found.moved_variance[index]]])
            each = per_person_moved(np.array([changes[index], found.moved[index]]), covariance, df, level)
        return PolicyValue(
            value=value.within(low, high),
            difference=difference.within(-high, high),
            treated_share=interval(treated, variances[0], df, level).within(0.0, 1.0),
            band=band_around(value, value_reach, low, high),
            effective_sample_size=float(support.sizes[index]),
            unsupported_share=float(support.unsupported[index]),
            extrapolation=float(support.unsupported[index]) * spread,
            difference_band=band_around(difference, change_reach, -high, high),
            ratio=ratio,
            per_person_moved=each,
            arm_shares=tuple(shares),
        )

    return Evaluation(result(0), tuple(result(index) for index in range(1, len(changes))), p_value)
