"""Submitting audits."""

from oddshift.schemas.audits import Audit, AuditRequest, TrialOptions
from oddshift.services.audits.people import read_people
from oddshift.services.audits.plan import AuditPlan, fit_of_audit, plan_audit
from oddshift.services.audits.trial import has_gain_to_confirm, size_trial
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shards.spans import in_span, parts_for_rows
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import AUDITS
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option

_USUAL_PLAN, _LARGEST_PLAN = 10_000, 1_000_000
# Of a larger table, only so many rows are checked before the job is queued.
_CHECKED_ROWS = 200_000


def _planned_people(opened: OpenFit, plan: AuditPlan) -> int:
    """It must not follow the size of the table, or the interval would be tuned afresh at every look."""
    request, search = plan.request, plan.learned_by
    if search is None or not request.holdout or not has_gain_to_confirm(search, opened.fit.higher_is_better):
        return _USUAL_PLAN
    asked = TrialOptions.model_construct(holdout=request.holdout, level=request.level)
    return min(size_trial(opened, search, asked).people, _LARGEST_PLAN)


def submit_audit(context: Context, request: AuditRequest, idempotency_key: str | None) -> Audit:
    """Checks an audit against its policy and its table, fills in its fit and its plan, and queues it."""

    def check() -> tuple[AuditRequest, int]:
        opened = open_fit(context, fit_of_audit(context, request), "/fit_id").sampled
        opened.capabilities.require(Option.SCORING, "/fit_id")
        plan = plan_audit(context, request.model_copy(update={"fit_id": opened.fit.id}))
        read_people(opened, plan, in_span(context.store, plan.dataset, slice(0, min(plan.dataset.rows, _CHECKED_ROWS))))
        planned = {"planned_people": request.planned_people or _planned_people(opened, plan)}
        return plan.request.model_copy(update=planned), parts_for_rows(context.settings, plan.dataset)

    return jobs.submit(context, AUDITS, idempotency_key, request, check)
