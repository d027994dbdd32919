"""From the means and covariances of policies' scores to what is reported of each: intervals, bands and contrasts."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import of_each_treated_arm
from oddshift.estimation.bounds import held_difference, held_shares
from oddshift.estimation.columns import Floats
from oddshift.estimation.contrasts import e_values, per_person_moved, ratio_to_baseline
from oddshift.estimation.inference import Estimate, all_zero_p_value, interval, simultaneous_critical_value
from oddshift.estimation.moments import NO_MOMENTS, Moments
from oddshift.estimation.tallies import OutcomeTally

_CANCELLED = 1e-12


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
    e_value: float | None = None
    e_value_of_limit: float | None = None


@dataclass(frozen=True)
class Evaluation:
    baseline: PolicyValue
    results: tuple[PolicyValue, ...]
    no_effect_p_value: float | None


@dataclass(frozen=True)
class Estimates:
    """The baseline's entry of `changes` and `moved` is its own value and treated share; the rest are differences.

    `arm_shares` and their variances have the shape (policies, every arm). With a `df` under 1 there are no intervals.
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
    """Each policy's effective sample size and unsupported share, among the rows that have these `outcomes`."""

    sizes: Floats
    unsupported: Floats
    outcomes: OutcomeTally


def estimates_from(moments: Moments, of_arms: Moments = NO_MOMENTS) -> Estimates:
    """Names the parts of the moments that `Totals` describes. `of_arms` are those of the separate arms' shares."""
    changes, moved = moments.mean.reshape(2, -1)
    moved_variance, moved_with_change, moved_with_baseline = moments.others

    treated = moved + moved[0]
    treated_variance = moved_variance + 2 * moved_with_baseline + moved_variance[0]
    # Where a share is the same for everyone those three cancel, and rounding must not pass for a variance.
    treated_variance[treated_variance < _CANCELLED * moved_variance[0]] = 0
    treated[0], treated_variance[0] = moved[0], moved_variance[0]
    shares = of_each_treated_arm(treated, of_arms.mean.reshape(len(moved), -1))
    variances = of_each_treated_arm(treated_variance, of_arms.covariance.reshape(len(moved), -1))
    return Estimates(
        changes=changes,
        covariance=moments.covariance,
        moved=moved,
        moved_variance=moved_variance,
        moved_with_change=moved_with_change,
        arm_shares=np.column_stack([1 - treated, shares]),
        arm_variances=np.column_stack([treated_variance, variances]),
        df=moments.df,
    )


def band_around(estimate: Estimate, multiplier: float | None, low: float, high: float) -> Band | None:
    """So many standard errors either side of the estimate, from `low` to `high` at most."""
    if multiplier is None or estimate.std_error is None:
        return None
    reach = multiplier * estimate.std_error
    lower, upper = estimate.estimate - reach, estimate.estimate + reach
    if estimate.lower is not None and estimate.upper is not None:
        # The interval of an estimate that was held in range is lopsided.
        lower, upper = min(lower, estimate.lower), max(upper, estimate.upper)
    return Band(max(lower, low), min(upper, high))


class _Summary:
    """Policies are numbered from the baseline, which is 0."""

    def __init__(self, found: Estimates, support: Support, bounded: bool, level: float, simultaneous: bool) -> None:
        self._found, self._support, self._bounded, self._level = found, support, bounded, level
        self._range = (0.0, 1.0) if bounded else (-np.inf, np.inf)

        # A policy's value is the baseline's plus its difference.
        add_baseline = np.eye(len(found.changes))
        add_baseline[:, 0] = 1
        values = add_baseline @ found.changes
        of_values = add_baseline @ found.covariance @ add_baseline.T
        self._values = list(map(self._interval, values, np.diag(of_values)))

        self._shares = held_shares(found.arm_shares)
        # What holding the shares in range has added to each policy's treated share.
        self._nudges = found.arm_shares[:, 0] - self._shares[:, 0]

        # The bands' half-widths, in standard errors.
        self._value_reach: float | None = None
        self._change_reach: float | None = None
        self.p_value: float | None = None
        if simultaneous and found.df >= 1:
            # Anything smaller than this is rounding, and not variation.
            negligible = 1e-14 * float(abs(values[0]) + np.sqrt(max(of_values[0, 0], 0) * support.outcomes.rows))
            of_changes = found.covariance[1:, 1:]
            self._value_reach = simultaneous_critical_value(of_values[1:, 1:], found.df, level, negligible)
            self._change_reach = simultaneous_critical_value(of_changes, found.df, level, negligible)
            self.p_value = all_zero_p_value(found.changes[1:], of_changes, found.df, negligible)

    def _interval(self, mean: float, variance: float) -> Estimate:
        return interval(mean, variance, self._found.df, self._level)

    def _difference(self, policy: int) -> Estimate:
        if policy == 0:
            return self._interval(0, 0)
        difference = self._interval(self._found.changes[policy], self._found.covariance[policy, policy])
        return held_difference(difference, self._values[policy], self._values[0]) if self._bounded else difference

    def _ratio(self, policy: int, difference: Estimate) -> Estimate | None:
        means = np.array([np.clip(self._values[0].estimate, *self._range), difference.estimate])
        covariance = self._found.covariance[np.ix_([0, policy], [0, policy])]
        return ratio_to_baseline(means, covariance, self._found.df, self._level)

    def _per_person_moved(self, policy: int, difference: Estimate) -> Estimate | None:
        found = self._found
        moved = found.moved[policy] + self._nudges[policy] - self._nudges[0]
        together = found.moved_with_change[policy]
        covariance = np.array([[found.covariance[policy, policy], together], [together, found.moved_variance[policy]]])
        return per_person_moved(np.array([difference.estimate, moved]), covariance, found.df, self._level)

    def _treated_share(self, policy: int) -> Estimate:
        found = self._found
        share = found.moved[0] + found.moved[policy] if policy else found.moved[0]
        unheld = self._interval(share, found.arm_variances[policy, 0])
        return unheld.moved_to(unheld.estimate + float(self._nudges[policy])).within(0.0, 1.0)

    def _arm_share(self, policy: int, arm: int) -> Estimate:
        unheld = self._interval(self._found.arm_shares[policy, arm], self._found.arm_variances[policy, arm])
        return unheld.moved_to(float(self._shares[policy, arm])).within(0.0, 1.0)

    def of(self, policy: int) -> PolicyValue:
        low, high = self._range
        value, difference = self._values[policy].within(low, high), self._difference(policy)
        unsupported = float(self._support.unsupported[policy])
        ratio = self._ratio(policy, difference) if policy else None
        e_value, e_value_of_limit = e_values(ratio if self._bounded else None)
        return PolicyValue(
            value=value,
            difference=difference,
            treated_share=self._treated_share(policy),
            band=band_around(value, self._value_reach, low, high),
            effective_sample_size=float(self._support.sizes[policy]),
            unsupported_share=unsupported,
            extrapolation=unsupported * self._support.outcomes.spread,
            difference_band=band_around(difference, self._change_reach, -high, high),
            ratio=ratio,
            e_value=e_value,
            e_value_of_limit=e_value_of_limit,
            per_person_moved=self._per_person_moved(policy, difference) if policy else None,
            arm_shares=tuple(self._arm_share(policy, arm) for arm in range(self._shares.shape[1])),
            beyond_range=abs(self._values[policy].estimate - value.estimate),
        )


def summarise(found: Estimates, support: Support, bounded: bool, level: float, simultaneous: bool) -> Evaluation:
    """Gives every figure its interval. `bounded` values lie from 0 to 1; `simultaneous` asks for bands and the test."""
    summary = _Summary(found, support, bounded, level, simultaneous)
    baseline, *results = map(summary.of, range(len(found.changes)))
    return Evaluation(baseline, tuple(results), summary.p_value)
