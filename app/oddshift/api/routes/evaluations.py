from fastapi import Response
from fastapi.responses import HTMLResponse

from oddshift import reports
from oddshift.api.downloads import report_page
from oddshift.api.parameters import Caller, Id, IdempotencyKey, heavy
from oddshift.api.problems import documented
from oddshift.api.routes.shared import CREATED, add_shared_routes, located, resource_router
from oddshift.schemas.evaluations import Evaluation, EvaluationRequest
from oddshift.services import evaluations, fits
from oddshift.services.records import EVALUATIONS, find

router = resource_router(EVALUATIONS)


@router.post("", status_code=201, responses=CREATED)
async def create_evaluation(
    response: Response, context: Caller, body: EvaluationRequest, idempotency_key: IdempotencyKey = None
) -> Evaluation:
    """Estimates what each policy would achieve, at once, from a fit that has succeeded."""
    return located(response, EVALUATIONS, await heavy(evaluations.create_evaluation, context, body, idempotency_key))


@router.get("/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
async def get_evaluation_report(context: Caller, id: Id) -> HTMLResponse:
    """One self-contained page with the value curve, the treated share, and other policies and subgroups."""
    evaluation = await heavy(find, context, EVALUATIONS, id)
    opened = await heavy(fits.open_fit, context, evaluation.fit_id)
    return report_page(await heavy(reports.evaluation_report, evaluation, opened.fit, opened.dataset))


add_shared_routes(router, EVALUATIONS)
