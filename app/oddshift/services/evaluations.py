"""Values of policies from a stored fit. Nothing is refitted."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import PolicyValue, evaluate
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import IncrementalColumn, Policy, ProbabilityColumn
from oddshift.estimation.quantiles import outcome_quantiles
from oddshift.estimation.sample import NO_OVERLAP, over_repeats
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.evaluations import Evaluation, EvaluationRequest, EvaluationResult
from oddshift.services import specs
from oddshift.services.adjustment import (
    informative_column,
    inherited_warnings,
    outside_covariates,
    refuse_results_as_inputs,
)
from oddshift.services.context import Context
from oddshift.services.fits import OpenFit, open_fit
from oddshift.services.policies import resolve, specs_learned_from
from oddshift.services.records import EVALUATIONS, create, new_row
from oddshift.services.subgroups import subgroup_results

_LEARNABLE = ("incremental_linear", "incremental_tree", "linear_rule")


@dataclass(frozen=True)
class _Entry:
    spec: policy_schemas.AnySpec
    stored: policy_schemas.Policy | None
    policy: Policy
    pointer: str


def _entries(context: Context, request: EvaluationRequest) -> list[_Entry]:
    """The baseline, then the policies in the order of the results."""
    references = [(request.baseline, "/baseline")]
    for index, delta in enumerate(request.deltas):
        references.append((policy_schemas.IncrementalSpec(type="incremental", delta=delta), f"/deltas/{index}"))
    references += [(reference, f"/policies/{index}") for index, reference in enumerate(request.policies)]
    resolved = [(*resolve(context, reference, pointer), pointer) for reference, pointer in references]
    return [_Entry(spec, stored, specs.to_policy(spec), pointer) for spec, stored, pointer in resolved]


def _policy_frame(opened: OpenFit, entries: list[_Entry]) -> Frame:
    names = []
    for entry in entries:
        uses = specs.column_uses(entry.policy, opened.table.columns)
        specs.check_columns(uses, opened.table.columns, entry.pointer)
        refuse_results_as_inputs(opened, [use.column for use in uses], entry.pointer)
        names += [use.column for use in uses]
    frame = opened.table.frame(names)
    for entry in entries:
        specs.check_values(entry.policy, frame, entry.pointer)
    return frame


def _policy_warnings(
    opened: OpenFit, entry: _Entry, value: PolicyValue, frame: Frame, learned: list[dict[str, object]]
) -> Iterator[Notice]:
    yield from value_warnings(entry.policy, value, len(opened.fitted.rows))
    if entry.spec.type in _LEARNABLE:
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
    yield from specs.absent_level_warnings(entry.policy, frame)


def _quantiles(opened: OpenFit, request: EvaluationRequest, policy: Policy, frame: Frame) -> list[dict[str, Any]]:
    if not request.quantiles:
        return []
    sample = opened.fitted.sample
    shift = policy_shift(policy, frame, sample, request.propensity_floor)
    level = request.level if request.estimator == "one_step" else None
    found = outcome_quantiles(shift, sample, request.quantiles, request.weighting, level) or []
    return [{"level": share, **asdict(estimate)} for share, estimate in zip(request.quantiles, found, strict=False)]


def _compute(context: Context, request: EvaluationRequest) -> EvaluationResult:
    opened = open_fit(context, request.fit_id, "/fit_id")
    baseline, *entries = everyone = _entries(context, request)
    frame = _policy_frame(opened, everyone)
    policies = [entry.policy for entry in entries]
    options = request.estimator, request.level, request.propensity_floor
    run = partial(evaluate, opened.fitted.sample, frame, policies, baseline.policy, *options)
    evaluation = run()

    learnable = any(entry.spec.type in _LEARNABLE for entry in everyone)
    learned = specs_learned_from(context, opened.dataset.sha256) if learnable else []
    of_baseline = _policy_warnings(opened, baseline, evaluation.baseline, frame, learned)
    warnings = [Notice(warning.code, f"The baseline: {warning.message}") for warning in of_baseline]
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        warnings.append(Notice("no_interval", message))
    groups, of_groups = subgroup_results(opened, request.by, policies, run) if request.by else (None, [])
    results = [
        {
            **vars(value),
            "extrapolation": value.extrapolation + evaluation.baseline.extrapolation,
            "policy": entry.spec,
            "policy_id": entry.stored and entry.stored.id,
            "name": entry.stored and entry.stored.name,
            "quantiles": _quantiles(opened, request, entry.policy, frame),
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
    )


def create_evaluation(context: Context, request: EvaluationRequest, idempotency_key: str | None) -> Evaluation:
    def build() -> dict[str, Any]:
        result = _compute(context, request).model_dump(mode="json")
        return new_row(EVALUATIONS, context.workspace, request, fit_id=request.fit_id, result=result)

    return create(context, EVALUATIONS, idempotency_key, request, build)
