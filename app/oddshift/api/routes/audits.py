from fastapi import Request, Response

from oddshift.api.lanes import HEAVY, reserved
from oddshift.api.parameters import Caller, IdempotencyKey, Wait
from oddshift.api.routes.reports import add_report_routes
from oddshift.api.routes.shared import ACCEPTED, add_shared_routes, located, resource_router, when_finished
from oddshift.schemas.audits import Audit, AuditPaging, AuditRequest
from oddshift.services.audits.submit import submit_audit
from oddshift.services.shared.records import AUDITS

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


add_report_routes(
    router, AUDITS, "One self-contained page that says whether the policy delivered, and how it was carried out."
)
add_shared_routes(router, AUDITS, AuditPaging)
