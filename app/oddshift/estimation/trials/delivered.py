"""What a policy achieved: the difference between its people and those held out, by what was drawn for them.

With r = Y − m, where m is what an earlier model expects of each person under the policy or under current practice, the
estimate is the AIPW difference of a trial:

    mean(m₁ − m₀) + mean(r₁ among the policy's people) − mean(r₀ among the held out)

The models only narrow the interval. It is valid however wrong they are.
"""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.inference import Estimate, critical_value, interval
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


def _is_enough(outcome: Floats, held_out: Bools) -> bool:
    smaller = min(held_out.sum(), (~held_out).sum())
    unusual = np.mean(outcome != np.median(outcome))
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
    """Outcomes that are NaN are left out. None where either group has none."""
    known = ~np.isnan(outcome)
    outcome, held_out, people = outcome[known], held_out[known], int(known.sum())
    if held_out.all() or not held_out.any():
        return None
    under_policy, otherwise = expected.under_policy[known], expected.held_out[known]
    own, others = (outcome - under_policy)[~held_out], (outcome - otherwise)[held_out]
    modelled = under_policy - otherwise
    difference = float(modelled.mean() + own.mean() - others.mean())
    if not _is_enough(outcome, held_out):
        return Delivered(Estimate(difference), None, None, people)

    # What the modelled differences add: their own variance, and their covariance with each group's residuals.
    shared = np.cov(modelled[~held_out], own)[0, 1] - np.cov(modelled[held_out], others)[0, 1]
    variance = score_variance(own.var(ddof=1), others.var(ddof=1), held_out.mean()) + max(
        modelled.var() + 2 * shared, 0
    )
    df = min(len(own), len(others)) - 1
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
