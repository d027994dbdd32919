from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from oddshift import reports
from oddshift.api.downloads import report_page
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait, heavy
from oddshift.api.problems import documented
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.schemas.optimizations import Optimization, OptimizationRequest
from oddshift.services import fits, job_records, optimizations
from oddshift.services.records import OPTIMIZATIONS, find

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
    job = await heavy(optimizations.submit_optimization, context, body, idempotency_key)
    return located(response, OPTIMIZATIONS, await when_finished(request, context, OPTIMIZATIONS, job, options.wait))


@router.get("/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
async def get_optimization_report(context: Caller, id: Id) -> HTMLResponse:
    """One self-contained page with the held-out gain, the rule, its constraints and the frontier."""
    optimization = await heavy(find, context, OPTIMIZATIONS, id)
    job_records.require_success(optimization, "optimization")
    opened = await heavy(fits.open_fit, context, optimization.fit_id)
    return report_page(await heavy(reports.optimization_report, optimization, opened.fit, opened.dataset))


add_shared_routes(router, OPTIMIZATIONS)
