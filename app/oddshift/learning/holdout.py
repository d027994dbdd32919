"""The value of a learning procedure: each fold is scored under a policy that was learned without it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.bounds import held_difference
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.inference import Estimate, interval, mean_interval
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.moments import moments_of
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.estimation.sensitivity import Reweighting, Sensitivity, Strength, bound_difference
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.learning.constraints import Constraint
from oddshift.learning.guardrail import Guardrail, with_propensity_of
from oddshift.learning.problem import Problem
from oddshift.learning.uniform import targeting_scores

# In half-widths of the sample's interval, which chance all but never takes the whole table beyond.
_BEYOND_THE_SAMPLE = 1.5
_ROUNDING = 1e-9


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
class Change:
    """`instability` is the part of both variances that allows for the folds' policies being learned from each other."""

    value: Estimate
    difference: Estimate
    instability: float = 0.0


@dataclass(frozen=True)
class Performance:
    value: Estimate
    difference: Estimate
    treated_share: Estimate
    arm_shares: tuple[Estimate, ...] = ()
    versus_uniform: Estimate | None = None
    sensitivity: Sensitivity | None = None
    other_outcomes: Mapping[str, Change] = field(default_factory=dict)


@dataclass(frozen=True)
class HeldOut:
    """`share_by_folds` of the people were valued under the `fold_policies`, and any others under the policy itself.

    Where the search was on a sample of the rows, `of_sample` has the constraints as that sample showed them.
    """

    performance: Performance
    constraints: tuple[Estimate, ...]
    fold_policies: tuple[Policy, ...]
    instability: float = 0.0
    share_by_folds: float = 1.0
    of_sample: tuple[Estimate, ...] = ()

    def clearly_breaks(self, position: int, bound: float) -> bool:
        found = self.constraints[position]
        if found.lower is not None and found.lower > bound:
            return True
        if not self.of_sample or (seen := self.of_sample[position]).upper is None:
            return False
        # A few costly rows that the sample lacks widen the interval as much as they raise the figure.
        return found.estimate - bound > _BEYOND_THE_SAMPLE * (seen.upper - seen.estimate) + _ROUNDING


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
    sample, baseline = problem.sample, problem.baseline
    of_baseline = Reweighting.of(baseline.policy, baseline.shift(sample), baseline.frame, sample, problem.floor)
    squares = np.empty((2, len(problem)))
    for fold, policy in enumerate(policies):
        own = Reweighting.of(policy, problem.shift(policy), problem.features, sample, problem.floor)
        squares[:, folds == fold] = own.squares(of_baseline, sample)[:, folds == fold]
    return squares


def _arm_shares(shift: Shift) -> Floats:
    """Each row's score of every arm's share."""
    return over_repeats(np.array([1 - shift.share, *shift.shares]))


class _Scoring:
    """Values the folds' policies, each on its own fold, for any outcome of the problem's rows."""

    def __init__(self, problem: Problem, folds: Ints, policies: Sequence[Policy], level: float) -> None:
        self._problem, self._folds, self._policies, self._level = problem, folds, policies, level
        self._baseline = problem.baseline.shift(problem.sample)
        self.is_thin = has_thin_overlap(problem.sample)
        by_arm = problem.sample.nuisances.propensities.shape
        self.joined = Shift(np.empty(by_arm), np.empty(by_arm[1:]), np.empty(by_arm))
        for fold, policy in enumerate(policies):
            for whole, part in zip(self.joined.parts, problem.shift(policy).parts, strict=True):
                whole[..., folds == fold] = part[..., folds == fold]

    def _doubt(self, outcome: Sample) -> Floats:
        """What doubt about the models' error adds to the variances of the value and of the difference."""
        seen, error = outcome.observations, outcome.nuisances.error
        if error is None:
            return np.zeros(2)
        moved = _arm_shares(self.joined) @ seen.shares - [seen.arm_shares, _arm_shares(self._baseline) @ seen.shares]
        return np.square(moved * error.doubt).sum(axis=1)

    def change(self, outcome: Sample) -> tuple[Change, Floats]:
        """Also each row's score of the difference."""

        def scores_of(shift: Shift) -> Floats:
            return over_repeats(value_scores(shift, outcome, "one_step"))

        seen, baseline = outcome.observations, scores_of(self._baseline)
        gains = _Pooled(seen)
        for fold, policy in enumerate(self._policies):
            gains.add(self._folds == fold, scores_of(self._problem.shift(policy)) - baseline)
        moments = moments_of(np.array([scores_of(self.joined), gains.scores]), seen)
        instability = gains.instability()
        variances = np.diag(moments.covariance) + instability + self._doubt(outcome)
        df = 0 if self.is_thin else moments.df
        value, difference = (interval(moments.mean[i], variances[i], df, self._level) for i in (0, 1))
        if seen.outcome_is_share:
            difference = held_difference(difference, value, mean_interval(baseline, seen, self._level))
            value = value.within(0.0, 1.0)
        return Change(value, difference, instability), gains.scores

    def of_other(self, outcome: Sample) -> Change:
        return self.change(with_propensity_of(self._problem.sample, outcome))[0]

    def of_constraint(self, constraint: Constraint) -> Estimate:
        if isinstance(constraint, Guardrail):
            return self.of_other(constraint.outcome).difference.times(constraint.sign)
        return constraint.estimate(self.joined, self._problem.sample, self._level)


def held_out(
    problem: Problem, nesting: Nesting, policies: Sequence[Policy], level: float, strength: Strength | None = None
) -> HeldOut:
    """Always scores with the one-step estimator, the only one with a valid interval, whichever drove the search."""
    problem = replace(problem, sample=Sample(problem.sample.observations, nesting.scoring))
    scoring = _Scoring(problem, nesting.folds, policies, level)
    change, gains = scoring.change(problem.valued)

    def share(scores: Floats) -> Estimate:
        return mean_interval(scores, problem.sample.observations, level).within(0.0, 1.0)

    targeting, bounds = _versus_uniform(problem, nesting.folds, policies, level), None
    if targeting and scoring.is_thin:
        targeting = Estimate(targeting.estimate)
    if strength:
        squares = _squared_weights(problem, nesting.folds, policies)
        bounds = bound_difference(change.difference, gains, squares, problem.valued, strength, level)
    performance = Performance(
        value=change.value,
        difference=change.difference,
        treated_share=share(over_repeats(scoring.joined.share)),
        arm_shares=tuple(map(share, _arm_shares(scoring.joined))),
        versus_uniform=targeting,
        sensitivity=bounds,
        other_outcomes={name: scoring.of_other(outcome) for name, outcome in problem.others.items()},
    )
    constraints = tuple(map(scoring.of_constraint, problem.constraints))
    return HeldOut(performance, constraints, tuple(policies), change.instability)
