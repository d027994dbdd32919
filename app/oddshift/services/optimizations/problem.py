"""From a request to a learning problem, with the warnings that its constraints earn."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.learning import constraints
from oddshift.learning.problem import Problem
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS
from oddshift.schemas.optimizations import (
    AnyConstraint,
    BudgetConstraint,
    DemographicParity,
    EqualOpportunity,
    OptimizationRequest,
    QuantileConstraint,
)
from oddshift.services.fits.adjustment import adjusts_for, refuse_results_as_inputs
from oddshift.services.fits.costs import cost_warnings, load_costs, net_cost_warnings
from oddshift.services.fits.opened import OpenFit


def _group_columns(constraint: DemographicParity | EqualOpportunity) -> list[str]:
    return [constraint.column] if isinstance(constraint.column, str) else constraint.column


def _fairness(opened: OpenFit, asked: DemographicParity | EqualOpportunity, pointer: str) -> constraints.Fairness:
    names, among_treated = _group_columns(asked), isinstance(asked, EqualOpportunity)
    groups = opened.table.groups(names, pointer)
    refuse_results_as_inputs(opened, names, pointer)
    treated = np.bincount(groups.codes, opened.fitted.sample.observations.treated)
    if among_treated and (empty := [level for level, count in zip(groups.levels, treated, strict=True) if not count]):
        raise InvalidInputError(
            "group_without_treated",
            f"Nobody in the group {listed(empty)} of {listed(names)} was treated, so equal opportunity is not defined "
            "for it. Merge it with another group, or use demographic_parity.",
            pointer,
        )
    adjusted = all(adjusts_for(opened, name) for name in names)
    measure = asked.measure or "root_sum_of_squares"
    return constraints.Fairness(groups, asked.max, among_treated, adjusted, asked.confidence, measure)


def _constraint(opened: OpenFit, asked: AnyConstraint, pointer: str) -> constraints.Constraint:
    if isinstance(asked, QuantileConstraint):
        return constraints.TailRisk(
            asked.level, asked.threshold, opened.fit.higher_is_better, asked.weighting, asked.confidence
        )
    if not isinstance(asked, BudgetConstraint):
        return _fairness(opened, asked, f"{pointer}/column")
    costs = None if asked.cost is None else load_costs(opened, asked.cost, f"{pointer}/cost")
    return constraints.Budget(asked.max, costs, asked.confidence)


def load_constraints(opened: OpenFit, request: OptimizationRequest) -> tuple[constraints.Constraint, ...]:
    return tuple(_constraint(opened, asked, f"/constraints/{i}") for i, asked in enumerate(request.constraints))


def load_problem(opened: OpenFit, request: OptimizationRequest) -> Problem:
    features = opened.table.frame(request.policy_class.features or [], opened.fit.categorical)
    costs = None if request.cost is None else load_costs(opened, request.cost, "/cost")
    options = request.estimator, opened.fit.higher_is_better, request.propensity_floor
    return Problem(opened.fitted.sample, features, load_constraints(opened, request), *options, costs)


def _fairness_warnings(
    opened: OpenFit, request: OptimizationRequest, names: list[str], constraint: constraints.Fairness
) -> Iterator[Notice]:
    groups, seen = constraint.groups, opened.fitted.sample.observations
    people = (seen.treated if constraint.among_treated else 1) * (
        np.ones(len(seen)) if seen.counts is None else seen.counts
    )
    counts = np.bincount(groups.codes, people)
    if small := [level for level, count in zip(groups.levels, counts, strict=True) if count < FEW_ROWS]:
        yield Notice(
            "small_group",
            f"The group {listed(small)} of {listed(names)} has under {FEW_ROWS} "
            f"{'treated ' * constraint.among_treated}rows, yet counts as much as any other in the constraint, "
            "which may not hold on new people. Merge small groups.",
        )
    if request.policy_class.type == "linear_rule":
        return
    if not constraint.adjusted:
        yield Notice(
            "not_a_covariate",
            f"The propensity does not know {listed(names)}, so fairness holds only if treatment is drawn afresh from "
            "the scored probability. Multiplying people's real odds by δ would keep today's gap. Refit with it among "
            "the covariates, and leave it out of features if δ must not read it.",
        )
    elif unread := [
        name for name in names if name not in (request.policy_class.features or ()) and name in opened.fit.covariates
    ]:
        yield Notice(
            "sensitive_through_propensity",
            f"δ does not read {listed(unread)}, but the chance of treatment still depends on it through the "
            "propensity. Do not describe this policy as blind to it.",
        )


def constraint_warnings(opened: OpenFit, request: OptimizationRequest, problem: Problem) -> Iterator[Notice]:
    yield from net_cost_warnings(opened, request.cost)
    for asked, constraint in zip(request.constraints, problem.constraints, strict=True):
        match asked, constraint:
            case BudgetConstraint(cost=None), _ if constraint.bound > 1:
                yield Notice("budget_above_one", "A budget above 1 never binds. Give a share from 0 to 1, or a cost.")
            case BudgetConstraint(cost=cost), _:
                yield from cost_warnings(opened, cost)
            case (DemographicParity() | EqualOpportunity()) as fairness, constraints.Fairness() as built:
                yield from _fairness_warnings(opened, request, _group_columns(fairness), built)
