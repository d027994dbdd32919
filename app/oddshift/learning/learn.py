"""The entry point: search, check the constraints on the final policy, and value it on held-out rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.inference import Estimate
from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.sensitivity import Strength
from oddshift.learning.constraints import with_bound
from oddshift.learning.holdout import HeldOut, Nesting, Performance, held_out
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.tightening import Attempt
from oddshift.learning.tree import TreeClass

PolicyClass = LinearClass | TreeClass | RuleClass

# A constraint binds when the policy comes within this share of its bound.
_BINDING = 0.02


@dataclass(frozen=True)
class Learned:
    """Where `feasible` is false, `policy` is the one that came nearest, and there is no held-out value.

    A constraint with a confidence has a ceiling, which its measure on new people stays under with that chance.
    """

    feasible: bool
    policy: Policy
    in_sample: Performance
    constraint_values: tuple[float, ...]
    binding: tuple[bool, ...]
    held_out: HeldOut | None
    infeasible_folds: int
    ceilings: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Sweep:
    constraint: int
    values: Sequence[float]


def variants(problem: Problem, sweep: Sweep | None) -> list[Problem]:
    """The problem as asked, then one for each bound of the sweep."""
    if sweep is None:
        return [problem]
    before, (swept, *after) = problem.constraints[: sweep.constraint], problem.constraints[sweep.constraint :]
    return [problem, *(replace(problem, constraints=(*before, with_bound(swept, v), *after)) for v in sweep.values)]


def _best_for_each(judges: Sequence[Problem | Attempt], found: list[Policy]) -> list[Policy]:
    """A policy found at one bound may be the best at another, so a looser bound never comes out worse."""
    return found if len(found) == 1 else [min(found, key=judge.merit) for judge in judges]


def _search_all(
    problems: Sequence[Problem], policy_class: PolicyClass, seed: Sequence[int], searched: Callable[[], None]
) -> list[Policy]:
    found: list[Policy] = []
    for problem in problems:
        found.append(policy_class.search(problem, np.random.default_rng(seed)))
        searched()
    return _best_for_each(problems, found)


def _in_sample(problem: Problem, policy: Policy, shift: Shift) -> Performance:
    result = evaluate(
        problem.valued, problem.features, [policy], estimator=problem.estimator, floor=problem.floor, simultaneous=False
    ).results[0]
    # The plain mean of d, which is what a budget constrains.
    shares = (over_repeats(with_reference(shift.probabilities)) @ problem.sample.observations.shares).tolist()
    value, difference = Estimate(result.value.estimate), Estimate(result.difference.estimate)
    return Performance(value, difference, Estimate(sum(shares[1:])), tuple(map(Estimate, shares)))


def learn(
    problem: Problem,
    policy_class: PolicyClass,
    nest: Callable[[], Nesting] | None = None,
    sweep: Sweep | None = None,
    seed: int = 0,
    level: float = 0.95,
    searched: Callable[[], None] = lambda: None,
    strength: Strength | None = None,
) -> list[Learned]:
    """The result for the problem as asked, then one for each bound of the sweep.

    `nest` is called only if some policy is feasible, since it may have to train models.
    `searched` is called after each search, for progress.
    """
    problems, attempts = variants(problem, sweep), []
    for variant in problems:
        attempts.append(Attempt(variant, lambda each: policy_class.search(each, np.random.default_rng([seed])), seed))
        searched()
    policies = _best_for_each(attempts, [attempt.policy for attempt in attempts])
    feasible = [attempt.merit(policy).violation == 0 for attempt, policy in zip(attempts, policies, strict=True)]

    nesting = nest() if nest and any(feasible) else None
    by_fold, infeasible_folds = [], np.zeros(len(problems), dtype=int)
    for fold, part in enumerate(nesting.training_problems(problem) if nesting else ()):
        assert nesting is not None
        rows = nesting.folds != fold
        training = [replace(part, constraints=tuple(c[rows] for c in a.searched.constraints)) for a in attempts]
        by_fold.append(_search_all(training, policy_class, [seed, fold + 1], searched))
        infeasible_folds += [v.merit(p).violation > 0 for v, p in zip(training, by_fold[-1], strict=True)]

    results = []
    for index, (variant, policy) in enumerate(zip(problems, policies, strict=True)):
        shift = variant.shift(policy)
        values = tuple(constraint.measure(shift, variant.sample) for constraint in variant.constraints)
        bounds = [constraint.bound for constraint in attempts[index].searched.constraints]
        binding = tuple(
            value >= bound - _BINDING * abs(bound) - 1e-8 for value, bound in zip(values, bounds, strict=True)
        )
        held = None
        if nesting and feasible[index]:
            held = held_out(variant, nesting, [found[index] for found in by_fold], level, strength)
        in_sample, ceilings = _in_sample(variant, policy, shift), attempts[index].ceilings(policy)
        missed = int(infeasible_folds[index])
        results.append(Learned(feasible[index], policy, in_sample, values, binding, held, missed, ceilings))
    return results
