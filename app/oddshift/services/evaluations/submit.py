"""Creating evaluations: within the request, or as jobs."""

from datetime import UTC, datetime
from typing import Any

from oddshift.errors import InvalidInputError
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.evaluations import AnyEvaluation, EvaluationRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.compute import check_plan, compute_evaluation, evaluate_plan
from oddshift.services.evaluations.plan import LEARNABLE, Entry, Plan
from oddshift.services.evaluations.size import check_size
from oddshift.services.evaluations.values import check_over_time
from oddshift.services.fits.opened import OpenFit, open_fit, refuse_on_log
from oddshift.services.fits.task import Task
from oddshift.services.policies import specs
from oddshift.services.policies.submit import resolve, specs_learned_from
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, EVALUATIONS, create, find, new_row
from oddshift.services.shared.workload import is_large_evaluation


def _check_support(opened: OpenFit, request: EvaluationRequest, entries: list[Entry]) -> None:
    if opened.fit.over_time:
        check_over_time(request)
    if request.population:
        refuse_on_log(opened, "A population", "/population")
    for entry in entries:
        if isinstance(entry.policy, DirectPolicy) or entry.policy == CURRENT_PRACTICE:
            continue
        refuse_on_log(opened, "An incremental policy", entry.pointer)
        if request.among:
            raise InvalidInputError(
                "population_needs_direct_policy",
                f"Among the {request.among} everyone's treatment is settled, so there are no odds to multiply. "
                "Use policies such as static, or leave out population.",
                entry.pointer,
            )


def _resolved(
    context: Context, references: list[tuple[policy_schemas.PolicyReference, str]]
) -> list[tuple[policy_schemas.AnySpec, policy_schemas.Policy | None, str]]:
    """Each reference's spec, its stored policy if it has one, and its pointer. An id is looked up only once."""
    by_id, resolved = {}, []
    for reference, pointer in references:
        if not isinstance(reference, str):
            resolved.append((*resolve(context, reference, pointer), pointer))
            continue
        if reference not in by_id:
            by_id[reference] = resolve(context, reference, pointer)
        resolved.append((*by_id[reference], pointer))
    return resolved


def plan_evaluation(context: Context, request: EvaluationRequest, opened: OpenFit) -> Plan:
    references = [(request.baseline, "/baseline")]
    for index, delta in enumerate(request.deltas):
        references.append((policy_schemas.IncrementalSpec(type="incremental", delta=delta), f"/deltas/{index}"))
    references += [(reference, f"/policies/{index}") for index, reference in enumerate(request.policies)]
    resolved = _resolved(context, references)
    check_size(opened, request, [spec for spec, _, _ in resolved])
    study = StoredTable(context.store, dataset := opened.dataset)
    entries = [Entry(spec, stored, specs.to_policy(spec, study, opened, at), at) for spec, stored, at in resolved]
    _check_support(opened, request, entries)
    learnable = any(entry.spec.type in LEARNABLE for entry in entries)
    target = find(context, DATASETS, request.target.dataset_id, "/population/dataset_id") if request.target else None
    return Plan(request, entries, specs_learned_from(context, dataset.sha256) if learnable else [], target)


def create_evaluation(context: Context, request: EvaluationRequest, idempotency_key: str | None) -> AnyEvaluation:
    def build() -> dict[str, Any]:
        started_at, opened = datetime.now(UTC), open_fit(context, request.fit_id, "/fit_id")
        task = Task(context.settings.artifacts, opened.fit, opened.dataset, 1)
        plan = plan_evaluation(context, request, opened)
        # In a process of its own, it cannot hold up the server's threads, and can be stopped at any moment.
        if is_large_evaluation(request, opened.fit):
            result = context.compute.isolated(compute_evaluation, task, plan, wanted=context.wanted)
        else:
            result = evaluate_plan(opened, plan)
        row = new_row(EVALUATIONS, context.workspace, request, fit_id=request.fit_id, result=result)
        times = {"created_at": started_at, "started_at": started_at, "finished_at": row["created_at"]}
        return row | times | {"status": "succeeded", "fraction": 1, "stage": "succeeded", "error": None}

    return create(context, EVALUATIONS, idempotency_key, request, build)


def submit_evaluation(context: Context, request: EvaluationRequest, idempotency_key: str | None) -> AnyEvaluation:
    def check() -> tuple[EvaluationRequest, int]:
        opened = open_fit(context, request.fit_id, "/fit_id")
        check_plan(opened, plan_evaluation(context, request, opened))
        return request, 0

    return jobs.submit(context, EVALUATIONS, idempotency_key, request, check)
