from typing import Annotated, Literal

from fastapi import Query, Request, Response

from oddshift.api.downloads import CSV_CONTENT, PARQUET_CONTENT, WORKBOOK_CONTENT, attachment, with_warnings
from oddshift.api.lanes import DISK, HEAVY, QUICK, READS, UPLOADS, in_lane, lane_for, reserved, while_connected
from oddshift.api.parameters import Caller, Id, IdempotencyKey
from oddshift.api.problems import documented
from oddshift.api.routes.shared import (
    CREATE_ERRORS,
    CREATED,
    add_shared_routes,
    as_if_at_once,
    located,
    resource_router,
)
from oddshift.api.scores import ScoreFormat, check_size_in_one_piece, scores_response, scoring_download
from oddshift.api.uploads import receive_file
from oddshift.schemas.bundles import MAX_BUNDLE_BYTES
from oddshift.schemas.common import PagingByFit
from oddshift.schemas.exports import ExportOptions, ImportOptions
from oddshift.schemas.policies import Policy, PolicyRequest, ScoreRequest, Scores
from oddshift.schemas.scorings import ScoringRequest
from oddshift.services.bundles.reading import too_large
from oddshift.services.policies import submit, transfer
from oddshift.services.scores.compute import score
from oddshift.services.scorings.submit import as_scoring, scored_shards_once, submit_scoring
from oddshift.services.shared import workload
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, POLICIES, SCORINGS, find
from oddshift.storage.scratch import ScratchFolder

router = resource_router(POLICIES)

_FILES = CSV_CONTENT | PARQUET_CONTENT | WORKBOOK_CONTENT
_BUNDLE_TYPE = "application/octet-stream"
_BUNDLE = {_BUNDLE_TYPE: {"schema": {"type": "string", "format": "binary"}}}
_EXPORTS = _BUNDLE | {"text/plain": {"schema": {"type": "string"}}}
_BUNDLE_BODY = {"required": True, "content": _BUNDLE}


@router.post("", status_code=201, responses=CREATED)
async def create_policy(
    response: Response, context: Caller, body: PolicyRequest, idempotency_key: IdempotencyKey = None
) -> Policy:
    """Stores a spec, which can then be evaluated on any fit that has its columns."""
    policy = await QUICK.run(context, submit.create_policy, context, body, idempotency_key)
    return located(response, POLICIES, policy)


async def _scored_by_workers(
    request: Request, context: Context, scoring: ScoringRequest, file_format: Literal["csv", "parquet"]
) -> Response:
    job = await HEAVY.run(context, submit_scoring, context, scoring, None)
    job = await as_if_at_once(request, context, SCORINGS, job, is_kept=False)
    return await HEAVY.run(context, scoring_download, job, scored_shards_once(context, job), file_format)


@router.post("/{id}/scores", response_model=Scores, responses={200: {"content": _FILES}} | CREATE_ERRORS)
async def score_policy(
    request: Request, context: Caller, id: Id, body: ScoreRequest, options: Annotated[ScoreFormat, Query()]
) -> Response:
    """Applies the policy to new rows. Their propensity is the mean of the fit's fold models. Nothing is stored.

    A large dataset is scored by the workers while the request waits. `/v1/scorings` does the same as a job.
    """

    def answer() -> Response:
        return scores_response(score(context, request.app.state.scorers, id, body), id, options.format)

    # A few rows take less time than it would to find their size, or to watch for the client's leaving.
    if workload.is_few_inline_rows(body):
        return await QUICK.run(context, answer)
    if scoring := await READS.run(context, as_scoring, context, id, body):
        if options.format in ("csv", "parquet"):
            return await _scored_by_workers(request, context, scoring, options.format)
        dataset = await READS.run(context, find, context, DATASETS, scoring.dataset_id)
        check_size_in_one_piece(dataset.rows, options.format)
    return await in_lane(request, context, await lane_for(context, workload.scores_many, body), answer)


@router.get("/{id}/export", response_class=Response, responses={200: {"content": _EXPORTS}} | documented(404, 409))
async def export_policy(
    request: Request, context: Caller, id: Id, options: Annotated[ExportOptions, Query()]
) -> Response:
    """The policy as a bundle, which scores with no server, or as a SELECT that adds its scores to a table."""
    content, warnings = await in_lane(request, context, HEAVY, transfer.export_policy, context, id, options)
    if options.format == "sql":
        return with_warnings(Response(content, media_type="text/plain", headers=attachment(f"{id}.sql")), warnings)
    return Response(content, media_type=_BUNDLE_TYPE, headers=attachment(f"{id}.oddshift"))


@router.post("/imports", status_code=201, responses=CREATED, openapi_extra={"requestBody": _BUNDLE_BODY})
async def import_policy(
    request: Request,
    response: Response,
    context: Caller,
    options: Annotated[ImportOptions, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Policy:
    """Stores the policy in a bundle, sent as the raw body or as the multipart field `file`. It needs no fit."""
    scratch = await DISK.run(context, ScratchFolder, context.settings.scratch_dir)
    try:
        file = await receive_file(request, context, scratch.path, MAX_BUNDLE_BYTES, too_large())
        async with while_connected(request, context) as context, reserved(context, POLICIES, idempotency_key):
            policy = await UPLOADS.run(
                context, transfer.import_bundle, context, file.path, options.name, idempotency_key
            )
    finally:
        await DISK.run(context, scratch.remove)
    return located(response, POLICIES, policy)


add_shared_routes(router, POLICIES, PagingByFit)
