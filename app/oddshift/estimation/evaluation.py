"""Values of policies, with their intervals, their bands and the test of no effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.bounds import held_difference, held_shares
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.contrasts import per_person_moved, ratio_to_baseline
from oddshift.estimation.inference import Estimate, all_zero_p_value, interval, simultaneous_critical_value
from oddshift.estimation.influence import Estimator, require_positivity
from oddshift.estimation.moments import Moments
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Observations, Sample
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.estimation.totals import total_scores


@dataclass(frozen=True)
class Band:
    lower: float
    upper: float


@dataclass(frozen=True)
class PolicyValue:
    """`unsupported_share` is the share of the population moved to a treatment that their like almost never had.

    `extrapolation` is how far the value would move if those people's outcomes were off by a standard deviation.
    `beyond_range` is how far the value of a yes/no outcome fell outside 0 to 1 before it was held.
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
    beyond_range: float = 0.0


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
    reach = multiplier * estimate.std_error
    lower, upper = estimate.estimate - reach, estimate.estimate + reach
    if estimate.lower is not None and estimate.upper is not None:
        # The interval of an estimate that was held in range is lopsided.
        lower, upper = min(lower, estimate.lower), max(upper, estimate.upper)
    return Band(max(lower, low), min(upper, high))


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
    has_interval = estimator == "one_step" and not has_thin_overlap(sample, rows)
    found = replace(found, covariance=covariance, df=found.df if has_interval else 0)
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

    estimated = [interval(value, of_values[index, index], df, level) for index, value in enumerate(values)]
    shares = held_shares(found.arm_shares)
    # What holding the shares in range has done to each treated share.
    nudges = found.arm_shares[:, 0] - shares[:, 0]

    def share(index: int, arm: int) -> Estimate:
        unheld = interval(found.arm_shares[index, arm], found.arm_variances[index, arm], df, level)
        return unheld.moved_to(float(shares[index, arm])).within(0.0, 1.0)

    def result(index: int) -> PolicyValue:
        value = estimated[index].within(low, high)
        difference, ratio, each = interval(0, 0, df, level), None, None
        treated = interval(
            found.moved[0] + (found.moved[index] if index else 0), found.arm_variances[index, 0], df, level
        )
        if index:
            difference = interval(changes[index], of_changes[index, index], df, level)
            if bounded:
                difference = held_difference(difference, estimated[index], estimated[0])
            pair, together = [0, index], found.moved_with_change[index]
            means = np.array([np.clip(values[0], low, high), difference.estimate])
            ratio = ratio_to_baseline(means, of_changes[np.ix_(pair, pair)], df, level)
            means = np.array([difference.estimate, found.moved[index] + nudges[index] - nudges[0]])
            covariance = np.array([[of_changes[index, index], together], [together, found.moved_variance[index]]])
            each = per_person_moved(means, covariance, df, level)
        return PolicyValue(
            value=value,
            difference=difference,
            treated_share=treated.moved_to(treated.estimate + float(nudges[index])).within(0.0, 1.0),
            band=band_around(value, value_reach, low, high),
            effective_sample_size=float(support.sizes[index]),
            unsupported_share=float(support.unsupported[index]),
            extrapolation=float(support.unsupported[index]) * spread,
            difference_band=band_around(difference, change_reach, -high, high),
            ratio=ratio,
            per_person_moved=each,
            arm_shares=tuple(share(index, arm) for arm in range(shares.shape[1])),
            beyond_range=abs(estimated[index].estimate - value.estimate),
        )

    return Evaluation(result(0), tuple(result(index) for index in range(1, len(changes))), p_value)
