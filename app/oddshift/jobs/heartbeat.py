"""Says that this worker is alive, and takes over from those that are not."""

import logging
import time

import sqlalchemy as sa
from dbos import DBOS

from oddshift.jobs.queue import COMPUTE_QUEUE
from oddshift.jobs.runner import DATABASE_ERRORS, Runner
from oddshift.jobs.workflows import POLL_SECONDS
from oddshift.services import job_records
from oddshift.storage.database import clock
from oddshift.storage.schema import workers

log = logging.getLogger(__name__)


def live_workers(connection: sa.Connection, timeout: float) -> dict[str, int]:
    """Each live worker's number of slots."""
    alive = sa.select(workers.c.id, workers.c.slots).where(workers.c.seen_at > clock(connection) - timeout)
    return {row.id: row.slots for row in connection.execute(alive)}


class Heartbeat:
    def __init__(self, runner: Runner, worker_id: str, slots: int) -> None:
        self._runner, self._id, self._slots = runner, worker_id, slots
        self._timeout = runner.context.settings.worker_timeout_seconds
        self._connected_since = time.monotonic()

    def beat(self) -> dict[str, int]:
        with self._runner.database.begin() as connection:
            values = {"slots": self._slots, "seen_at": clock(connection)}
            if not connection.execute(workers.update().where(workers.c.id == self._id).values(values)).rowcount:
                connection.execute(workers.insert().values(id=self._id, **values))
            return live_workers(connection, self._timeout)

    def size_queue(self, live: dict[str, int]) -> None:
        """DBOS keeps one limit for all workers, so it is the largest; a smaller worker's slots hold it to its own."""
        queue = self._runner.client.retrieve_queue(COMPUTE_QUEUE)
        if queue is None or queue.worker_concurrency != max(live.values()):
            self._runner.client.register_queue(
                COMPUTE_QUEUE,
                worker_concurrency=max(live.values()),
                polling_interval_sec=POLL_SECONDS,
                on_conflict="always_update",
            )

    def _take_over(self) -> None:
        # Work first, then who is alive: a worker beats before it takes any work, so a new one is never mistaken.
        running = self._runner.client.list_workflows(status="PENDING", load_input=False, load_output=False)
        with self._runner.database.begin() as connection:
            live = live_workers(connection, self._timeout)
            connection.execute(workers.delete().where(workers.c.seen_at < clock(connection) - 10 * self._timeout))
        if dead := {status.executor_id for status in running if status.executor_id} - set(live):
            log.warning("taking over from dead workers", extra={"worker": sorted(dead)})
            DBOS.recover_workflows(sorted(dead))

    def _fail_given_up(self) -> None:
        with self._runner.database.connect() as connection:
            tables = [kind.table for kind in job_records.JOB_KINDS]
            queries = [sa.select(table.c.id).where(table.c.status.in_(job_records.UNFINISHED)) for table in tables]
            unfinished = [job_id for query in queries for job_id in connection.scalars(query)]
        ended = ["ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
        if unfinished:
            for status in self._runner.client.list_workflows(
                workflow_ids=unfinished, status=ended, load_input=False, load_output=False
            ):
                detail = (
                    "Workers kept failing while they ran this job, so it was given up. Check their memory and logs."
                )
                self._runner.fail(status.workflow_id, "worker_lost", detail)

    def run(self) -> None:
        while not self._runner.stopping.wait(self._timeout / 5):
            try:
                self.size_queue(self.beat())
                # After an outage everyone looks dead, so the others get one timeout in which to beat again.
                if time.monotonic() - self._connected_since > self._timeout:
                    self._take_over()
                self._fail_given_up()
            except DATABASE_ERRORS:
                self._connected_since = time.monotonic()
            except Exception:
                log.exception("heartbeat failed")

    def sign_off(self) -> None:
        with self._runner.database.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id == self._id))
