"""The value of a learning procedure: each fold is scored under a policy that was learned without it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.bounds import held_difference
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.inference import Estimate, interval, mean_interval
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.moments import moments_of
from oddshift.estimation.policies import CURRENT_PRACTICE, Policy
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.estimation.sensitivity import Reweighting, Sensitivity, Strength, bound_difference
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.learning.problem import Problem
from oddshift.learning.uniform import targeting_scores


@dataclass(frozen=True)
class Nesting:
    """`scoring` predicts each fold from the others; `learning(k)` predicts the rows outside fold k without it."""

    folds: Ints
    scoring: Nuisances
    learning: Callable[[int], Nuisances]

    def training_problems(self, problem: Problem) -> Iterator[Problem]:
        """The problem without each fold. Each keeps the whole's correction for bias, and so has the same objective."""
        for fold in range(int(self.folds.max()) + 1):
            part = problem[self.folds != fold]
            sample = Sample(part.sample.observations, self.learning(fold))
            yield replace(part, sample=sample.with_error(problem.sample.nuisances.error))


@dataclass(frozen=True)
class Performance:
    value: Estimate
    difference: Estimate
    treated_share: Estimate
    arm_shares: tuple[Estimate, ...] = ()
    versus_uniform: Estimate | None = None
    sensitivity: Sensitivity | None = None


@dataclass(frozen=True)
class HeldOut:
    performance: Performance
    constraints: tuple[Estimate, ...]
    fold_policies: tuple[Policy, ...]


class _Pooled:
    """Scores of a gain, each row's under the policy of its own fold.

    Each fold's rows also shaped the other folds' policies, which makes the folds' errors move together. That
    covariance is at most the part of the variance that comes from the policy's instability, so the jackknife
    measure of that part is added: nothing for a stable policy, and a doubling for one that is pure noise.
    """

    def __init__(self, observations: Observations) -> None:
        self._seen, self.scores, self._sums = observations, np.empty(len(observations)), np.zeros(len(observations))
        self._variances: list[float] = []

    def _variance(self, scores: Floats) -> float:
        return float(moments_of(scores[None, :], self._seen).covariance[0, 0])

    def add(self, rows: Bools, scores: Floats) -> None:
        """`scores` are those of every row under the policy of the fold `rows`."""
        self.scores[rows] = scores[rows]
        self._sums += scores
        self._variances.append(self._variance(scores))

    def instability(self) -> float:
        count = len(self._variances)
        spread = (count - 1) * max(float(np.mean(self._variances)) - self._variance(self._sums / count), 0.0)
        return min(spread, self._variance(self.scores))


def _versus_uniform(problem: Problem, folds: Ints, policies: Sequence[Policy], level: float) -> Estimate | None:
    pooled = _Pooled(observations := problem.sample.observations)
    for fold, policy in enumerate(policies):
        if (scores := targeting_scores(problem.shift(policy), problem.valued)) is None:
            return None
        pooled.add(folds == fold, scores)
    moments = moments_of(pooled.scores[None, :], observations)
    return interval(moments.mean[0], moments.covariance[0, 0] + pooled.instability(), moments.df, level)


def _squared_weights(problem: Problem, folds: Ints, policies: Sequence[Policy]) -> Floats:
    def reweighting(policy: Policy) -> Reweighting:
        return Reweighting.of(policy, problem.shift(policy), problem.features, problem.sample, problem.floor)

    squares, current = np.empty((2, len(problem))), reweighting(CURRENT_PRACTICE)
    for fold, policy in enumerate(policies):
        squares[:, folds == fold] = reweighting(policy).squares(current, problem.sample)[:, folds == fold]
    return squares


def held_out(
    problem: Problem, nesting: Nesting, policies: Sequence[Policy], level: float, strength: Strength | None = None
) -> HeldOut:
    """Always scores with the one-step estimator, the only one with a valid interval, whichever drove the search."""
    sample = Sample(problem.sample.observations, nesting.scoring)
    problem, observations = replace(problem, sample=sample), sample.observations

    def scores_of(shift: Shift) -> Floats:
        return over_repeats(value_scores(shift, problem.valued, "one_step"))

    baseline, gains = scores_of(problem.shift(CURRENT_PRACTICE)), _Pooled(observations)
    by_arm = sample.nuisances.propensities.shape
    joined = Shift(np.empty(by_arm), np.empty(by_arm[1:]), np.empty(by_arm))
    for fold, policy in enumerate(policies):
        shift, rows = problem.shift(policy), nesting.folds == fold
        for whole, part in zip(joined.parts, shift.parts, strict=True):
            whole[..., rows] = part[..., rows]
        gains.add(rows, scores_of(shift) - baseline)

    moments = moments_of(np.array([scores_of(joined), gains.scores]), observations)
    variances = np.diag(moments.covariance) + gains.instability()
    shares = [
        mean_interval(share, observations, level)
        for share in over_repeats(np.array([1 - joined.share, *joined.shares]))
    ]
    if error := sample.nuisances.error:
        moved = np.array([share.estimate for share in shares]) - observations.arm_shares
        variances += np.square(moved * error.doubt).sum()
    is_thin = has_thin_overlap(sample)
    value, difference = (interval(moments.mean[i], variances[i], 0 if is_thin else moments.df, level) for i in (0, 1))
    if problem.valued.observations.outcome_is_share:
        difference = held_difference(difference, value, mean_interval(baseline, observations, level))
        value = value.within(0.0, 1.0)
    treated = mean_interval(over_repeats(joined.share), observations, level).within(0.0, 1.0)
    targeting, bounds = _versus_uniform(problem, nesting.folds, policies, level), None
    if targeting and is_thin:
        targeting = Estimate(targeting.estimate)
    if strength:
        squares = _squared_weights(problem, nesting.folds, policies)
        bounds = bound_difference(difference, gains.scores, squares, problem.valued, strength, level)
    return HeldOut(
        Performance(value, difference, treated, tuple(share.within(0.0, 1.0) for share in shares), targeting, bounds),
        tuple(constraint.estimate(joined, sample, level) for constraint in problem.constraints),
        tuple(policies),
    )
