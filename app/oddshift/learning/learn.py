"""The entry point: search, check the constraints on the final policy, and value it on held-out rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.inference import Estimate
from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.sensitivity import Strength
from oddshift.learning.attempts import Attempt, best_of
from oddshift.learning.constraints import Constraint, with_bound
from oddshift.learning.fallbacks import solve
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.holdout import Change, HeldOut, Nesting, Performance, held_out
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.rule_tree import RuleTreeClass
from oddshift.learning.tree import TreeClass

PolicyClass = LinearClass | TreeClass | RuleClass | RuleTreeClass

# A constraint binds when the policy comes within this share of its bound.
_BINDING = 0.02


@dataclass(frozen=True)
class Learned:
    """Where `feasible` is false, `policy` is the one that came nearest, and there is no held-out value.

    A constraint with a confidence has a ceiling, which its measure on new people stays under with that chance.
    Where the search as asked found no policy, `fallback` is the attempt that took its place.
    """

    feasible: bool
    policy: Policy
    in_sample: Performance
    constraint_values: tuple[float, ...]
    binding: tuple[bool, ...]
    held_out: HeldOut | None
    infeasible_folds: int
    ceilings: tuple[float | None, ...] = ()
    fallback: Attempt | None = None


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


def _with_stricter_policies(point: Attempt, attempts: Sequence[Attempt]) -> Attempt:
    """A sweep's point is its own search, unless that failed and another bound's policy meets this one too."""
    if point.is_feasible:
        return point
    direct = point.instead_of or point
    lent = [replace(each, problem=point.problem, instead_of=direct) for each in attempts if each.is_feasible]
    return best_of([point, *(each for each in lent if each.is_feasible)])


def _fold_policies(
    attempt: Attempt, policy_class: PolicyClass, nesting: Nesting, seed: int, searched: Callable[[], None]
) -> tuple[list[Policy], int]:
    """The policy that the attempt's recipe gives without each fold, and how many of them miss a bound asked for."""
    policies: list[Policy] = []
    missed = 0
    for fold, part in enumerate(nesting.training_problems(attempt.recipe.applied_to(attempt.problem))):
        policy = policy_class.search(part, np.random.default_rng([seed, fold + 1]))
        asked = tuple(constraint[nesting.folds != fold] for constraint in attempt.problem.constraints)
        missed += replace(part, constraints=asked).merit(policy).violation > 0
        policies.append(policy)
        searched()
    return policies, missed


def _in_sample(problem: Problem, policy: Policy, shift: Shift) -> Performance:
    baseline, frame = problem.baseline.policy, {**problem.baseline.frame, **problem.features}

    def change(outcome: Sample) -> Change:
        found = evaluate(outcome, frame, [policy], baseline, problem.estimator, floor=problem.floor, simultaneous=False)
        return Change(Estimate(found.results[0].value.estimate), Estimate(found.results[0].difference.estimate))

    # The plain mean of d, which is what a budget constrains.
    shares = (over_repeats(with_reference(shift.probabilities)) @ problem.sample.observations.shares).tolist()
    own, others = change(problem.valued), {name: change(outcome) for name, outcome in problem.others.items()}
    treated, by_arm = Estimate(sum(shares[1:])), tuple(map(Estimate, shares))
    return Performance(own.value, own.difference, treated, by_arm, other_outcomes=others)


def _binds(constraint: Constraint, value: float, margin: float) -> bool:
    bound = constraint.bound - margin
    if isinstance(constraint, Guardrail):
        # Its bound is often zero, and its outcome may be in any units.
        return value >= bound - _BINDING * max(abs(bound), constraint.unit)
    return value >= bound - _BINDING * abs(bound) - 1e-8


def _learned(attempt: Attempt, held: HeldOut | None, infeasible_folds: int) -> Learned:
    problem, policy = attempt.problem, attempt.policy
    shift = problem.shift(policy)
    values = tuple(constraint.measure(shift, problem.sample) for constraint in problem.constraints)
    return Learned(
        feasible=attempt.is_feasible,
        policy=policy,
        in_sample=_in_sample(problem, policy, shift),
        constraint_values=values,
        binding=tuple(map(_binds, problem.constraints, values, attempt.margins)),
        held_out=held,
        infeasible_folds=infeasible_folds,
        ceilings=attempt.ceilings,
        fallback=attempt if attempt.instead_of else None,
    )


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
    """The result for the problem as asked, then one for each bound of the sweep, which never changes the first.

    `nest` is called only if some policy is feasible, since it may have to train models.
    `searched` is called after each search, for progress.
    """

    def search(each: Problem) -> Policy:
        return policy_class.search(each, np.random.default_rng([seed]))

    attempts = []
    for variant in variants(problem, sweep):
        attempts.append(solve(variant, search, seed))
        searched()
    attempts[1:] = [_with_stricter_policies(point, attempts) for point in attempts[1:]]

    nesting = nest() if nest and any(attempt.is_feasible for attempt in attempts) else None
    results = []
    for attempt in attempts:
        held, missed = None, 0
        if nesting and attempt.is_feasible:
            policies, missed = _fold_policies(attempt, policy_class, nesting, seed, searched)
            held = held_out(attempt.problem, nesting, policies, level, strength)
        results.append(_learned(attempt, held, missed))
    return results
