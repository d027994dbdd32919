"""The computation of an evaluation, from a stored fit. Nothing is refitted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import PolicyValue, evaluate, require_weights
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import IncrementalColumn, Policy, ProbabilityColumn
from oddshift.estimation.quantiles import policy_quantiles
from oddshift.estimation.sample import NO_OVERLAP, over_repeats
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.evaluations import EvaluationRequest, EvaluationResult
from oddshift.services.evaluations.subgroups import subgroup_results, subgroups_of
from oddshift.services.fits.adjustment import (
    informative_column,
    inherited_warnings,
    outside_covariates,
    refuse_results_as_inputs,
)
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Progress, Task
from oddshift.services.policies import specs

LEARNABLE = ("incremental_linear", "incremental_tree", "linear_rule")


@dataclass(frozen=True)
class Entry:
    spec: policy_schemas.AnySpec
    stored: policy_schemas.Policy | None
    policy: Policy
    pointer: str


@dataclass(frozen=True)
class Plan:
    """A request with what it needs from the database.

    `entries` are the baseline and then the policies. `learned` are the specs that were learned from the same file.
    """

    request: EvaluationRequest
    entries: list[Entry]
    learned: list[dict[str, object]]


def _policy_frame(opened: OpenFit, entries: list[Entry]) -> Frame:
    names = []
    for entry in entries:
        uses = specs.column_uses(entry.policy, opened.table.columns)
        specs.check_columns(uses, opened.table.columns, entry.pointer)
        refuse_results_as_inputs(opened, [use.column for use in uses], entry.pointer)
        names += [use.column for use in uses]
    # Codes that are told apart by their spelling must be so here too, as they are in learning and in scoring.
    numbered = [name for name in opened.fit.categorical if opened.table.columns[name].type == "number"]
    frame = opened.table.frame(names, numbered)
    for entry in entries:
        specs.check_values(entry.policy, frame, entry.pointer)
    return frame


def _policy_warnings(
    opened: OpenFit, entry: Entry, value: PolicyValue, frame: Frame, learned: list[dict[str, object]]
) -> Iterator[Notice]:
    yield from value_warnings(entry.policy, value, len(opened.fitted.rows))
    if entry.spec.type in LEARNABLE:
        yield from outside_covariates(opened, [use.column for use in specs.column_uses(entry.policy, frame)])
        if entry.spec.model_dump(mode="json") in learned:
            yield Notice(
                "learned_on_this_data",
                "This policy was learned from these rows, so its value here is optimistic and its interval is not "
                "valid. Use the optimization's held_out value, or evaluate it on new data.",
            )
    if isinstance(entry.policy, IncrementalColumn | ProbabilityColumn):
        decisions = policy_shift(entry.policy, frame, opened.fitted.sample, NO_OVERLAP).probability
        yield from informative_column(opened, entry.policy.column, over_repeats(decisions))
    yield from specs.missing_input_warnings(entry.policy, frame)
    yield from specs.label_warnings(entry.spec, opened.table)
    yield from specs.absent_level_warnings(entry.policy, frame)


def check_plan(opened: OpenFit, plan: Plan) -> None:
    """Raises whatever the computation would, without its cost."""
    request, frame = plan.request, _policy_frame(opened, plan.entries)
    policies = [entry.policy for entry in plan.entries]
    require_weights(opened.fitted.sample, frame, policies, request.estimator, request.propensity_floor)
    if request.by:
        subgroups_of(opened, request.by)


def _quantiles(
    opened: OpenFit, request: EvaluationRequest, policies: list[Policy], frame: Frame
) -> list[list[dict[str, Any]]]:
    if not request.quantiles:
        return [[] for _ in policies]
    level = request.level if request.estimator == "one_step" else None
    options = request.quantiles, request.weighting, level, request.propensity_floor
    return [
        [{"level": share, **vars(estimate)} for share, estimate in zip(request.quantiles, found or (), strict=False)]
        for found in policy_quantiles(opened.fitted.sample, frame, policies, *options)
    ]


def evaluate_plan(opened: OpenFit, plan: Plan, progress: Progress = lambda *_: None) -> dict[str, Any]:
    request, learned, (baseline, *entries) = plan.request, plan.learned, plan.entries
    frame, policies = _policy_frame(opened, plan.entries), [entry.policy for entry in entries]
    options = request.estimator, request.level, request.propensity_floor
    run = partial(evaluate, opened.fitted.sample, frame, policies, baseline.policy, *options)
    progress(0.05, "values")
    evaluation = run()

    of_baseline = _policy_warnings(opened, baseline, evaluation.baseline, frame, learned)
    warnings = [Notice(warning.code, f"The baseline: {warning.message}") for warning in of_baseline]
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        warnings.append(Notice("no_interval", message))
    progress(0.3, "groups")
    groups, of_groups = subgroup_results(opened, request.by, policies, run) if request.by else (None, [])
    progress(0.6, "quantiles")
    quantiles = _quantiles(opened, request, policies, frame)
    results = [
        {
            **vars(value),
            "extrapolation": value.extrapolation + evaluation.baseline.extrapolation,
            "policy": entry.spec,
            "policy_id": entry.stored and entry.stored.id,
            "name": entry.stored and entry.stored.name,
            "quantiles": quantiles[index],
            "groups": groups[index] if groups else [],
            "warnings": list(_policy_warnings(opened, entry, value, frame, learned)),
        }
        for index, (entry, value) in enumerate(zip(entries, evaluation.results, strict=True))
    ]
    return EvaluationResult.model_validate(
        {
            "baseline_policy": baseline.spec,
            "baseline_value": evaluation.baseline.value,
            "no_effect_p_value": evaluation.no_effect_p_value,
            "results": results,
            "warnings": warnings + of_groups + inherited_warnings(opened),
        }
    ).model_dump(mode="json")


def compute_evaluation(task: Task, plan: Plan, progress: Progress = lambda *_: None) -> dict[str, Any]:
    return evaluate_plan(task.open(), plan, progress)
