"""The value of a learning procedure: each fold is scored under a policy that was learned without it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.inference import Estimate, interval, mean_interval
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.moments import moments_of
from oddshift.estimation.policies import CURRENT_PRACTICE, Policy
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.learning.problem import Problem


@dataclass(frozen=True)
class Nesting:
    """`scoring` predicts each fold from the others; `learning(k)` predicts the rows outside fold k without it."""

    folds: Ints
    scoring: Nuisances
    learning: Callable[[int], Nuisances]

    def training_problems(self, problem: Problem) -> Iterator[Problem]:
        for fold in range(int(self.folds.max()) + 1):
            part = problem[self.folds != fold]
            yield replace(part, sample=Sample(part.sample.observations, self.learning(fold)))


@dataclass(frozen=True)
class Performance:
    value: Estimate
    difference: Estimate
    treated_share: Estimate
    arm_shares: tuple[Estimate, ...] = ()


@dataclass(frozen=True)
class HeldOut:
    performance: Performance
    constraints: tuple[Estimate, ...]
    fold_policies: tuple[Policy, ...]


def held_out(problem: Problem, nesting: Nesting, policies: Sequence[Policy], level: float) -> HeldOut:
    """Always scores with the one-step estimator, the only one with a valid interval, whichever drove the search.

    Each fold's rows also shaped the other folds' policies, which makes the folds' errors move together. That
    covariance is at most the part of the variance that comes from the policy's instability, so the jackknife
    measure of that part is added: nothing for a stable policy, and a doubling for one that is pure noise.
    """
    sample = Sample(problem.sample.observations, nesting.scoring)
    problem, observations = replace(problem, sample=sample), sample.observations

    def scores_of(shift: Shift) -> Floats:
        return over_repeats(value_scores(shift, problem.valued, "one_step"))

    baseline = scores_of(problem.shift(CURRENT_PRACTICE))
    by_arm = sample.nuisances.propensities.shape
    joined = Shift(np.empty(by_arm), np.empty(by_arm[1:]), np.empty(by_arm))
    gain_sums, variance_sum = np.zeros(len(sample)), 0.0
    for fold, policy in enumerate(policies):
        shift, rows = problem.shift(policy), nesting.folds == fold
        for whole, part in zip(joined.parts, shift.parts, strict=True):
            whole[..., rows] = part[..., rows]
        gains = scores_of(shift) - baseline
        gain_sums += gains
        variance_sum += float(moments_of(gains[None, :], observations).covariance[0, 0])
    count = len(policies)
    of_mean_policy = float(moments_of(gain_sums[None, :] / count, observations).covariance[0, 0])
    instability = (count - 1) * max(variance_sum / count - of_mean_policy, 0.0)

    scores = scores_of(joined)
    moments = moments_of(np.array([scores, scores - baseline]), observations)
    variances = np.diag(moments.covariance) + min(instability, moments.covariance[1, 1])
    shares = [
        mean_interval(share, observations, level)
        for share in over_repeats(np.array([1 - joined.share, *joined.shares]))
    ]
    if error := sample.nuisances.error:
        moved = np.array([share.estimate for share in shares]) - observations.arm_shares
        variances += np.square(moved * error.doubt).sum()
    value, difference = (interval(moments.mean[i], variances[i], moments.df, level) for i in (0, 1))
    if problem.valued.observations.outcome_is_share:
        value, difference = value.within(0.0, 1.0), difference.within(-1.0, 1.0)
    treated = mean_interval(over_repeats(joined.share), observations, level).within(0.0, 1.0)
    return HeldOut(
        Performance(value, difference, treated, tuple(share.within(0.0, 1.0) for share in shares)),
        tuple(constraint.estimate(joined, sample, level) for constraint in problem.constraints),
        tuple(policies),
    )
