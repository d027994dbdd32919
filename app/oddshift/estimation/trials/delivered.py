"""What a policy achieved: the difference between its people and those held out, by what was drawn for them.

With r = Y − m, where m is what an earlier model expects of each person under the policy or under current practice, the
estimate is the AIPW difference of a trial:

    mean(m₁ − m₀) + mean(r₁ among the policy's people) − mean(r₀ among the held out)

The models only narrow the interval. It is valid however wrong they are.
"""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.inference import Estimate, critical_value, interval
from oddshift.estimation.moments import ScoreAccumulator, accumulated
from oddshift.estimation.observations import Observations
from oddshift.estimation.tallies import FewValues
from oddshift.estimation.trials.anytime import anytime_multiple

# With fewer outcomes than this in either group, the normal approximation is not to be trusted.
LEAST_IN_A_GROUP = 30
# The same, for outcomes that differ from the commonest one, expected in the smaller group.
_LEAST_UNUSUAL = 5


@dataclass(frozen=True)
class Delivered:
    """`estimate` has the interval for a single look. The other two limits hold for every look at once."""

    estimate: Estimate
    anytime_lower: float | None
    anytime_upper: float | None
    people: int


@dataclass(frozen=True)
class Expected:
    """Each person's expected outcome under the arm that was drawn for them, and under current practice."""

    under_policy: Floats
    held_out: Floats


@dataclass(frozen=True)
class TrialSums:
    """What the estimate needs of some people who have an outcome. It adds up over blocks of them.

    `groups` are the policy's people and then the held out, with None for one that is empty. Each has the joint sums of
    the outcome, what is expected under the policy, and what is expected under each of some other arms.
    """

    groups: list[ScoreAccumulator | None]
    sizes: Ints
    outcomes: FewValues

    @classmethod
    def of(cls, outcome: Floats, held_out: Bools, under_policy: Floats, by_arm: Floats) -> "TrialSums":
        """Outcomes that are NaN are left out."""
        known, columns = ~np.isnan(outcome), np.vstack([outcome, under_policy, by_arm])
        blocks = [columns[:, known & group] for group in (~held_out, held_out)]
        groups = [
            accumulated(block, Observations(*np.zeros((2, block.shape[1])))) if block.size else None for block in blocks
        ]
        return cls(groups, np.array([block.shape[1] for block in blocks]), FewValues.of(outcome[known]))

    @property
    def is_enough(self) -> bool:
        smaller, unusual = self.sizes.min(), self.outcomes.unusual / self.outcomes.people
        return bool(smaller >= LEAST_IN_A_GROUP and smaller * unusual >= _LEAST_UNUSUAL)


def score_variance(of_policy: float, of_held_out: float, holdout: float) -> float:
    """That of one person's score, from the variances of the two groups' residuals.

    A small group can look calm by chance, as when a rare event has not yet come. So it gets at least the pooled one.
    """
    pooled = (1 - holdout) * of_policy + holdout * of_held_out
    if holdout <= 0.5:
        return of_policy / (1 - holdout) + max(of_held_out, pooled) / holdout
    return max(of_policy, pooled) / (1 - holdout) + of_held_out / holdout


def delivered(outcome: Floats, held_out: Bools, expected: Expected, planned: int, level: float) -> Delivered | None:
    """For people who are all in memory."""
    sums = TrialSums.of(outcome, held_out, expected.under_policy, expected.held_out[None])
    return delivered_from(sums, np.ones(1), planned, level)


def delivered_from(sums: TrialSums, shares: Floats, planned: int, level: float) -> Delivered | None:
    """`shares` mix the arms into what is expected of the held out. None where either group has no outcome."""
    (of_policy, of_held_out), sizes, people = sums.groups, sums.sizes, int(sums.sizes.sum())
    if of_policy is None or of_held_out is None:
        return None
    outcome, under_policy = np.eye(2, 2 + len(shares))
    otherwise = np.append([0, 0], shares)
    # For each group, the modelled difference and then the residual.
    by_group = [(of_policy.finish(), under_policy), (of_held_out.finish(), otherwise)]
    contrasts = [np.array([under_policy - otherwise, outcome - expected]) for _, expected in by_group]
    modelled, residuals = np.array([own @ found.mean for own, (found, _) in zip(contrasts, by_group, strict=True)]).T
    mean_modelled = float(np.average(modelled, weights=sizes))
    difference = mean_modelled + float(residuals[0] - residuals[1])
    if not sums.is_enough:
        return Delivered(Estimate(difference), None, None, people)

    of_means = np.array([own @ found.covariance @ own.T for own, (found, _) in zip(contrasts, by_group, strict=True)])
    own, others = of_means * (sizes**2.0 / (sizes - 1))[:, None, None]
    # What the modelled differences add: their own variance, and their covariance with each group's residuals.
    of_modelled = np.average(of_means[:, 0, 0] * sizes + (modelled - mean_modelled) ** 2, weights=sizes)
    added = max(of_modelled + 2 * (own[0, 1] - others[0, 1]), 0)
    variance = score_variance(own[1, 1], others[1, 1], sizes[1] / people) + added
    df = int(sizes.min()) - 1
    fixed = interval(difference, variance / people, df, level)
    for_small_groups = critical_value(level, df) / critical_value(level, np.inf)
    reach = anytime_multiple(people, planned, level) * for_small_groups * float(np.sqrt(variance / people))
    return Delivered(fixed, difference - reach, difference + reach, people)


def is_below_promise(found: Delivered, promised: Estimate, higher_is_better: bool, planned: int, level: float) -> bool:
    """Whether it falls short by more than chance, in the trial and in the study that made the promise, explains."""
    if found.anytime_upper is None or found.estimate.std_error is None:
        return False
    shortfall = (promised.estimate - found.estimate.estimate) * (1 if higher_is_better else -1)
    one_sided = anytime_multiple(found.people, planned, max(2 * level - 1, 0.01)) * found.estimate.std_error
    of_both = np.hypot(one_sided, critical_value(level, np.inf) * (promised.std_error or 0))
    return bool(shortfall > max(of_both, found.anytime_upper - found.estimate.estimate))
