from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from oddshift import reports
from oddshift.api.downloads import report_page
from oddshift.api.lanes import HEAVY, READS, REPORTS, in_lane, reserved
from oddshift.api.parameters import Caller, Id, IdempotencyKey, Wait
from oddshift.api.problems import documented
from oddshift.api.routes.reports import add_finding_route
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.schemas.audits import Audit, AuditPaging, AuditRequest
from oddshift.services.audits.submit import submit_audit
from oddshift.services.shared import jobs
from oddshift.services.shared.records import AUDITS, DATASETS, FITS, find

router = resource_router(AUDITS)


@router.post("", status_code=202, responses=ACCEPTED)
async def create_audit(
    request: Request,
    response: Response,
    context: Caller,
    body: AuditRequest,
    options: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Audit:
    """Queues a job that compares the people who were under a policy with those who were held out from it."""
    async with reserved(context, AUDITS, idempotency_key):
        job = await HEAVY.run(context, submit_audit, context, body, idempotency_key)
    return located(response, AUDITS, await when_finished(request, context, AUDITS, job, options.wait))


@router.get("/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
async def get_audit_report(request: Request, context: Caller, id: Id) -> HTMLResponse:
    """One self-contained page that says whether the policy delivered, and how it was carried out."""
    audit = await READS.run(context, find, context, AUDITS, id)
    jobs.require_success(audit, "audit")
    fit = await READS.run(context, find, context, FITS, audit.fit_id)
    dataset = await READS.run(context, find, context, DATASETS, audit.dataset_id)
    return report_page(await in_lane(request, context, REPORTS, reports.audit_report, audit, fit, dataset))


add_finding_route(router, AUDITS)
add_shared_routes(router, AUDITS, AuditPaging)
