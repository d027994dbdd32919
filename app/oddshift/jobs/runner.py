"""Runs one job, or one part or step of it, in a job slot, and records how it ended."""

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
from oddshift.jobs.computations import Computation, computation_of
from oddshift.jobs.doorbell import Doorbell
from oddshift.jobs.queue import find_workflows, queue_client
from oddshift.jobs.turns import begin_turn, take_turns
from oddshift.logs import describe_exception
from oddshift.notices import Remedy
from oddshift.services.fits.compute import compute_part
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.stages import describe_stage, run_step
from oddshift.services.shared.sweep import remove_now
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
        """Computes a job and stores its result, or computes one part of a fit."""

        def whole(found: Computation) -> None:
            log.info("job started", extra={"job_id": job_id})
            if self._store_result(job_id, self._compute(job_id, found.compute, found.arguments)):
                log.info("job succeeded", extra={"job_id": job_id})

        def one_part(found: Computation) -> None:
            log.info(f"part {part} started", extra={"job_id": job_id})
            self._compute(job_id, compute_part, (*found.arguments, part))

        self._in_a_slot(job_id, whole if part is None else one_part)

    def run_step(self, job_id: str, stage: int, step: int) -> None:
        def one_step(found: Computation) -> None:
            log.info(f"step {step} of stage {stage} started", extra={"job_id": job_id})
            self._compute(job_id, run_step, (found.stages, found.arguments, stage, step))

        self._in_a_slot(job_id, one_step)

    def plan_stage(self, job_id: str, stage: int) -> dict[str, Any] | None:
        """Takes no slot, since it reads only a few small files. None once there is no more to spread."""

        def describe(found: Computation) -> Any:
            # Giving up would pass for having no more stages, so it goes on while the job is queued or is taken over.
            arguments = (found.stages, found.arguments, stage)
            return self._compute(job_id, describe_stage, arguments, lambda: not self.stopping.is_set())

        planned = self._attempt(job_id, partial(jobs.workspace_if_unfinished, self.database, job_id), describe)
        self._wait_if_stopping()
        return planned

    def next_turns(self, job_id: str, count: int) -> int:
        """The first of so many, in the job's workspace."""
        if (workspace := jobs.workspace_if_unfinished(self.database, job_id)) is None:
            return 1
        with self.database.begin() as connection:
            return take_turns(connection, workspace, count)

    def _wait_if_stopping(self) -> None:
        if self.stopping.is_set():
            # Returning would record the step as done. The worker hands it back to the queue as it exits.
            threading.Event().wait()

    def _in_a_slot(self, job_id: str, work: Callable[[Computation], None]) -> None:
        def start() -> str | None:
            begin_turn(self.database, self.turn_of(str(DBOS.workflow_id)))
            return jobs.start(self.database, job_id)

        with self._slots:
            self._busy.add(threading.get_ident())
            try:
                if not self.stopping.is_set():
                    self._attempt(job_id, start, work)
            finally:
                self._busy.discard(threading.get_ident())
        self._wait_if_stopping()

    def _computation(self, job_id: str, start: Callable[[], str | None]) -> Computation | None:
        if (workspace := start()) is None:
            return None
        cores = max(1, self._cores // max(len(self._busy), 1))
        return computation_of(replace(self.context, workspace=workspace), job_id, cores)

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

    def _compute(
        self,
        job_id: str,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        wanted: Callable[[], bool] | None = None,
    ) -> Any:
        def report(fraction: float, stage: str) -> None:
            with suppress(*DATABASE_ERRORS):
                jobs.report_progress(self.database, job_id, fraction, stage)

        wanted = wanted or self._still_wanted(job_id)
        deaths, pauses = 0, iter(_STORE_RETRY_SECONDS)
        while True:
            try:
                return run_in_child(function, arguments, self._limits, report, wanted)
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
            if self.stopping.wait(pause) or not wanted():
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

    def _attempt(self, job_id: str, start: Callable[[], str | None], work: Callable[[Computation], T]) -> T | None:
        """Fails the job if the work does. `start` gives the job's workspace, or None if it has ended."""
        about, result = {"job_id": job_id}, None
        try:
            if computation := self.patiently(partial(self._computation, job_id, start)):
                result = work(computation)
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
        return result

    def fail(self, job_id: str, code: str, detail: str, cause: str | None = None, remedy: Remedy | None = None) -> None:
        if self.patiently(partial(jobs.fail, self.database, job_id, code, detail, remedy)):
            log.warning("job failed", extra={"job_id": job_id, "code": code, "cause": cause})
