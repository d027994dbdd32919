"""A job's row is the truth about it. Every change is conditional, so a job that runs twice still ends once."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from oddshift.errors import (
    ConflictError,
    InvalidInputError,
    NotFoundError,
    OddshiftError,
    StorageFullError,
    TooLargeError,
    TooManyJobsError,
    UnavailableError,
)
from oddshift.notices import Remedy
from oddshift.schemas.common import Closed, Job, JobError
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import (
    AUDITS,
    EFFECTS,
    EVALUATIONS,
    FITS,
    OPTIMIZATIONS,
    POLICIES,
    SCORINGS,
    Kind,
    create,
    find,
    new_row,
)
from oddshift.services.shared.sweep import mark_for_sweep
from oddshift.storage.artifacts import folder_of
from oddshift.storage.database import lock_until_commit
from oddshift.storage.schema import WITH_ARTIFACTS, WITH_STEPS_ALONE

J = TypeVar("J", bound=Job)

UNFINISHED = ("queued", "running")
JOB_KINDS: tuple[Kind[Any], ...] = (FITS, OPTIMIZATIONS, EVALUATIONS, AUDITS, EFFECTS, SCORINGS)
_NOT_OF_THE_REQUEST: dict[str, type[OddshiftError]] = {
    "artifact_damaged": UnavailableError,
    "compute_unavailable": UnavailableError,
    "internal_error": OddshiftError,
    "not_found": NotFoundError,
    "out_of_memory": TooLargeError,
    "result_not_stored": UnavailableError,
    "storage_full": StorageFullError,
    "store_unavailable": UnavailableError,
    "time_limit": TooLargeError,
    "worker_lost": UnavailableError,
}


def resource_of(job_id: str) -> Kind[Any]:
    """The kind of job, which its id's prefix says."""
    return next(kind for kind in JOB_KINDS if job_id.startswith(f"{kind.prefix}_"))


def submit(
    context: Context,
    kind: Kind[J],
    idempotency_key: str | None,
    request: BaseModel,
    check: Callable[[], tuple[Closed, int]],
) -> J:
    """`check` raises, or returns the request with its defaults filled in and how many parts to spread it over."""
    parts = 0

    def build() -> dict[str, Any]:
        nonlocal parts
        complete, parts = check()
        parent = {name: value for name, value in complete if name.endswith("_id") and name in kind.table.c}
        return new_row(kind, context.workspace, complete, status="queued", fraction=0, stage="queued", **parent)

    def enqueue(connection: sa.Connection, row: dict[str, Any]) -> None:
        lock_until_commit(connection, f"queue {context.workspace}")
        waiting = sum(
            connection.scalar(
                sa.select(sa.func.count()).where(table.c.workspace == context.workspace, table.c.status == "queued")
            )
            or 0
            for table in (job_kind.table for job_kind in JOB_KINDS)
        )
        if waiting > (limit := context.settings.max_queued_jobs):
            raise TooManyJobsError(
                "too_many_jobs", f"This workspace has {limit} jobs queued, which is the limit. Wait, or cancel some."
            )
        context.compute.enqueue(connection, row["id"], context.workspace, parts)

    return create(context, kind, idempotency_key, request, build, enqueue)


def _update_unfinished(connection: sa.Connection, job_id: str, **values: Any) -> bool:
    table = resource_of(job_id).table
    update = table.update().where(table.c.id == job_id, table.c.status.in_(UNFINISHED)).values(**values)
    return connection.execute(update).rowcount == 1


def status_of(database: sa.Engine, job_id: str) -> str | None:
    table = resource_of(job_id).table
    with database.connect() as connection:
        return connection.scalar(sa.select(table.c.status).where(table.c.id == job_id))


def workspace_if_unfinished(database: sa.Engine, job_id: str) -> str | None:
    table = resource_of(job_id).table
    with database.connect() as connection:
        return connection.scalar(
            sa.select(table.c.workspace).where(table.c.id == job_id, table.c.status.in_(UNFINISHED))
        )


def unfinished(database: sa.Engine) -> dict[str, str]:
    """Each such job's workspace, oldest first."""
    tables = [kind.table for kind in JOB_KINDS]
    queries = [sa.select(table.c.id, table.c.workspace).where(table.c.status.in_(UNFINISHED)) for table in tables]
    with database.connect() as connection:
        rows = connection.execute(sa.union_all(*queries)).all()
    return {row.id: row.workspace for row in sorted(rows, key=lambda row: row.id.partition("_")[2])}


def start(database: sa.Engine, job_id: str) -> str | None:
    """Marks the job as running and returns its workspace, or None if it has ended or is gone."""
    table = resource_of(job_id).table
    started_at = sa.func.coalesce(table.c.started_at, sa.literal(datetime.now(UTC), table.c.started_at.type))
    stage = sa.case((table.c.status == "queued", "starting"), else_=table.c.stage)
    with database.begin() as connection:
        if _update_unfinished(connection, job_id, status="running", started_at=started_at, stage=stage):
            return connection.scalar(sa.select(table.c.workspace).where(table.c.id == job_id))
    return None


def report_progress(database: sa.Engine, job_id: str, fraction: float, stage: str) -> None:
    column = resource_of(job_id).table.c.fraction
    with database.begin() as connection:
        _update_unfinished(
            connection, job_id, fraction=sa.case((column > fraction, column), else_=fraction), stage=stage
        )


def _end(connection: sa.Connection, job_id: str, status: str, **values: Any) -> bool:
    ended = _update_unfinished(connection, job_id, status=status, stage=status, finished_at=datetime.now(UTC), **values)
    for prefix in leftovers(job_id, status) if ended else ():
        mark_for_sweep(connection, prefix)
    return ended


def leftovers(job_id: str, status: str | None) -> list[str]:
    """The folders of artifacts that a job no longer needs once it has ended, or been deleted."""
    kind = resource_of(job_id)
    if kind.table not in (*WITH_ARTIFACTS, *WITH_STEPS_ALONE):
        return []
    folder = folder_of(kind.table.name, job_id)
    if status != "succeeded" or kind.table in WITH_STEPS_ALONE:
        return [folder]
    return [f"{folder}/parts"] if kind in (FITS, SCORINGS) else []


def succeed(database: sa.Engine, job_id: str, result: dict[str, Any]) -> bool:
    """A learned policy is stored in the same transaction as the result that names it."""
    with database.begin() as connection:
        if not result.get("policy"):
            return _end(connection, job_id, "succeeded", fraction=1, result=result)
        policy_id, table = POLICIES.new_id(), OPTIMIZATIONS.table
        if not _end(connection, job_id, "succeeded", fraction=1, result=result | {"policy_id": policy_id}):
            return False
        job = connection.execute(sa.select(table.c.workspace, table.c.fit_id).where(table.c.id == job_id)).one()
        request = {"name": f"Learned by {job_id}", "spec": result["policy"]}
        row = new_row(POLICIES, job.workspace, request, id=policy_id, fit_id=job.fit_id)
        connection.execute(POLICIES.table.insert().values(row))
        connection.execute(table.update().where(table.c.id == job_id).values(policy_id=policy_id))
        return True


def fail(database: sa.Engine, job_id: str, code: str, detail: str, remedy: Remedy | None = None) -> bool:
    error = JobError(code=code, detail=detail, remedy=remedy).model_dump(mode="json")
    with database.begin() as connection:
        return _end(connection, job_id, "failed", error=error)


def cancel(context: Context, kind: Kind[J], job_id: str) -> J:
    """The worker watches the row, and kills the computation when it sees this."""
    find(context, kind, job_id)
    with context.database.begin() as connection:
        _end(connection, job_id, "cancelled")
    job = find(context, kind, job_id)
    if job.status != "cancelled":
        raise ConflictError("already_finished", f"This {kind.noun} has already {job.status}.")
    return job


def require_success(job: Job, noun: str, pointer: str | None = None) -> None:
    if job.status != "succeeded":
        advice = "Wait for it, with ?wait=60" if job.status in UNFINISHED else "Submit a new one"
        code = f"{noun.partition(' ')[0]}_not_ready"
        raise ConflictError(code, f"The {noun} {job.id} has the status {job.status}. {advice}.", pointer)


def as_error(job: Job, noun: str) -> OddshiftError:
    """Why a job has not succeeded, as the error that doing its work within the request would have raised."""
    if job.status in UNFINISHED:
        return UnavailableError(
            "compute_unavailable", "The server stopped before the work was done. Try again shortly."
        )
    if job.error is None:
        return ConflictError("cancelled", f"The {noun} was cancelled while it was being computed.")
    error = _NOT_OF_THE_REQUEST.get(job.error.code, InvalidInputError)(job.error.code, job.error.detail)
    if remedy := job.error.remedy:
        error.pointer = remedy.pointer
        error.mended_by(remedy.pointer, tuple(remedy.value) if isinstance(remedy.value, list) else remedy.value)
    return error
