"""Values what a search learned from a large fit's sample on every row of the fit.

A row that the search could have learned from, by being in the sample or in a sampled cluster, is valued under the
policy that was learned without its fold. Every other row is valued under the policy itself.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.evaluation import ValueSums, evaluation_from, sum_values
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.moments import ScoreAccumulator
from oddshift.estimation.policies import AsScored, DirectPolicy, IncrementalColumn, Policy, of_arms
from oddshift.estimation.sample import Sample
from oddshift.estimation.sensitivity import Strength, bounds_from
from oddshift.estimation.summary import PolicyValue
from oddshift.estimation.tallies import OutcomeTally, added
from oddshift.learning.constraint_sums import ConstraintSums, on_every_row, sum_constraint
from oddshift.learning.constraints import Budget, Fairness
from oddshift.learning.holdout import Change, HeldOut
from oddshift.learning.learn import Learned
from oddshift.learning.problem import Problem
from oddshift.schemas.optimizations import (
    BudgetConstraint,
    DemographicParity,
    EqualOpportunity,
    OptimizationRequest,
    OutcomeConstraint,
)
from oddshift.services.evaluations.hidden_confounding import sums_for_bounds
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.sharded.held_out import held_out_shards
from oddshift.services.optimizations.problem import group_columns, load_baseline, load_problem
from oddshift.services.shared.progress import Progress

# Stands for the outcome that is valued, which is net of any cost.
_VALUED = None


@dataclass(frozen=True)
class _Sums:
    """The first two are by outcome. `linked` is the weight of the rows that were valued under a fold's policy.

    `constraints` are the budgets and the fairness, by their places in the request.
    """

    values: dict[str | None, ValueSums]
    outcomes: dict[str | None, OutcomeTally]
    bounds: list[ScoreAccumulator]
    linked: float
    constraints: dict[int, ConstraintSums]


def _by_row(policies: list[Policy], chosen: Ints, problem: Problem) -> tuple[Policy, Frame]:
    """One policy, and the columns that it reads, which does for each row what its `chosen` one of these does."""
    stated, keys = np.empty((problem.treated_arms, len(problem))), AsScored("", problem.treated_arms + 1).keys
    for number, policy in enumerate(policies):
        if len(rows := np.flatnonzero(chosen == number)):
            apply = policy.probability if isinstance(policy, DirectPolicy) else policy.odds_ratio
            stated[:, rows] = apply(take(problem.features, rows), len(rows))
    frame: dict[str, Floats] = dict(zip(keys, stated, strict=True))
    if isinstance(policies[0], DirectPolicy):
        return AsScored("", problem.treated_arms + 1), frame
    return of_arms([IncrementalColumn(key) for key in keys]), frame


def _outcomes(problem: Problem, opened: OpenFit, request: OptimizationRequest) -> dict[str | None, Sample]:
    """The fit's own outcome is there before any cost too, where a guardrail protects it."""
    outcomes: dict[str | None, Sample] = {_VALUED: problem.valued}
    if any(
        isinstance(asked, OutcomeConstraint) and asked.column == opened.fit.outcome for asked in request.constraints
    ):
        outcomes[opened.fit.outcome] = problem.sample
    outcomes.update(problem.others.items())
    return outcomes


def _summed_constraints(shard: OpenFit, request: OptimizationRequest, like: Problem) -> dict[int, Budget | Fairness]:
    """The budgets and the fairness of the problem `like`, with this shard's costs and groups."""
    found: dict[int, Budget | Fairness] = {}
    for place, (asked, built) in enumerate(zip(request.constraints, like.constraints, strict=True)):
        pointer = f"/constraints/{place}"
        match asked, built:
            case BudgetConstraint(cost=cost), Budget():
                found[place] = replace(built, cost=None if cost is None else load_costs(shard, cost, f"{pointer}/cost"))
            case (DemographicParity() | EqualOpportunity()) as fair, Fairness():
                found[place] = replace(built, groups=shard.table.groups(group_columns(fair), f"{pointer}/column"))
    return found


def _sum(
    problem: Problem,
    shard: OpenFit,
    learned: Learned,
    chosen: Ints,
    request: OptimizationRequest,
    constraints: dict[int, Budget | Fairness],
) -> _Sums:
    assert learned.held_out is not None
    by_fold = learned.held_out.fold_policies
    policy, frame = _by_row([*by_fold, learned.policy], chosen, problem)
    everyone, frame = [problem.baseline.policy, policy], {**problem.baseline.frame, **frame}
    outcomes, seen = _outcomes(problem, shard, request), problem.sample.observations
    shift = policy_shift(policy, frame, problem.sample, problem.floor) if constraints else None
    return _Sums(
        values={name: sum_values(own, frame, everyone, "one_step", problem.floor) for name, own in outcomes.items()},
        outcomes={name: own.observations.outcome_tally for name, own in outcomes.items()},
        bounds=sums_for_bounds(problem.valued, frame, everyone, problem.floor) if request.sensitivity else [],
        linked=float(np.sum((chosen < len(by_fold)) * (1 if seen.weights is None else seen.weights))),
        constraints={place: sum_constraint(own, shift, problem.sample) for place, own in constraints.items() if shift},
    )


def _held_out(
    request: OptimizationRequest, held: HeldOut, sums: _Sums, of_sample: Problem, like: dict[str | None, Sample]
) -> HeldOut:
    share = sums.linked / float(sums.values[_VALUED].arm_mass.sum())

    def value_of(name: str | None, instability: float) -> PolicyValue:
        outcomes = sums.outcomes[name]
        (found,) = evaluation_from(sums.values[name], outcomes, like[name], "one_step", request.level, False).results
        value, difference = (each.widened(share**2 * instability) for each in (found.value, found.difference))
        if outcomes.is_share:
            value, difference = value.within(0, 1), difference.within(-1, 1)
        return replace(found, value=value, difference=difference)

    own, before = value_of(_VALUED, held.instability), held.performance
    instabilities = {name: change.instability for name, change in before.other_outcomes.items()}
    by_name = {name: value_of(name, instabilities.get(name, held.instability)) for name in like if name is not _VALUED}
    bounds = None
    if request.sensitivity:
        strength = Strength(**request.sensitivity.model_dump())
        bounds = bounds_from(own.difference, sums.bounds[0], sums.outcomes[_VALUED].is_share, strength, request.level)
    performance = replace(
        before,
        value=own.value,
        difference=own.difference,
        treated_share=own.treated_share,
        arm_shares=own.arm_shares,
        sensitivity=bounds,
        other_outcomes={name: Change(by_name[name].value, by_name[name].difference) for name in before.other_outcomes},
    )
    constraints = list(held.constraints)
    for place, (asked, built) in enumerate(zip(request.constraints, of_sample.constraints, strict=True)):
        if isinstance(asked, OutcomeConstraint):
            constraints[place] = by_name[asked.column].difference.times(-1 if asked.at_least else 1)
        elif isinstance(built, Budget | Fairness):
            constraints[place] = on_every_row(built, sums.constraints[place], constraints[place], request.level)
    return replace(
        held, performance=performance, constraints=tuple(constraints), share_by_folds=share, of_sample=held.constraints
    )


def valued_on_every_row(
    opened: OpenFit,
    request: OptimizationRequest,
    baseline: Entry | None,
    of_sample: Problem,
    results: list[Learned],
    folds: Ints,
    progress: Progress,
) -> list[Learned]:
    """`results` were learned, and held out by `folds`, on the problem `of_sample`."""
    unconstrained = request.model_copy(update={"constraints": []})

    def sum_shard(shard: OpenFit, own_folds: Ints, is_linked: np.ndarray) -> list[_Sums | None]:
        problem = load_problem(shard, unconstrained, load_baseline(shard, request, baseline))
        chosen = np.where(is_linked, own_folds, folds.max() + 1)
        constraints = _summed_constraints(shard, request, of_sample)
        return [_sum(problem, shard, each, chosen, request, constraints) if each.held_out else None for each in results]

    shards = held_out_shards(opened, folds, progress)
    totals = reduce(added, (sum_shard(shard, dealt.folds[0], dealt.linked) for shard, dealt in shards))
    like = _outcomes(of_sample, opened, request)
    return [
        replace(each, held_out=_held_out(request, each.held_out, sums, of_sample, like))
        if each.held_out and sums
        else each
        for each, sums in zip(results, totals, strict=True)
    ]
