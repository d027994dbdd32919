"""Creating evaluations: within the request, or as jobs."""

from contextlib import suppress
from datetime import UTC, datetime
from itertools import starmap
from typing import Any

from oddshift.errors import InvalidInputError, NotFoundError
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.evaluations import AnyEvaluation, EvaluationRequest
from oddshift.schemas.fits import Fit
from oddshift.services.evaluations.compute import compute_evaluation, evaluate_plan
from oddshift.services.evaluations.entries import Entries
from oddshift.services.evaluations.inputs import resolve_inputs
from oddshift.services.evaluations.plan import Entry, Plan
from oddshift.services.evaluations.sharded import goes_by_shards, needs_every_row
from oddshift.services.evaluations.size import check_size
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import require_room
from oddshift.services.shared.records import DATASETS, EVALUATIONS, FITS, create, find, new_row
from oddshift.services.shared.stages import IN_STAGES
from oddshift.services.shared.workload import is_large_evaluation
from oddshift.services.studies.kinds import kind_of, open_fit
from oddshift.services.support import Option


def _check_times(opened: OpenFit, times: list[float]) -> None:
    assert opened.fit.survival is not None
    horizon = opened.fit.survival.horizon
    for index, time in enumerate(times):
        if time > horizon:
            detail = f"The time {time:g} is after the fit's horizon of {horizon:g}. Fit again with a later horizon."
            raise InvalidInputError("time_after_horizon", detail, f"/times/{index}")


def _check_support(opened: OpenFit, request: EvaluationRequest, entries: list[Entry]) -> None:
    capabilities = opened.capabilities
    if opened.result.sample and (obstacle := needs_every_row(request)):
        require_room(opened.dataset.rows, *obstacle)
    if request.quantiles:
        capabilities.require(Option.QUANTILES, "/quantiles")
    if request.times is not None:
        capabilities.require(Option.TIMES, "/times")
        _check_times(opened, request.times)
    if request.population:
        capabilities.require(Option.POPULATION, "/population")
    if request.sensitivity:
        capabilities.require(Option.SENSITIVITY, "/sensitivity")
    if request.estimator != "one_step":
        capabilities.require(Option.PLUG_IN_ESTIMATOR, "/estimator", f"The {request.estimator} estimator")
    if isinstance(request.cost, str | dict):
        capabilities.require(Option.VARYING_COST, "/cost")
    for entry in entries:
        if isinstance(entry.policy, DirectPolicy) or entry.policy == CURRENT_PRACTICE:
            continue
        if request.among:
            raise InvalidInputError(
                "population_needs_direct_policy",
                f"Among the {request.among} everyone's treatment is settled, so there are no odds to multiply. "
                "Use policies such as static, or leave out population.",
                entry.pointer,
            )


def plan_evaluation(context: Context, request: EvaluationRequest, opened: OpenFit) -> Plan:
    """Looks up all that the request names in the database, so that the computation need not."""
    references: list[tuple[policy_schemas.PolicyReference, str, str | None]] = [(request.baseline, "/baseline", None)]
    for index, delta in enumerate(request.deltas):
        references.append((policy_schemas.IncrementalSpec(type="incremental", delta=delta), f"/deltas/{index}", None))
    for index, reference in enumerate(request.policies):
        references.append((reference, f"/policies/{index}", request.names[index] if request.names else None))
    known = Entries(context, opened)
    check_size(opened, request, [known.spec(reference, pointer) for reference, pointer, _ in references])
    entries = list(starmap(known.entry, references))
    _check_support(opened, request, entries)
    target = find(context, DATASETS, request.target.dataset_id, "/population/dataset_id") if request.target else None
    if target:
        require_room(target.rows, "A target dataset", "/population/dataset_id")
    return Plan(request, entries, target)


def trains_models(context: Context, request: EvaluationRequest) -> bool:
    """Whether the evaluation must be a job. One whose fit is absent is refused at once."""
    with suppress(NotFoundError):
        if request.target or request.benchmarks:
            return True
        return kind_of(find(context, FITS, request.fit_id)).evaluation_trains_models
    return False


def is_spread(context: Context, request: EvaluationRequest) -> bool:
    """Whether the workers sum it shard by shard, so that it is a job even for a caller who waits for the answer."""
    with suppress(NotFoundError):
        return goes_by_shards(find(context, FITS, request.fit_id), request)
    return False


def parts_of_evaluation(fit: Fit, request: EvaluationRequest) -> int:
    return IN_STAGES if goes_by_shards(fit, request) else 0


def create_evaluation(context: Context, request: EvaluationRequest, idempotency_key: str | None) -> AnyEvaluation:
    """Computes and stores an evaluation within its request."""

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
    """Checks an evaluation, and queues it as a job."""

    def check() -> tuple[EvaluationRequest, int]:
        opened = open_fit(context, request.fit_id, "/fit_id")
        plan, parts = plan_evaluation(context, request, opened), parts_of_evaluation(opened.fit, request)
        resolve_inputs(opened.sampled if parts else opened, plan)
        return request, parts

    return jobs.submit(context, EVALUATIONS, idempotency_key, request, check)
