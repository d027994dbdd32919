from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from fastapi import Query, Request, Response
from pydantic import Field

from oddshift.api.downloads import CSV_CONTENT, as_inert_text, csv_download
from oddshift.api.lanes import QUICK, in_lane, lane_for
from oddshift.api.parameters import Caller, Id, IdempotencyKey
from oddshift.api.routes.shared import CREATE_ERRORS, CREATED, add_shared_routes, located, resource_router
from oddshift.errors import TooLargeError
from oddshift.schemas.common import Closed
from oddshift.schemas.policies import Policy, PolicyRequest, ScoreRequest, Scores
from oddshift.services.policies import submit
from oddshift.services.scores.compute import ScoredRows, score
from oddshift.services.shared import workload
from oddshift.services.shared.records import POLICIES

router = resource_router(POLICIES)

MAX_JSON_SCORES = 1_000_000


class ScoreFormat(Closed):
    format: Literal["json", "csv"] = Field(
        "json", description="With `csv`, the codes of any warnings are in the header `Oddshift-Warnings`."
    )


@router.post("", status_code=201, responses=CREATED)
async def create_policy(
    response: Response, context: Caller, body: PolicyRequest, idempotency_key: IdempotencyKey = None
) -> Policy:
    """Stores a spec, which can then be evaluated on any fit that has its columns."""
    policy = await QUICK.run(context, submit.create_policy, context, body, idempotency_key)
    return located(response, POLICIES, policy)


def _scores_response(scored: ScoredRows, policy_id: str, as_csv: bool) -> Response:
    rows = len(scored.propensity)
    columns = {name: getattr(scored, name) for name in ("propensity", "odds_ratio", "probability", "treat")}
    if as_csv:
        ids = {} if scored.ids is None else {"id": as_inert_text(scored.ids)}
        table = pl.DataFrame(
            {"row": np.arange(rows)} | ids | {k: v for k, v in columns.items() if k != "treat" or v is not None}
        )
        codes = ",".join(dict.fromkeys(warning.code for warning in scored.warnings))
        return csv_download(table, f"{policy_id}-scores", {"Oddshift-Warnings": codes} if codes else None)
    if rows > MAX_JSON_SCORES:
        raise TooLargeError("too_many_rows", f"JSON scores are limited to {MAX_JSON_SCORES:,} rows. Use ?format=csv.")
    lists: dict[str, Any] = {name: None if values is None else values.tolist() for name, values in columns.items()}
    lists["odds_ratio"] = lists["odds_ratio"] or [None] * rows
    lists |= {"warnings": scored.warnings} | ({} if scored.ids is None else {"id": scored.ids.to_list()})
    return Response(Scores.model_validate(lists).model_dump_json(exclude_unset=True), media_type="application/json")


@router.post("/{id}/scores", response_model=Scores, responses={200: {"content": CSV_CONTENT}} | CREATE_ERRORS)
async def score_policy(
    request: Request, context: Caller, id: Id, body: ScoreRequest, options: Annotated[ScoreFormat, Query()]
) -> Response:
    """Applies the policy to new rows. Their propensity is the mean of the fit's fold models. Nothing is stored."""
    lane, as_csv = await lane_for(context, workload.scores_many, body), options.format == "csv"
    return await in_lane(request, context, lane, lambda: _scores_response(score(context, id, body), id, as_csv))


add_shared_routes(router, POLICIES)
