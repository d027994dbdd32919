"""Says that this worker is alive, and takes over from those that are not."""

import logging
import time

from oddshift.jobs.queue import COMPUTE_QUEUE, POLL_SECONDS
from oddshift.jobs.recovery import Recovery
from oddshift.jobs.runner import Runner
from oddshift.storage.database import DATABASE_ERRORS, clock, free_log, live_workers, outage_cause
from oddshift.storage.schema import workers

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 3


class Heartbeat:
    def __init__(self, runner: Runner, worker_id: str, slots: int) -> None:
        self._runner, self._id, self._slots = runner, worker_id, slots
        self._timeout = runner.context.settings.worker_timeout_seconds
        self._connected_since = time.monotonic()
        self._sized_for: dict[str, int] = {}
        self._recovery = Recovery(runner, worker_id)

    def beat(self) -> dict[str, int]:
        with self._runner.database.begin() as connection:
            values = {"slots": self._slots, "seen_at": clock(connection)}
            if not connection.execute(workers.update().where(workers.c.id == self._id).values(values)).rowcount:
                connection.execute(workers.insert().values(id=self._id, **values))
            connection.execute(workers.delete().where(workers.c.seen_at < clock(connection) - 10 * self._timeout))
            return live_workers(connection, self._timeout)

    def size_queue(self, live: dict[str, int]) -> None:
        """DBOS keeps one limit for all workers, so it is the largest; a smaller worker's slots hold it to its own."""
        queue, slots = self._runner.client.retrieve_queue(COMPUTE_QUEUE), max([self._slots, *live.values()])
        if queue is None or (queue.worker_concurrency, queue.polling_interval_sec) != (slots, POLL_SECONDS):
            self._runner.client.register_queue(
                COMPUTE_QUEUE,
                worker_concurrency=slots,
                polling_interval_sec=POLL_SECONDS,
                on_conflict="always_update",
            )
        self._sized_for = live

    def _round(self) -> None:
        # Work first, then who is alive: a worker beats before it takes any work, so a new one is never mistaken.
        claimed, live = self._recovery.claimed(), self.beat()
        if live != self._sized_for:
            self.size_queue(live)
        # After an outage everyone looks dead, so the others get one timeout in which to beat again.
        if time.monotonic() - self._connected_since > self._timeout:
            self._recovery.take_over(claimed, set(live))
        self._recovery.resume_dropped(claimed)
        self._recovery.mend_jobs()

    def run(self) -> None:
        while not self._runner.stopping.is_set():
            try:
                self._round()
            except DATABASE_ERRORS as error:
                self._connected_since = time.monotonic()
                log.warning("waiting for the database", extra={"cause": outage_cause(error)})
                free_log(self._runner.database)
            except Exception:
                log.exception("heartbeat failed")
            self._runner.stopping.wait(min(self._timeout / 5, _LONGEST_PAUSE))

    def sign_off(self) -> None:
        with self._runner.database.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id == self._id))
