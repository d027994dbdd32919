from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from oddshift.api.downloads import CSV_CONTENT, PARQUET_CONTENT, WORKBOOK_CONTENT
from oddshift.api.lanes import QUICK, in_lane, lane_for
from oddshift.api.parameters import Caller, Id, IdempotencyKey
from oddshift.api.routes.shared import CREATE_ERRORS, CREATED, add_shared_routes, located, resource_router
from oddshift.api.scores import scores_response
from oddshift.schemas.common import Closed, PagingByFit
from oddshift.schemas.policies import Policy, PolicyRequest, ScoreRequest, Scores
from oddshift.services.policies import submit
from oddshift.services.scores.compute import score
from oddshift.services.shared import workload
from oddshift.services.shared.records import POLICIES

router = resource_router(POLICIES)

_FILES = CSV_CONTENT | PARQUET_CONTENT | WORKBOOK_CONTENT


class ScoreFormat(Closed):
    format: Literal["json", "csv", "parquet", "xlsx"] = Field(
        "json", description="With a file, the codes of any warnings are in the header `Oddshift-Warnings`."
    )


@router.post("", status_code=201, responses=CREATED)
async def create_policy(
    response: Response, context: Caller, body: PolicyRequest, idempotency_key: IdempotencyKey = None
) -> Policy:
    """Stores a spec, which can then be evaluated on any fit that has its columns."""
    policy = await QUICK.run(context, submit.create_policy, context, body, idempotency_key)
    return located(response, POLICIES, policy)


@router.post("/{id}/scores", response_model=Scores, responses={200: {"content": _FILES}} | CREATE_ERRORS)
async def score_policy(
    request: Request, context: Caller, id: Id, body: ScoreRequest, options: Annotated[ScoreFormat, Query()]
) -> Response:
    """Applies the policy to new rows. Their propensity is the mean of the fit's fold models. Nothing is stored."""
    lane = await lane_for(context, workload.scores_many, body)
    return await in_lane(request, context, lane, lambda: scores_response(score(context, id, body), id, options.format))


add_shared_routes(router, POLICIES, PagingByFit)
