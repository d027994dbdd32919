"""Runs one job, or one part of a fit, in a job slot, and records how it ended."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import sqlalchemy as sa
from dbos import DBOS

from oddshift import machine
from oddshift.errors import (
    AbandonedError,
    ChildDiedError,
    OddshiftError,
    StorageFullError,
    UnavailableError,
    is_disk_full,
)
from oddshift.jobs.child import ChildFailedError, ChildLimits, run_in_child
from oddshift.jobs.doorbell import Doorbell
from oddshift.jobs.queue import find_workflows, queue_client
from oddshift.jobs.turns import begin_turn
from oddshift.logs import describe_exception
from oddshift.notices import Remedy
from oddshift.services.audits.compute import compute_audit
from oddshift.services.audits.plan import plan_audit
from oddshift.services.effects.compute import compute_effects
from oddshift.services.evaluations.compute import compute_evaluation
from oddshift.services.evaluations.submit import plan_evaluation
from oddshift.services.fits.compute import compute_fit, compute_part
from oddshift.services.fits.task import Task
from oddshift.services.optimizations.compute import compute_optimization
from oddshift.services.optimizations.submit import plan_baseline
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import AUDITS, DATASETS, EFFECTS, EVALUATIONS, FITS, find
from oddshift.services.shared.sweep import remove_now
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import MOST_ROWS_SIDE_BY_SIDE
from oddshift.storage.database import DATABASE_ERRORS, free_log, outage_cause

T = TypeVar("T")

log = logging.getLogger(__name__)

_CHILD_DEATHS = 2
_RESULT_REFUSALS = 3
_STORE_RETRY_SECONDS = (1, 2, 5, 10, 20, 30)


def _result_error(error: sa.exc.SQLAlchemyError) -> OddshiftError:
    cause = outage_cause(error)
    if is_disk_full(getattr(error, "orig", error)):
        detail = "The result could not be stored, since the database's disk is full. Free some space, then try again."
        return StorageFullError("storage_full", detail).because(cause)
    # SQLite's messages are fixed, while PostgreSQL's can name its server.
    said = f" ({cause})" if hasattr(getattr(error, "orig", None), "sqlite_errorname") else ""
    detail = (
        f"The result was computed, but the database could not write it{said}. Ask for less, or have the server's "
        "operator check its log, its disk and its file-size limit (`ulimit -f`)."
    )
    return UnavailableError("result_not_stored", detail).because(cause)


class Runner:
    def __init__(self, context: Context, slots: int) -> None:
        self.context, self.database = context, context.database
        self.client = queue_client(context.database)
        self.stopping = threading.Event()
        self.doorbell = Doorbell(context.database, self.stopping)
        # The workflows that a thread of this process is in.
        self.active: list[str] = []
        self._cores = machine.cores()
        self._limits = ChildLimits.of(context.settings)
        self._slots = threading.Semaphore(slots)
        self._busy: set[int] = set()

    def patiently(self, action: Callable[[], T]) -> T:
        """Waits out a database outage, so that finished work is not lost to one."""
        while True:
            try:
                return action()
            except DATABASE_ERRORS:
                time.sleep(0.5)
                free_log(self.database)

    @contextmanager
    def running(self) -> Iterator[None]:
        self.active.append(workflow_id := str(DBOS.workflow_id))
        try:
            yield
        finally:
            self.active.remove(workflow_id)
            self.doorbell.work_ended()

    def turn_of(self, workflow_id: str) -> int:
        found = find_workflows(self.client, workflow_ids=[workflow_id])
        # Format 1 gave out no turns.
        return next((status.priority for status in found if status.priority), 1)

    def run(self, job_id: str, part: int | None = None) -> None:
        with self._slots:
            self._busy.add(threading.get_ident())
            try:
                if not self.stopping.is_set():
                    self._run(job_id, part)
            finally:
                self._busy.discard(threading.get_ident())
        if self.stopping.is_set():
            # Returning would record the step as done. The worker hands it back to the queue as it exits.
            threading.Event().wait()

    def _computation(self, job_id: str, part: int | None) -> tuple[Callable[..., Any], tuple[Any, ...]] | None:
        begin_turn(self.database, self.turn_of(str(DBOS.workflow_id)))
        if (workspace := jobs.start(self.database, job_id)) is None:
            return None
        context, kind = replace(self.context, workspace=workspace), jobs.resource_of(job_id)
        job = find(context, kind, job_id)
        fit = job if kind is FITS else find(context, FITS, job.fit_id)
        dataset = find(context, DATASETS, fit.dataset_id)
        threads = 1 if dataset.rows > MOST_ROWS_SIDE_BY_SIDE else max(1, self._cores // len(self._busy))
        task = Task(context.settings.artifacts, fit, dataset, threads)
        if kind is FITS:
            return (compute_fit, (task,)) if part is None else (compute_part, (task, part))
        if kind is AUDITS:
            return compute_audit, (task, plan_audit(context, job))
        if kind is EFFECTS:
            return compute_effects, (task, job)
        opened = kind_of(fit).open(context.store, fit, dataset)
        if kind is EVALUATIONS:
            return compute_evaluation, (task, plan_evaluation(context, job, opened))
        return compute_optimization, (task, job, plan_baseline(context, job, opened))

    def _still_wanted(self, job_id: str) -> Callable[[], bool]:
        workflow_id, ticks = str(DBOS.workflow_id), iter(range(1, 2**62))

        def wanted() -> bool:
            if self.stopping.is_set():
                return False
            with suppress(*DATABASE_ERRORS):
                if jobs.status_of(self.database, job_id) != "running":
                    return False
                return next(ticks) % 10 != 0 or self._owns(workflow_id)
            return True

        return wanted

    def _owns(self, workflow_id: str) -> bool:
        """False once another worker has taken over from this one, having thought it dead."""
        found = find_workflows(self.client, workflow_ids=[workflow_id])
        return any(status.status == "PENDING" and status.executor_id == DBOS.executor_id for status in found)

    def _compute(self, job_id: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        def report(fraction: float, stage: str) -> None:
            with suppress(*DATABASE_ERRORS):
                jobs.report_progress(self.database, job_id, fraction, stage)

        deaths, pauses = 0, iter(_STORE_RETRY_SECONDS)
        while True:
            try:
                return run_in_child(function, arguments, self._limits, report, self._still_wanted(job_id))
            except ChildDiedError:
                # A child may die by a signal meant for its whole worker, which is no fault of the job.
                deaths += 1
                if deaths > _CHILD_DEATHS:
                    raise
                pause = 0.2
            except UnavailableError as error:
                if not (pause := next(pauses, 0)):
                    raise
                log.warning("job will try again", extra={"job_id": job_id, "code": error.code, "cause": error.cause})
            if self.stopping.wait(pause) or not self._still_wanted(job_id)():
                raise AbandonedError

    def _takes_small_writes(self, job_id: str) -> bool:
        with suppress(*DATABASE_ERRORS):
            jobs.report_progress(self.database, job_id, 0, "storing the result")
            return True
        return False

    def _store_result(self, job_id: str, result: dict[str, Any]) -> bool:
        """Waits out an outage. Raises if the database takes other writes, and keeps refusing this one."""
        refusals = 0
        while True:
            try:
                return jobs.succeed(self.database, job_id, result)
            except DATABASE_ERRORS as error:
                free_log(self.database)
                refusals = refusals + 1 if self._takes_small_writes(job_id) else 0
                if refusals >= _RESULT_REFUSALS:
                    raise _result_error(error) from None
            time.sleep(0.5)

    def _run(self, job_id: str, part: int | None) -> None:
        about = {"job_id": job_id}
        try:
            if computation := self.patiently(partial(self._computation, job_id, part)):
                log.info("job started" if part is None else f"part {part} started", extra=about)
                result = self._compute(job_id, *computation)
                if part is None and self._store_result(job_id, result):
                    log.info("job succeeded", extra=about)
        except AbandonedError:
            log.info("job let go", extra=about)
        except OddshiftError as error:
            self.fail(job_id, error.code, error.detail, error.cause, error.remedy)
        except Exception as error:
            stack = error.args[0] if isinstance(error, ChildFailedError) else describe_exception(error)
            log.error("job crashed", extra=about | {"stack": stack})
            self.fail(
                job_id, "internal_error", "The computation hit a fault in Oddshift. The server's log has the stack."
            )
        status = self.patiently(partial(jobs.status_of, self.database, job_id))
        if status not in jobs.UNFINISHED:
            remove_now(self.context.store, jobs.leftovers(job_id, status))

    def fail(self, job_id: str, code: str, detail: str, cause: str | None = None, remedy: Remedy | None = None) -> None:
        if self.patiently(partial(jobs.fail, self.database, job_id, code, detail, remedy)):
            log.warning("job failed", extra={"job_id": job_id, "code": code, "cause": cause})
