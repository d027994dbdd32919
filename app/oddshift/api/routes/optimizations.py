from typing import Annotated

from fastapi import Query, Request, Response

from oddshift.api.lanes import READS, in_lane, lane_for, reserved
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_report_routes
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.errors import ConflictError
from oddshift.reports.rule_words import rule_in_words
from oddshift.schemas.audits import Trial, TrialOptions
from oddshift.schemas.common import PagingByFit
from oddshift.schemas.in_words import Rule
from oddshift.schemas.optimizations import Optimization, OptimizationRequest
from oddshift.services.audits.trial import size_trial
from oddshift.services.optimizations import submit
from oddshift.services.shared import jobs, workload
from oddshift.services.shared.records import OPTIMIZATIONS, find
from oddshift.services.studies.kinds import open_fit

router = resource_router(OPTIMIZATIONS)


@router.post("", status_code=202, responses=ACCEPTED)
async def create_optimization(
    request: Request,
    response: Response,
    context: Caller,
    body: OptimizationRequest,
    options: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Optimization:
    """Queues a job that learns the best policy under the constraints, and estimates its value on held-out rows."""
    lane = await lane_for(context, workload.is_large_fit, body.fit_id)
    async with reserved(context, OPTIMIZATIONS, idempotency_key):
        job = await lane.run(context, submit.submit_optimization, context, body, idempotency_key)
    return located(response, OPTIMIZATIONS, await when_finished(request, context, OPTIMIZATIONS, job, options.wait))


@router.get("/{id}/rule", responses=documented(404, 409))
async def get_optimization_rule(request: Request, context: Caller, id: Id) -> Rule:
    """The learned policy for people to read: whom a tree treats alike, and how often, or the terms of a sum."""
    optimization = await READS.run(context, find, context, OPTIMIZATIONS, id)
    jobs.require_success(optimization, "optimization")
    if optimization.result is None or optimization.result.policy is None:
        raise ConflictError("infeasible", "No policy met the constraints, so there is no rule.")
    opened = await READS.run(context, open_fit, context, optimization.fit_id)
    lane = await lane_for(context, workload.is_large_fit, optimization.fit_id)
    return await in_lane(request, context, lane, rule_in_words, opened, optimization.result.policy)


@router.get("/{id}/trial", responses=documented(404, 409))
async def get_optimization_trial(
    request: Request, context: Caller, id: Id, options: Annotated[TrialOptions, Query()]
) -> Trial:
    """How many people to score, with this holdout, for an audit to confirm the held-out gain."""
    optimization = await READS.run(context, find, context, OPTIMIZATIONS, id)
    jobs.require_success(optimization, "optimization")
    opened = await READS.run(context, open_fit, context, optimization.fit_id)
    lane = await lane_for(context, workload.is_large_fit, optimization.fit_id)
    return await in_lane(request, context, lane, size_trial, opened, optimization, options)


add_report_routes(
    router, OPTIMIZATIONS, "One self-contained page with the held-out gain, the rule, its constraints and the frontier."
)
add_shared_routes(router, OPTIMIZATIONS, PagingByFit)
