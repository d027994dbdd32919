"""Values of policies, with their intervals, their bands and the test of no effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.contrasts import per_person_moved, ratio_to_baseline
from oddshift.estimation.inference import Estimate, all_zero_p_value, interval, simultaneous_critical_value
from oddshift.estimation.influence import Estimator, require_positivity
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.totals import Totals, total_scores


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
class _Estimates:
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


def _estimates(totals: Totals) -> _Estimates:
    moments = totals.changes.finish()
    (changes, moved), (moved_variance, with_change, with_baseline) = moments.mean.reshape(2, -1), moments.others
    treated, variances = moved + moved[0], moved_variance + 2 * with_baseline + moved_variance[0]
    treated[0], variances[0] = moved[0], moved_variance[0]
    by_arm = treated[:, None], variances[:, None]
    if totals.arm_shares:
        found = totals.arm_shares.finish()
        by_arm = found.mean.reshape(len(moved), -1), found.covariance.reshape(len(moved), -1)
    shares = np.column_stack([1 - treated, by_arm[0]]), np.column_stack([variances, by_arm[1]])
    return _Estimates(changes, moments.covariance, moved, moved_variance, with_change, *shares, moments.df)


def _doubt_of_correction(arm_shares: Floats, sample: Sample, rows: Ints | None) -> Floats | float:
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


def _band(estimate: Estimate, multiplier: float | None, low: float, high: float) -> Band | None:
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
    found, sizes, unsupported = _estimates(totals), totals.effective_sizes(), totals.unsupported_shares()

    changes, of_changes = found.changes, found.covariance + _doubt_of_correction(found.arm_shares, sample, rows)
    add_baseline = np.eye(len(everyone))
    add_baseline[:, 0] = 1
    values, of_values = add_baseline @ changes, add_baseline @ of_changes @ add_baseline.T
    # The plug-in estimators have no valid interval with learned nuisances.
    df = found.df if estimator == "one_step" else 0
    value_reach = change_reach = p_value = None
    if simultaneous and df >= 1:
        rounding = 1e-14 * float(abs(values[0]) + np.sqrt(max(of_values[0, 0], 0) * len(sample)))
        value_reach, change_reach = (
            simultaneous_critical_value(covariance[1:, 1:], df, level, rounding)
            for covariance in (of_values, of_changes)
        )
        p_value = all_zero_p_value(changes[1:], of_changes[1:, 1:], df, rounding)

    bounded = sample.observations.outcome_is_share and estimator == "one_step"
    low, high = (0.0, 1.0) if bounded else (-np.inf, np.inf)
    spread = float(np.nanstd(sample.observations.outcome)) if unsupported.any() else 0.0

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
            band=_band(value, value_reach, low, high),
            effective_sample_size=float(sizes[index]),
            unsupported_share=float(unsupported[index]),
            extrapolation=float(unsupported[index]) * spread,
            difference_band=_band(difference, change_reach, -high, high),
            ratio=ratio,
            per_person_moved=each,
            arm_shares=tuple(shares),
        )

    return Evaluation(result(0), tuple(result(index) for index in range(1, len(everyone))), p_value)
