"""Submitting optimizations."""

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.influence import require_positivity
from oddshift.learning.features import MAX_POLICY_LEVELS
from oddshift.learning.tightening import MIN_CERTIFYING_UNITS
from oddshift.notices import listed
from oddshift.nuisance.folds import units_for_folds
from oddshift.schemas.optimizations import (
    Optimization,
    OptimizationRequest,
)
from oddshift.services.evaluations.entries import Entries
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.optimizations.nesting import MIN_NESTED_FOLDS
from oddshift.services.optimizations.problem import load_baseline, load_constraints
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import OPTIMIZATIONS
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option

MAX_COEFFICIENTS, MAX_LEARNED_ARMS = 1000, 20


def _check_features(opened: OpenFit, request: OptimizationRequest, features: list[str]) -> None:
    pointer = "/policy_class/features"
    described = [opened.table.describe(name, f"{pointer}/{index}") for index, name in enumerate(features)]
    refuse_results_as_inputs(opened, features, pointer)
    opened.table.check_magnitudes([name for name in features if name not in opened.fit.covariates])
    if request.policy_class.type in ("incremental_tree", "rule_tree"):
        return
    count = sum(min(column.distinct or 2, MAX_POLICY_LEVELS) - 1 for column in described) * (len(opened.arms) - 1)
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


def _check_fit(opened: OpenFit, request: OptimizationRequest) -> None:
    opened.capabilities.require(Option.LEARNING, "/fit_id")
    if request.policy_class.type == "linear_rule":
        opened.capabilities.require(Option.LEARNING_A_RULE, "/policy_class")
    for index, constraint in enumerate(request.constraints):
        if constraint.type == "quantile":
            opened.capabilities.require(Option.QUANTILE_CONSTRAINT, f"/constraints/{index}")
    if len(opened.arms) > MAX_LEARNED_ARMS:
        detail = f"A policy can be learned over {MAX_LEARNED_ARMS} arms at most, and this fit has {len(opened.arms)}."
        raise InvalidInputError("too_many_arms", detail, "/fit_id")


def _check_confidence(opened: OpenFit, request: OptimizationRequest) -> None:
    for index, constraint in enumerate(request.constraints):
        if constraint.confidence and units_for_folds(opened.fitted.sample.observations) < MIN_CERTIFYING_UNITS:
            detail = f"A confidence needs {MIN_CERTIFYING_UNITS} rows, or clusters, in each arm. Leave it out."
            raise InvalidInputError("too_few_rows", detail, f"/constraints/{index}/confidence")


def plan_baseline(context: Context, request: OptimizationRequest, opened: OpenFit) -> Entry | None:
    """Looks the request's baseline up, so that the search need not."""
    return None if request.baseline is None else Entries(context, opened).entry(request.baseline, "/baseline")


def submit_optimization(context: Context, request: OptimizationRequest, idempotency_key: str | None) -> Optimization:
    """Checks a search against its fit, fills in its features, and queues it."""

    def check() -> tuple[OptimizationRequest, int]:
        opened = open_fit(context, request.fit_id, "/fit_id").sampled
        asked = request.policy_class.features
        features = opened.fit.covariates if asked is None else list(dict.fromkeys(asked))
        _check_fit(opened, request)
        _check_features(opened, request, features)
        if request.cost is not None:
            load_costs(opened, request.cost, "/cost")
        load_constraints(opened, request, load_baseline(opened, request, plan_baseline(context, request, opened)))
        sample = opened.fitted.sample
        if request.policy_class.is_direct and request.propensity_floor < 1e-15:
            require_positivity(np.full((len(opened.arms) - 1, len(sample)), 1 / len(opened.arms)), sample)
        if request.holdout and units_for_folds(sample.observations) < MIN_NESTED_FOLDS:
            raise InvalidInputError(
                "too_few_rows",
                f"A held-out value needs {MIN_NESTED_FOLDS} rows, or clusters, in each arm. Set holdout to false.",
                "/holdout",
            ).mended_by("/holdout", False)
        _check_confidence(opened, request)
        policy_class = request.policy_class.model_copy(update={"features": features})
        return request.model_copy(update={"policy_class": policy_class}), 0

    return jobs.submit(context, OPTIMIZATIONS, idempotency_key, request, check)
