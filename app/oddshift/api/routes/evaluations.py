import json
import re
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.responses import HTMLResponse

from oddshift import reports
from oddshift.api.downloads import report_page
from oddshift.api.lanes import LONG_EVALUATIONS, READS, REPORTS, in_lane, lane_for, reserved, while_connected
from oddshift.api.parameters import Caller, Id, IdempotencyKey, WaitSeconds
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_finding_route
from oddshift.api.routes.shared import (
    ACCEPTED,
    CREATED,
    add_cancel_route,
    add_delete_route,
    located,
    resource_router,
    when_finished,
)
from oddshift.schemas.common import Page
from oddshift.schemas.evaluations import AnyEvaluation, Evaluation, EvaluationPaging, EvaluationRequest
from oddshift.services.evaluations import submit
from oddshift.services.shared import jobs, workload
from oddshift.services.shared.listing import list_page
from oddshift.services.shared.records import EVALUATIONS, find
from oddshift.services.studies.kinds import open_fit

router = resource_router(EVALUATIONS)

_AS_JOB = {202: ACCEPTED[202] | {"model": AnyEvaluation, "description": "Queued as a job."}}
Prefer = Annotated[str | None, Header(alias="Prefer", description="`respond-async` makes it a job, answered with 202.")]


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

    One that must train models is always a job: over time, with benchmarks, or in a target dataset.
    """
    preferences = {word.strip().lower() for word in re.split("[,;]", prefer or "")}
    is_preferred = "respond-async" in preferences
    if as_job := is_preferred or await READS.run(context, submit.trains_models, context, body):
        lane = await lane_for(context, workload.is_slow_to_check, body)
        async with reserved(context, EVALUATIONS, idempotency_key):
            evaluation = await lane.run(context, submit.submit_evaluation, context, body, idempotency_key)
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


@router.get("/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
async def get_evaluation_report(request: Request, context: Caller, id: Id) -> HTMLResponse:
    """One self-contained page with the value curve, the treated share, and other policies and subgroups."""
    evaluation = await READS.run(context, find, context, EVALUATIONS, id)
    jobs.require_success(evaluation, "evaluation")
    opened = await READS.run(context, open_fit, context, evaluation.fit_id)
    about = evaluation, opened.fit, opened.dataset
    return report_page(await in_lane(request, context, REPORTS, reports.evaluation_report, *about))


add_finding_route(router, EVALUATIONS)
add_delete_route(router, EVALUATIONS)
add_cancel_route(router, EVALUATIONS, AnyEvaluation)
