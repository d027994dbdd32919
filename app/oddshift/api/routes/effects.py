from typing import Annotated

from fastapi import Query, Request, Response

from oddshift.api.downloads import (
    TABLE_FILES,
    WORKBOOK_CONTENT,
    TableFormat,
    streamed_download,
    with_warnings,
)
from oddshift.api.lanes import HEAVY, QUICK, in_lane, lane_for, reserved
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_report_routes
from oddshift.api.routes.shared import (
    ACCEPTED,
    CREATE_ERRORS,
    add_shared_routes,
    located,
    resource_router,
    when_finished,
)
from oddshift.api.scores import ScoreFormat, effects_response
from oddshift.schemas.common import PagingByFit
from oddshift.schemas.effects import Effects, EffectsRequest, PredictedEffects, PredictionRequest
from oddshift.services.effects.predictions import own_rows, predict_effects
from oddshift.services.effects.submit import submit_effects
from oddshift.services.shared import workload
from oddshift.services.shared.records import EFFECTS

router = resource_router(EFFECTS)


@router.post("", status_code=202, responses=ACCEPTED)
async def create_effects_job(
    request: Request,
    response: Response,
    context: Caller,
    body: EffectsRequest,
    options: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Effects:
    """Queues a job that predicts each person's effect, tests whether it varies, and says with what."""
    lane = await lane_for(context, workload.is_large_fit, body.fit_id)
    async with reserved(context, EFFECTS, idempotency_key):
        job = await lane.run(context, submit_effects, context, body, idempotency_key)
    return located(response, EFFECTS, await when_finished(request, context, EFFECTS, job, options.wait))


@router.get("/{id}/rows", response_class=Response, responses={200: {"content": TABLE_FILES}} | documented(404, 409))
async def get_effect_rows(
    request: Request, context: Caller, id: Id, options: Annotated[TableFormat, Query()]
) -> Response:
    """Each person's `effect`, predicted by a model that never saw their `fold`, and the `group` that it puts them in.

    `row` and `fold` count from 0. The mean of `score` under `weight`, in any group of people, is that group's effect.
    `extrapolated` marks those who lack overlap. Where they apply, there are also `cluster` and `count`.
    """

    def download() -> Response:
        parts, warnings = own_rows(context, id)
        return with_warnings(streamed_download(parts, f"{id}-rows", options.format), warnings)

    return await in_lane(request, context, HEAVY, download)


@router.post(
    "/{id}/predictions",
    response_model=PredictedEffects,
    responses={200: {"content": TABLE_FILES | WORKBOOK_CONTENT}} | CREATE_ERRORS,
)
async def predict_effects_of_rows(
    request: Request, context: Caller, id: Id, body: PredictionRequest, options: Annotated[ScoreFormat, Query()]
) -> Response:
    """Predicts the effect for new rows, by the mean of the folds' models. Nothing is stored."""

    def answer() -> Response:
        return effects_response(predict_effects(context, id, body), id, options.format)

    lane = QUICK if workload.is_few_inline_rows(body) else await lane_for(context, workload.scores_many, body)
    return await in_lane(request, context, lane, answer)


add_report_routes(router, EFFECTS, "One self-contained page on whether the effect varies, and with what.")
add_shared_routes(router, EFFECTS, PagingByFit)
