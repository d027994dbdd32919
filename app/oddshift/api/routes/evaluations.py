import json
import re
from typing import Annotated

from fastapi import Header, Query, Request, Response
from pydantic import Field

from oddshift.api.downloads import TABLE_FILES, TableFormat, streamed_download, with_warnings
from oddshift.api.lanes import HEAVY, LONG_EVALUATIONS, READS, lane_for, reserved, while_connected
from oddshift.api.parameters import Caller, Id, IdempotencyKey, WaitSeconds
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_report_routes
from oddshift.api.routes.shared import (
    ACCEPTED,
    CREATED,
    add_cancel_route,
    add_delete_route,
    as_if_at_once,
    located,
    resource_router,
    when_finished,
)
from oddshift.schemas.common import Page
from oddshift.schemas.evaluations import MAX_POLICIES, AnyEvaluation, Evaluation, EvaluationPaging, EvaluationRequest
from oddshift.services.evaluations import submit
from oddshift.services.evaluations.influence import influence_tables
from oddshift.services.shared import workload
from oddshift.services.shared.context import Context
from oddshift.services.shared.listing import list_page
from oddshift.services.shared.records import EVALUATIONS, find

router = resource_router(EVALUATIONS)

_AS_JOB = {202: ACCEPTED[202] | {"model": AnyEvaluation, "description": "Queued as a job."}}
Prefer = Annotated[str | None, Header(alias="Prefer", description="`respond-async` makes it a job, answered with 202.")]


class InfluenceOptions(TableFormat):
    policy: int | None = Field(
        None, ge=1, le=MAX_POLICIES, description="Gives only this one, from 1, and the baseline."
    )


class EvaluationPage(Page[AnyEvaluation]):
    pass


def _as_json(evaluation: AnyEvaluation) -> str:
    """Writes one policy's results at a time, so that a large answer does not hold up the server's other threads."""
    rest = evaluation.model_dump_json(exclude={"results"}).removesuffix("}")
    results = ",".join(result.model_dump_json() for result in evaluation.results)
    return f'{rest},"results":[{results}]}}'


def _page_as_json(items: list[AnyEvaluation], cursor: str | None) -> str:
    return f'{{"items":[{",".join(map(_as_json, items))}],"next":{json.dumps(cursor)}}}'


@router.post("", status_code=201, response_model=Evaluation, responses=ACCEPTED | CREATED | _AS_JOB)
async def create_evaluation(
    request: Request,
    context: Caller,
    body: EvaluationRequest,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
    wait: WaitSeconds = 0,
) -> Response:
    """Estimates what each policy would achieve, from a fit that has succeeded: at once, or as a job.

    One that must train models is always a job: over time, with benchmarks, or in a target dataset. On a fit
    in shards the workers compute it, also while the request waits.
    """
    preferences = {word.strip().lower() for word in re.split("[,;]", prefer or "")}
    is_preferred = "respond-async" in preferences
    if as_job := is_preferred or await READS.run(context, submit.trains_models, context, body):
        lane = await lane_for(context, workload.is_slow_to_check, body)
        async with reserved(context, EVALUATIONS, idempotency_key):
            evaluation = await lane.run(context, submit.submit_evaluation, context, body, idempotency_key)
    elif await READS.run(context, submit.is_spread, context, body):
        async with reserved(context, EVALUATIONS, idempotency_key):
            evaluation = await HEAVY.run(context, submit.submit_evaluation, context, body, idempotency_key)
        evaluation = await as_if_at_once(request, context, EVALUATIONS, evaluation, is_kept=idempotency_key is not None)
    else:
        lane = await lane_for(context, workload.evaluates_much, body, LONG_EVALUATIONS)
        async with while_connected(request, context) as attended, reserved(context, EVALUATIONS, idempotency_key):
            evaluation = await lane.run(context, submit.create_evaluation, attended, body, idempotency_key)
    evaluation = await when_finished(request, context, EVALUATIONS, evaluation, wait)
    # The key may have made a job earlier.
    status = 202 if as_job or evaluation.status != "succeeded" else 201
    headers = {"Preference-Applied": "respond-async"} if is_preferred else {}
    response = Response(await READS.run(context, _as_json, evaluation), status, headers, "application/json")
    located(response, EVALUATIONS, evaluation)
    return response


@router.get("", response_model=EvaluationPage)
async def list_evaluations(context: Caller, paging: Annotated[EvaluationPaging, Query()]) -> Response:
    """Lists the workspace's evaluations that have succeeded, or all of them."""
    conditions = [] if paging.unfinished else [EVALUATIONS.table.c.status == "succeeded"]
    items, cursor = await READS.run(context, list_page, context, EVALUATIONS, paging, *conditions)
    return Response(await READS.run(context, _page_as_json, items, cursor), media_type="application/json")


@router.get("/{id}", response_model=AnyEvaluation, responses=documented(404, 409))
async def get_evaluation(request: Request, context: Caller, id: Id, wait: WaitSeconds = 0) -> Response:
    """Reads one evaluation, with its progress and, once it has succeeded, its results."""
    evaluation = await READS.run(context, find, context, EVALUATIONS, id)
    evaluation = await when_finished(request, context, EVALUATIONS, evaluation, wait)
    return Response(await READS.run(context, _as_json, evaluation), media_type="application/json")


@router.get(
    "/{id}/influence", response_class=Response, responses={200: {"content": TABLE_FILES}} | documented(404, 409, 413)
)
async def get_evaluation_influence(
    request: Request, context: Caller, id: Id, options: Annotated[InfluenceOptions, Query()]
) -> Response:
    """Each person's influence value ξ under the `baseline`, `policy_1`, `policy_2` and so on, in the results' order.

    A column's mean under `weight` is that value, and its spread gives the standard error, by `cluster` or `count` where
    those apply. `row` is from 0; over time, it is the subject's first. With a target dataset, `sample` says whose row
    it is. Where an interval has a further term, it is in `further_variance_…`, and `Oddshift-Warnings` says so.
    """

    def download(attended: Context) -> Response:
        parts, warnings = influence_tables(attended, id, options.policy)
        return with_warnings(streamed_download(parts, f"{id}-influence", options.format), warnings)

    async with while_connected(request, context) as attended:
        return await LONG_EVALUATIONS.run(context, download, attended)


add_report_routes(
    router,
    EVALUATIONS,
    "One self-contained page with the value curve, the treated share, and other policies and subgroups.",
)
add_delete_route(router, EVALUATIONS)
add_cancel_route(router, EVALUATIONS, AnyEvaluation)
