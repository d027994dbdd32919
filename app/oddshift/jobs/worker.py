"""A process's job slots, from launch to handing work back."""

import logging
import threading
import uuid
from contextlib import suppress

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer
from filelock import FileLock, Timeout

from oddshift.jobs.heartbeat import Heartbeat
from oddshift.jobs.queue import APPLICATION, APPLICATION_VERSION, COORDINATION_QUEUE, POLL_SECONDS, find_workflows
from oddshift.jobs.runner import Runner
from oddshift.jobs.workflows import register_workflows
from oddshift.services.shared.context import Context
from oddshift.storage.database import DATABASE_ERRORS, POOL_SIZE, connect, is_sqlite

log = logging.getLogger(__name__)

# For each workspace, so that one's spread fits never keep another's from queueing its parts.
_COORDINATORS = 8
_QUEUE_CONNECTIONS = 8
# The most that a worker opens to PostgreSQL, with the doorbell's one.
CONNECTIONS = POOL_SIZE + _QUEUE_CONNECTIONS + 1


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

    def _config(self) -> DBOSConfig:
        config: DBOSConfig = {
            "name": APPLICATION,
            "application_version": APPLICATION_VERSION,
            "executor_id": self.id,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
            # Workflows send no messages, so DBOS needs no connection to listen on.
            "use_listen_notify": False,
            "sys_db_pool_size": _QUEUE_CONNECTIONS,
        }
        if is_sqlite(self._runner.database):
            config["system_database_url"] = self._settings.database
        else:
            # With our timeouts, and our reading of a read-only server as an outage, which DBOS then waits out.
            config["system_database_engine"] = connect(self._settings.database, _QUEUE_CONNECTIONS)
        return config

    def start(self) -> None:
        DBOS(config=self._config())
        register_workflows(self._runner)
        live = self._heartbeat.beat()
        # Registered before the launch, which otherwise takes a second to notice a new queue.
        self._runner.client.register_queue(
            COORDINATION_QUEUE, partition_worker_concurrency=_COORDINATORS, polling_interval_sec=POLL_SECONDS
        )
        self._heartbeat.size_queue(live)
        DBOS.launch()
        self._runner.doorbell.start()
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
            for status in find_workflows(client, status="PENDING", executor_id=self.id):
                client.resume_workflow(status.workflow_id, queue_name=status.queue_name)
            self._heartbeat.sign_off()
            self._runner.doorbell.ring()
