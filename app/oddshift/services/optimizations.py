"""Submitting optimizations, and turning a request into a learning problem."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.influence import require_positivity
from oddshift.learning import constraints
from oddshift.learning.features import MAX_POLICY_LEVELS
from oddshift.learning.problem import Problem
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS
from oddshift.nuisance.folds import arm_units
from oddshift.schemas.optimizations import (
    AnyConstraint,
    BudgetConstraint,
    DemographicParity,
    EqualOpportunity,
    Optimization,
    OptimizationRequest,
    QuantileConstraint,
)
from oddshift.services import job_records
from oddshift.services.adjustment import informative_column, refuse_results_as_inputs
from oddshift.services.context import Context
from oddshift.services.fits import OpenFit, open_fit
from oddshift.services.records import OPTIMIZATIONS

MAX_COEFFICIENTS = 1000
# Holding out one fold and cross-fitting within the rest takes three.
MIN_NESTED_FOLDS = 3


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
    return constraints.Fairness(groups, asked.max, among_treated, set(names) <= set(opened.fit.covariates))


def _constraint(opened: OpenFit, asked: AnyConstraint, pointer: str) -> constraints.Constraint:
    if isinstance(asked, QuantileConstraint):
        return constraints.TailRisk(asked.level, asked.threshold, opened.fit.higher_is_better, asked.weighting)
    if not isinstance(asked, BudgetConstraint):
        return _fairness(opened, asked, f"{pointer}/column")
    if asked.cost is None:
        return constraints.Budget(asked.max)
    cost = opened.table.numbers(asked.cost, f"{pointer}/cost", complete=True)
    refuse_results_as_inputs(opened, [asked.cost], f"{pointer}/cost")
    if cost.min() < 0:
        raise InvalidInputError(
            "negative_cost", f"The cost '{asked.cost}' is negative in some rows.", f"{pointer}/cost"
        )
    return constraints.Budget(asked.max, cost)


def _constraints(opened: OpenFit, request: OptimizationRequest) -> tuple[constraints.Constraint, ...]:
    return tuple(_constraint(opened, asked, f"/constraints/{i}") for i, asked in enumerate(request.constraints))


def load_problem(opened: OpenFit, request: OptimizationRequest) -> Problem:
    features = opened.table.frame(request.policy_class.features or [], opened.fit.categorical)
    options = request.estimator, opened.fit.higher_is_better, request.propensity_floor
    return Problem(opened.fitted.sample, features, _constraints(opened, request), *options)


def _fairness_warnings(
    opened: OpenFit, request: OptimizationRequest, names: list[str], constraint: constraints.Fairness
) -> Iterator[Notice]:
    groups, treated = constraint.groups, opened.fitted.sample.observations.treated == 1
    counts = (groups[treated] if constraint.among_treated else groups).counts()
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
    elif unread := [name for name in names if name not in (request.policy_class.features or ())]:
        yield Notice(
            "sensitive_through_propensity",
            f"δ does not read {listed(unread)}, but the chance of treatment still depends on it through the "
            "propensity. Do not describe this policy as blind to it.",
        )


def constraint_warnings(opened: OpenFit, request: OptimizationRequest, problem: Problem) -> Iterator[Notice]:
    for asked, constraint in zip(request.constraints, problem.constraints, strict=True):
        match asked, constraint:
            case BudgetConstraint(cost=None), _ if constraint.bound > 1:
                yield Notice("budget_above_one", "A budget above 1 never binds. Give a share from 0 to 1, or a cost.")
            case BudgetConstraint(cost=str(name)), constraints.Budget(cost=np.ndarray() as cost):
                yield from informative_column(opened, name, cost)
            case (DemographicParity() | EqualOpportunity()) as fairness, constraints.Fairness() as built:
                yield from _fairness_warnings(opened, request, _group_columns(fairness), built)


def _check_features(opened: OpenFit, request: OptimizationRequest, features: list[str]) -> None:
    pointer = "/policy_class/features"
    described = [opened.table.describe(name, f"{pointer}/{index}") for index, name in enumerate(features)]
    refuse_results_as_inputs(opened, features, pointer)
    opened.table.check_magnitudes([name for name in features if name not in opened.fit.covariates])
    if request.policy_class.type == "incremental_tree":
        return
    count = sum(min(column.distinct or 2, MAX_POLICY_LEVELS) - 1 for column in described)
    if count > MAX_COEFFICIENTS:
        raise InvalidInputError(
            "too_many_features",
            f"These features need {count:,} coefficients, and the limit is {MAX_COEFFICIENTS:,}. Name fewer.",
            pointer,
        )
    for column in described:
        if clashes := [
            key for level in column.levels or () if (key := f"{column.name}={level}") in opened.table.columns
        ]:
            raise InvalidInputError(
                "ambiguous_feature", f"{listed(clashes)} names both a column and a level. Rename the column.", pointer
            )


def submit_optimization(context: Context, request: OptimizationRequest, idempotency_key: str | None) -> Optimization:
    def check() -> tuple[OptimizationRequest, int]:
        opened = open_fit(context, request.fit_id, "/fit_id")
        asked = request.policy_class.features
        features = opened.fit.covariates if asked is None else list(dict.fromkeys(asked))
        _check_features(opened, request, features)
        _constraints(opened, request)
        sample = opened.fitted.sample
        if request.policy_class.type == "linear_rule" and request.propensity_floor < 1e-15:
            require_positivity(np.full(len(sample), 0.5), sample)
        if request.holdout and min(arm_units(sample.observations)) < MIN_NESTED_FOLDS:
            raise InvalidInputError(
                "too_few_rows",
                f"A held-out value needs {MIN_NESTED_FOLDS} rows, or clusters, in each arm. Set holdout to false.",
                "/holdout",
            )
        policy_class = request.policy_class.model_copy(update={"features": features})
        return request.model_copy(update={"policy_class": policy_class}), 0

    return job_records.submit(context, OPTIMIZATIONS, idempotency_key, request, check)
