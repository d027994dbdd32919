from typing import Annotated, Literal

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from oddshift.api.downloads import (
    CSV_CONTENT,
    PARQUET_CONTENT,
    parquet_download,
    report_page,
    streamed_download,
    table_download,
    with_warnings,
)
from oddshift.api.lanes import HEAVY, READS, REPORTS, in_lane, lane_for, reserved
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_report_routes, subject_of
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.reports.documents import page_on
from oddshift.schemas.characteristics import Characteristics, CharacteristicsOptions
from oddshift.schemas.common import Closed, FitPaging, ResourceId
from oddshift.schemas.diagnostics import BalanceWeighting
from oddshift.schemas.fits import Fit, FitRequest
from oddshift.services.fits import characteristics, submit
from oddshift.services.fits.download import nuisance_tables
from oddshift.services.fits.inputs import model_inputs
from oddshift.services.shared import workload
from oddshift.services.shared.records import FITS
from oddshift.services.studies.kinds import open_fit

router = resource_router(FITS)

DrawnBalance = Annotated[BalanceWeighting, Query(description="The weighting whose balance is drawn.")]


class NuisanceFormat(Closed):
    format: Literal["csv", "parquet"] = "csv"


class InputOptions(Closed):
    new_rows: ResourceId | None = Field(None, description="A dataset whose covariates are wanted instead.")


@router.post("", status_code=202, responses=ACCEPTED)
async def create_fit(
    request: Request,
    response: Response,
    context: Caller,
    body: FitRequest,
    options: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Fit:
    """Queues a job that cross-fits the propensity and the outcome regressions, and stores them."""
    lane = await lane_for(context, workload.is_large_table, body.dataset_id)
    async with reserved(context, FITS, idempotency_key):
        fit = await lane.run(context, submit.submit_fit, context, body, idempotency_key)
    return located(response, FITS, await when_finished(request, context, FITS, fit, options.wait))


@router.post(
    "/inputs", response_class=Response, responses={200: {"content": PARQUET_CONTENT}} | documented(400, 404, 413)
)
async def get_model_inputs(
    request: Request, context: Caller, body: FitRequest, options: Annotated[InputOptions, Query()]
) -> Response:
    """What this fit's models would be trained on, so that you can train your own by the same folds. Nothing is stored.

    Each person has a line, with `row` and `fold` (both from 0, in the first repeat), `arm`, `outcome` and, where they
    apply, `weight` and `cluster`. Each covariate is in `x:NAME`, as numbers or as text. With `new_rows`, there are only
    `row` and the covariates, read as the study's were.
    """

    def download() -> Response:
        return parquet_download(model_inputs(context, body, options.new_rows), "inputs")

    return await in_lane(request, context, HEAVY, download)


@router.get(
    "/{id}/nuisances",
    response_class=Response,
    responses={200: {"content": CSV_CONTENT | PARQUET_CONTENT}} | documented(404, 409),
)
async def get_fit_nuisances(
    request: Request, context: Caller, id: Id, options: Annotated[NuisanceFormat, Query()]
) -> Response:
    """The out-of-fold predictions: `row` and `fold` (both from 0), `propensity`, `mu0` and `mu1`.

    With `arms` there are `propensity_ARM` and `mu_ARM`, which with more than two replace those; a log then has `logged`
    for its propensities. With `frequency` a row has a line for each person, or a `count` of those that a line stands
    for. Where missing outcomes were weighted there is also `observed`, and with several repeats there is `repeat`.
    Over time there are `period` (from 1), and the chances that a subject `stays` and then `returns`.
    """
    parts = nuisance_tables(context, id)
    return await in_lane(request, context, HEAVY, streamed_download, parts, f"{id}-nuisances", options.format)


@router.get(
    "/{id}/characteristics",
    response_model=Characteristics,
    responses={200: {"content": CSV_CONTENT}} | documented(404, 409),
)
async def get_fit_characteristics(
    request: Request, context: Caller, id: Id, options: Annotated[CharacteristicsOptions, Query()]
) -> Response:
    """Table 1: the people of each arm, with standardised differences before and after weighting."""

    def answer() -> Response:
        found = characteristics.characteristics_of(open_fit(context, id), options)
        if options.format == "json":
            return Response(found.model_dump_json(), media_type="application/json")
        download = table_download(characteristics.as_table(found), f"{id}-characteristics", "csv")
        return with_warnings(download, found.warnings)

    return await in_lane(request, context, await lane_for(context, workload.is_large_fit, id), answer)


@router.get("/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
async def get_fit_report(
    request: Request, context: Caller, id: Id, weighting: DrawnBalance = "overlap"
) -> HTMLResponse:
    """One self-contained page on the rows used, overlap, calibration and balance."""
    subject = await READS.run(context, subject_of, context, FITS, id)
    return report_page(await in_lane(request, context, REPORTS, page_on, subject, weighting))


add_report_routes(router, FITS, None)
add_shared_routes(router, FITS, FitPaging)
