"""The weights that make the arms alike, and how alike they are on one column.

Each weighting has a target population h(x), and a row that took arm A weighs h / π_A:

    overlap     h = 1 / Σ(1/πₐ), which for two arms is π(1 − π)
    everyone    h = 1
    treated     h = 1 − π₀, the chance of any treatment
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import NO_OVERLAP, Sample

BalanceWeighting = Literal["overlap", "everyone", "treated"]
# Guard: a chance of zero is taken as this, which leaves the row's like with no weight on the other arms.
_NO_CHANCE = 1e-200


def balancing_weights(sample: Sample, weighting: BalanceWeighting) -> Floats:
    """With the sampling weights. Chances that are divided by are held to the floors that an evaluation uses."""
    seen = sample.observations
    if weighting == "overlap":
        inverses = 1 / np.maximum(over_repeats(with_reference(sample.nuisances.propensities)), _NO_CHANCE)
        weights = inverses[seen.taken, np.arange(len(seen))] / inverses.sum(axis=0)
        return seen.shares * np.where(weights > 1e-100, weights, 0)
    among = replace(sample, population=weighting)
    chances = assignment_of(seen).chance_taken(among, NO_OVERLAP)
    return seen.shares * over_repeats(1 / np.where(chances > 0, chances, np.inf))


def effective_people(weights: Floats, seen: Observations) -> Floats:
    """For each arm, how many equally weighted people these weights are worth."""
    squares = weights**2 if seen.counts is None else weights**2 / seen.counts
    sums, sums_of_squares = (np.bincount(seen.taken, each, seen.arms) for each in (weights, squares))
    return sums**2 / np.where(sums_of_squares > 0, sums_of_squares, np.inf)


def arm_means(values: Floats, weights: Floats, seen: Observations) -> Floats:
    """Of the values that are not NaN. An arm that has none has NaN."""
    weights = np.where(np.isnan(values), 0, weights)
    mass = np.bincount(seen.taken, weights, seen.arms)
    return np.bincount(seen.taken, weights * np.nan_to_num(values), seen.arms) / np.where(mass > 0, mass, np.nan)


@dataclass(frozen=True)
class ArmSummary:
    """One column by arm, with NaN for what an arm's rows cannot show. `present` counts people, unweighted."""

    present: Floats
    mean: Floats
    variance: Floats
    weighted_mean: Floats

    def differences(self, means: Floats) -> Floats:
        """Each arm's mean less the reference's, over the two arms' pooled deviation before any balancing."""
        pooled = np.sqrt((self.variance + self.variance[0]) / 2)
        gaps = means - means[0]
        return np.where(gaps == 0, 0, gaps / np.where(pooled > 0, pooled, np.nan))


def summarise_arms(values: Floats, is_share: bool, seen: Observations, weights: Floats) -> ArmSummary:
    """A share's variance is p(1 − p), and a number's is the unbiased one."""
    is_present = ~np.isnan(values)
    # Measured from one of the values, a column that never varies has a variance of exactly zero.
    origin = values[is_present][0] if is_present.any() else 0.0
    mean = arm_means(values - origin, seen.shares, seen)
    variance = arm_means((values - origin - mean[seen.taken]) ** 2, seen.shares, seen)
    # What is left of a column that is constant within an arm is rounding.
    variance = np.where(variance <= (1e-12 * mean) ** 2, 0, variance)
    if not is_share:
        people = effective_people(seen.shares * is_present, seen)
        variance *= people / np.where(people > 1 + 1e-9, people - 1, np.nan)
    present = np.bincount(seen.taken, is_present if seen.counts is None else is_present * seen.counts, seen.arms)
    return ArmSummary(present * 1.0, origin + mean, variance, origin + arm_means(values - origin, weights, seen))
