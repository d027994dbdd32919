"""A process's job slots, from launch to handing work back."""

import logging
import threading
import uuid
from contextlib import suppress

from dbos import DBOS, DBOSPortableJSONSerializer
from filelock import FileLock, Timeout

from oddshift.jobs.heartbeat import Heartbeat
from oddshift.jobs.queue import APPLICATION, APPLICATION_VERSION, COORDINATION_QUEUE
from oddshift.jobs.runner import DATABASE_ERRORS, Runner
from oddshift.jobs.workflows import POLL_SECONDS, register_workflows
from oddshift.services.context import Context
from oddshift.storage.database import is_sqlite

log = logging.getLogger(__name__)

_COORDINATORS = 8


class Worker:
    def __init__(self, context: Context, slots: int) -> None:
        self._settings = context.settings
        self.id = f"worker-{uuid.uuid4().hex}"
        if is_sqlite(context.database):
            # Whoever holds this lock knows that the last holder is dead, and resumes its jobs without waiting.
            self._lock = FileLock(f"{context.database.url.database}.worker.lock")
            with suppress(Timeout):
                self._lock.acquire(blocking=False)
                self.id = "embedded"
        self._runner = Runner(context, slots)
        self._heartbeat = Heartbeat(self._runner, self.id, slots)

    def start(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self.id,
                "system_database_url": self._settings.database,
                "sys_db_pool_size": 8,
                "db_engine_kwargs": {"pool_pre_ping": True},
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "log_level": "WARNING",
            }
        )
        register_workflows(self._runner)
        live = self._heartbeat.beat()
        # Registered before the launch, which otherwise takes a second to notice a new queue.
        self._runner.client.register_queue(
            COORDINATION_QUEUE, worker_concurrency=_COORDINATORS, polling_interval_sec=4 * POLL_SECONDS
        )
        self._heartbeat.size_queue(live)
        DBOS.launch()
        threading.Thread(target=self._heartbeat.run, name="heartbeat", daemon=True).start()
        log.info("worker started", extra={"worker": self.id})

    def stop(self) -> None:
        """Kills the running computations and queues them again, without counting that as a crash."""
        self._runner.stopping.set()
        # Without a database there is no handing back, and another worker takes over after the timeout.
        stopper = threading.Thread(target=self._hand_back, daemon=True)
        stopper.start()
        stopper.join(8)
        log.info("worker stopped", extra={"worker": self.id})

    def _hand_back(self) -> None:
        DBOS.destroy()
        client = self._runner.client
        with suppress(*DATABASE_ERRORS):
            for status in client.list_workflows(
                status="PENDING", executor_id=self.id, load_input=False, load_output=False
            ):
                client.resume_workflow(status.workflow_id, queue_name=status.queue_name)
            self._heartbeat.sign_off()
