"""How far a hidden confounder of a given strength could move a difference (Chernozhukov and others, 2022).

Each policy is taken as a rule on the covariates. With rₐ = dₐ/πₐ, sₐ the score of an arm's share, and g and Δs the
policy's less the baseline's:

    σ² = mean (Y − μ_A)²        ν² = mean[2 Σ gₐΔsₐ − g_A²]        B = √(σ²ν²)
    bounds = difference ∓ |ρ| √(cf_y · cf_d / (1 − cf_d)) B

The score of ν² is Σ πₐgₐ² with its first-order correction. For an incremental policy rₐ = δₐ/D, which is finite where
πₐ is 0. Arrays by arm here hold the reference too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import brentq

from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.inference import Estimate
from oddshift.estimation.influence import Shift, policy_shift
from oddshift.estimation.moments import Moments, ScoreAccumulator, accumulated
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample

# The correction to ν² is heavy-tailed and only ever too low. Where it takes off more than this, it is left out.
_MOST_CORRECTION = 0.5


@dataclass(frozen=True)
class Strength:
    cf_y: float
    cf_d: float
    rho: float = 1.0

    @property
    def factor(self) -> float:
        return abs(self.rho) * float(np.sqrt(self.cf_y * self.cf_d / (1 - self.cf_d)))


@dataclass(frozen=True)
class Sensitivity:
    """The limits, and their robustness value, are None where the difference has no interval."""

    lower: float
    upper: float
    lower_limit: float | None
    upper_limit: float | None
    robustness_value: float
    robustness_value_of_limit: float | None
    scale: float


@dataclass(frozen=True)
class Reweighting:
    """A policy's r and s."""

    ratios: Floats
    shares: Floats

    @classmethod
    def of_rule(cls, probabilities: Floats, sample: Sample, floor: float) -> "Reweighting":
        """For a policy that states its chances."""
        assignment = assignment_of(sample.observations)
        chances, wanted = assignment.weighting_chances(sample), with_reference(probabilities)
        if sample.members is not None:
            likely = chances[0] if sample.population == "control" else 1 - chances[0]
            chances = np.divide(chances, likely, out=np.full(chances.shape, np.inf), where=likely > 0)
        chances = np.maximum(chances, assignment.floors(sample, floor)[:, None, None])
        return cls(wanted / np.where(chances > 0, chances, np.inf), wanted)

    @classmethod
    def of(cls, policy: Policy, shift: Shift, frame: Frame, sample: Sample, floor: float) -> "Reweighting":
        if isinstance(policy, DirectPolicy):
            return cls.of_rule(shift.probabilities, sample, floor)
        chances, taken = with_reference(sample.nuisances.propensities), with_reference(sample.observations.assigned)
        if sample.members is not None:
            is_member = (np.arange(len(chances)) > 0) == (sample.population == "treated")
            return cls(is_member[:, None, None] * np.ones(chances.shape), taken)
        deltas, wanted = np.ones(chances.shape), with_reference(shift.probabilities)
        deltas[1:] = np.atleast_2d(policy.odds_ratio(frame, len(sample)))[:, None, :]
        return cls(deltas / (deltas * chances).sum(axis=0), wanted + shift.weight * (taken - wanted))

    def squares(self, baseline: "Reweighting", sample: Sample) -> Floats:
        """Two scores of ν² for each row: with its correction, and without."""
        gaps, seen = self.ratios - baseline.ratios, sample.observations
        own = seen.own(gaps[1:], gaps[0]) ** 2
        moved = (gaps * (self.shares - baseline.shares)).sum(axis=0)
        if sample.members is not None:
            moved *= sample.members
        return over_repeats(np.array(assignment_of(seen).squared_weights(sample, gaps, own, moved)))


def _is_trusted(corrected: float, plain: float) -> bool:
    return corrected >= (1 - _MOST_CORRECTION) * plain


def _noise_scores(sample: Sample) -> tuple[Floats, Floats]:
    """σ² is the quotient of their means. A confounder can explain nothing of the noise that censoring adds."""
    errors = np.nan_to_num(sample.observations.outcome - sample.fitted) ** 2
    if sample.observations.added_variance is not None:
        errors -= sample.observations.added_variance
    return over_repeats(errors * sample.presence), over_repeats(sample.presence)


def _equal_strengths(factor: float, rho: float) -> float:
    """The cf_y = cf_d that has this factor."""
    if factor == 0:
        return 0.0
    return 2 / (1 + float(np.hypot(1, 2 * rho / factor)))


def sum_for_bounds(changes: Floats, squares: Floats, sample: Sample) -> ScoreAccumulator:
    """All that the bounds need of a block of rows. `changes` are their scores of the difference."""
    members = np.ones(len(sample)) if sample.members is None else sample.members
    return accumulated(np.array([changes, *_noise_scores(sample), *squares, members]), sample.observations)


def bound_difference(
    difference: Estimate, changes: Floats, squares: Floats, sample: Sample, strength: Strength, level: float
) -> Sensitivity:
    """For rows that are all in memory."""
    sums = sum_for_bounds(changes, squares, sample)
    return bounds_from(difference, sums, sample.observations.outcome_is_share, strength, level)


def _with_one_square(moments: Moments) -> Moments:
    """Drops the score of ν² that is not to be used."""
    kept = [0, 1, 2, 3 if _is_trusted(*moments.mean[3:5]) else 4, 5]
    return Moments(moments.mean[kept], moments.covariance[np.ix_(kept, kept)], moments.df)


def bounds_from(
    difference: Estimate, sums: ScoreAccumulator, is_share: bool, strength: Strength, level: float
) -> Sensitivity:
    """The limits are one-sided, by the delta method. `is_share` says that every outcome is 0 or 1."""
    moments = _with_one_square(sums.finish())
    change, noise, present, weights, share = moments.mean.tolist()
    scale, slopes = float(np.sqrt(max(noise / present * weights, 0))) / share, np.zeros(len(moments.mean))
    if scale > 0:
        slopes = scale * np.array([0, 0.5 / noise, -0.5 / present, 0.5 / weights, -1 / share])
    together = np.array([1, 0, 0, 0, -change / share]) / share @ moments.covariance @ slopes
    of_scale, estimate = slopes @ moments.covariance @ slopes, difference.estimate

    def limit(factor: float, side: float) -> float:
        variance = (difference.std_error or 0) ** 2 + 2 * side * factor * together + factor**2 * of_scale
        return estimate + side * (factor * scale + reach * float(np.sqrt(max(variance, 0))))

    reach = float(special.stdtrit(max(moments.df, 1), level))
    # The factors at which the bound nearer zero, and its limit, reach it.
    towards_zero = -float(np.sign(estimate))
    erasing = blurring = 0.0 if estimate == 0 else abs(estimate) / scale if scale else np.inf
    if limit(0, towards_zero) * estimate <= 0:
        blurring = 0.0
    elif scale and limit(erasing, towards_zero) * estimate < 0:
        blurring = brentq(limit, 0, erasing, (towards_zero,), xtol=1e-12 * erasing)
    most, has_limits = 1.0 if is_share else np.inf, difference.std_error is not None
    bounds = [estimate + side * strength.factor * scale for side in (-1, 1)]
    lower, upper, *limits = np.clip([*bounds, limit(strength.factor, -1), limit(strength.factor, 1)], -most, most)
    return Sensitivity(
        float(lower),
        float(upper),
        float(limits[0]) if has_limits else None,
        float(limits[1]) if has_limits else None,
        _equal_strengths(erasing, strength.rho),
        _equal_strengths(blurring, strength.rho) if has_limits else None,
        scale,
    )


def benchmark_strength(
    policy: Policy, baseline: Policy, frame: Frame, full: Sample, short: Sample, floor: float
) -> tuple[float, float]:
    """The cf_y and cf_d of the covariates that `short` was fitted without.

    They are to it what a hidden confounder is to the fit, so both policies stay the rules that they are under `short`.
    """
    floor = max(floor, NO_OVERLAP)
    shifts = [policy_shift(each, frame, short, floor) for each in (policy, baseline)]

    def sizes(sample: Sample) -> tuple[float, float]:
        own, other = (
            Reweighting.of_rule(shift.probabilities, sample, floor)
            if sample.members is None
            else Reweighting.of(each, shift, frame, sample, floor)
            for each, shift in zip((policy, baseline), shifts, strict=True)
        )
        noise, present = map(sample.observations.mean, _noise_scores(sample))
        corrected, plain = map(sample.observations.mean, own.squares(other, sample))
        return noise / present, corrected if _is_trusted(corrected, plain) else plain

    def excess(larger: float, smaller: float) -> float:
        return 0.0 if larger <= smaller else 1.0 if larger >= 2 * smaller else larger / smaller - 1

    (noise, weights), (short_noise, short_weights) = sizes(full), sizes(short)
    return excess(short_noise, noise), excess(weights, short_weights)
