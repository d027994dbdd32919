from typing import Annotated

from fastapi import Query, Request, Response

from oddshift.api.downloads import TABLE_FILES, TableFormat
from oddshift.api.lanes import HEAVY, in_lane, reserved
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait
from oddshift.api.problems import documented
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.api.scores import scoring_download
from oddshift.schemas.scorings import Scoring, ScoringRequest
from oddshift.services.scorings.submit import finished_scoring, scored_shards, submit_scoring
from oddshift.services.shared.records import SCORINGS

router = resource_router(SCORINGS)


@router.post("", status_code=202, responses=ACCEPTED)
async def create_scoring(
    request: Request,
    response: Response,
    context: Caller,
    body: ScoringRequest,
    options: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Scoring:
    """Queues a job that scores a dataset of any size on the workers, and keeps the scores until it is deleted."""
    async with reserved(context, SCORINGS, idempotency_key):
        job = await HEAVY.run(context, submit_scoring, context, body, idempotency_key)
    return located(response, SCORINGS, await when_finished(request, context, SCORINGS, job, options.wait))


@router.get("/{id}/rows", response_class=Response, responses={200: {"content": TABLE_FILES}} | documented(404, 409))
async def get_scoring_rows(
    request: Request, context: Caller, id: Id, options: Annotated[TableFormat, Query()]
) -> Response:
    """The scores, as the policy's own route gives them in a file."""

    def download() -> Response:
        job = finished_scoring(context, id)
        return scoring_download(job, scored_shards(context, job), options.format)

    return await in_lane(request, context, HEAVY, download)


add_shared_routes(router, SCORINGS)
