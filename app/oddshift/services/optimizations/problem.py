"""From a request to a learning problem, with the warnings that its constraints earn."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.evaluation import evaluate, require_weights
from oddshift.estimation.value_checks import value_warnings
from oddshift.learning import constraints
from oddshift.learning.baseline import Baseline
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.problem import Problem
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS
from oddshift.schemas.optimizations import (
    AnyConstraint,
    BudgetConstraint,
    DemographicParity,
    EqualOpportunity,
    OptimizationRequest,
    OutcomeConstraint,
    QuantileConstraint,
)
from oddshift.services.evaluations.inputs import policy_frame
from oddshift.services.evaluations.plan import Entry
from oddshift.services.evaluations.policy_warnings import input_warnings
from oddshift.services.fits.adjustment import adjusts_for, refuse_results_as_inputs
from oddshift.services.fits.costs import cost_warnings, load_costs, net_cost_warnings
from oddshift.services.fits.opened import OpenFit


def group_columns(constraint: DemographicParity | EqualOpportunity) -> list[str]:
    return [constraint.column] if isinstance(constraint.column, str) else constraint.column


def _fairness(opened: OpenFit, asked: DemographicParity | EqualOpportunity, pointer: str) -> constraints.Fairness:
    names, among_treated = group_columns(asked), isinstance(asked, EqualOpportunity)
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


def _guardrail(opened: OpenFit, asked: OutcomeConstraint, baseline: Baseline, pointer: str) -> Guardrail:
    outcomes = {opened.fit.outcome: opened.fitted.sample} | opened.other_samples
    if asked.column not in outcomes:
        opened.table.describe(asked.column, pointer)
        detail = f"'{asked.column}' is not an outcome of this fit. Refit with it in other_outcomes."
        raise InvalidInputError("not_an_outcome", detail, pointer)
    return Guardrail.of(outcomes[asked.column], asked.difference, asked.at_least, baseline, asked.confidence)


def _constraint(opened: OpenFit, asked: AnyConstraint, baseline: Baseline, pointer: str) -> constraints.Constraint:
    if isinstance(asked, OutcomeConstraint):
        return _guardrail(opened, asked, baseline, f"{pointer}/column")
    if isinstance(asked, QuantileConstraint):
        return constraints.TailRisk(
            asked.level, asked.threshold, opened.fit.higher_is_better, asked.weighting, asked.confidence
        )
    if not isinstance(asked, BudgetConstraint):
        return _fairness(opened, asked, f"{pointer}/column")
    costs = None if asked.cost is None else load_costs(opened, asked.cost, f"{pointer}/cost")
    return constraints.Budget(asked.max, costs, asked.confidence)


def load_baseline(opened: OpenFit, request: OptimizationRequest, entry: Entry | None) -> Baseline:
    """`entry` is the request's baseline, if it has one."""
    if entry is None:
        return Baseline()
    frame, floor = policy_frame(opened, [entry]), request.propensity_floor
    require_weights(opened.fitted.sample, frame, [entry.policy], "one_step", floor)
    return Baseline(entry.policy, frame, floor)


def load_constraints(
    opened: OpenFit, request: OptimizationRequest, baseline: Baseline
) -> tuple[constraints.Constraint, ...]:
    return tuple(
        _constraint(opened, asked, baseline, f"/constraints/{i}") for i, asked in enumerate(request.constraints)
    )


def load_problem(opened: OpenFit, request: OptimizationRequest, baseline: Baseline) -> Problem:
    return Problem(
        sample=opened.fitted.sample,
        features=opened.table.frame(request.policy_class.features or [], opened.fit.categorical),
        constraints=load_constraints(opened, request, baseline),
        estimator=request.estimator,
        higher_is_better=opened.fit.higher_is_better,
        floor=request.propensity_floor,
        costs=None if request.cost is None else load_costs(opened, request.cost, "/cost"),
        baseline=baseline,
        others=opened.other_samples,
    )


def baseline_warnings(opened: OpenFit, baseline: Baseline, entry: Entry | None) -> Iterator[Notice]:
    if entry is None:
        return
    sample = opened.fitted.sample
    found = evaluate(sample, baseline.frame, [baseline.policy], floor=baseline.floor, simultaneous=False).results[0]
    of_value = value_warnings(baseline.policy, found, sample.observations.people)
    for warning in (*of_value, *input_warnings(opened, baseline.frame, entry)):
        yield Notice(warning.code, f"The baseline: {warning.message}")


def _fairness_warnings(
    opened: OpenFit, request: OptimizationRequest, names: list[str], constraint: constraints.Fairness
) -> Iterator[Notice]:
    groups, seen = constraint.groups, opened.fitted.sample.observations
    people = (seen.treated if constraint.among_treated else 1) * (
        np.ones(len(seen)) if seen.counts is None else seen.counts
    )
    counts = np.bincount(groups.codes, people)
    rows = "rows in the sample that was searched" if opened.result.is_sampled else "rows"
    if small := [level for level, count in zip(groups.levels, counts, strict=True) if count < FEW_ROWS]:
        yield Notice(
            "small_group",
            f"The group {listed(small)} of {listed(names)} has under {FEW_ROWS} "
            f"{'treated ' * constraint.among_treated}{rows}, yet counts as much as any other in the constraint, "
            "which may not hold on new people. Merge small groups.",
        )
    if request.policy_class.is_direct:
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
            case OutcomeConstraint(column=name), Guardrail() if constraint.outcome.observations.outcome_is_share:
                if abs(constraint.max) >= 1:
                    yield Notice(
                        "guardrail_above_one",
                        f"'{name}' is a share from 0 to 1, so it cannot move by {abs(constraint.max):g}. Write one "
                        "percentage point as 0.01.",
                    )
            case (DemographicParity() | EqualOpportunity()) as fairness, constraints.Fairness() as built:
                yield from _fairness_warnings(opened, request, group_columns(fairness), built)
