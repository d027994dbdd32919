"""The routes that put any job's result into words."""

from typing import Any

from fastapi import APIRouter

from oddshift.api.lanes import READS
from oddshift.api.parameters import Caller, Id
from oddshift.api.problems import documented
from oddshift.reports.openings import finding_of
from oddshift.schemas.in_words import Finding
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import FITS, Kind, find


def _finding(context: Context, kind: Kind[Any], job_id: str) -> Finding:
    job = find(context, kind, job_id)
    jobs.require_success(job, kind.noun)
    return finding_of(job, job if kind is FITS else find(context, FITS, job.fit_id))


def add_finding_route(router: APIRouter, kind: Kind[Any]) -> None:
    about = f"The headline and the sentence that the {kind.noun}'s report opens with."

    @router.get("/{id}/finding", name=f"get_{kind.noun}_finding", responses=documented(404, 409), description=about)
    async def get_finding(context: Caller, id: Id) -> Finding:
        return await READS.run(context, _finding, context, kind, id)
