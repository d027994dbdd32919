"""The job queue as the API sees it. Names here are stored with each queued job, so they never change."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer

from oddshift.jobs.child import ChildLimits, run_in_child
from oddshift.settings import Settings
from oddshift.storage.database import migrate, migration_lock

T = TypeVar("T")

APPLICATION = "oddshift"
# DBOS defaults to a hash of the code, which would strand queued jobs at every upgrade.
APPLICATION_VERSION = "1"
COMPUTE_QUEUE = "compute"
# A job that waits for its parts must not hold a slot that they need.
COORDINATION_QUEUE = "coordination"
RUN_JOB, RUN_PART, SPREAD_FIT = "run_job", "run_part", "spread_fit"

_ISOLATED_AT_ONCE = 4


def prepare_database(database: sa.Engine, settings: Settings) -> None:
    with migration_lock(database):
        migrate(database)
        DBOS.migrate(settings.database)


def queue_client(database: sa.Engine) -> DBOSClient:
    return DBOSClient(
        system_database_engine=database,
        serializer=DBOSPortableJSONSerializer(),
        application_name=APPLICATION,
        retry_connection_errors=False,
    )


class JobQueue:
    def __init__(self, database: sa.Engine, settings: Settings) -> None:
        self._client = queue_client(database)
        self._limits = ChildLimits.of(settings)
        self._isolated = threading.Semaphore(_ISOLATED_AT_ONCE)

    def enqueue(self, connection: sa.Connection, job_id: str, parts: int) -> None:
        workflow, queue = (SPREAD_FIT, COORDINATION_QUEUE) if parts else (RUN_JOB, COMPUTE_QUEUE)
        self._client.enqueue_in_transaction(
            connection,
            {"workflow_name": workflow, "queue_name": queue, "workflow_id": job_id, "app_version": APPLICATION_VERSION},
            *((job_id, parts) if parts else (job_id,)),
        )

    def isolated(self, function: Callable[..., T], *arguments: Any) -> T:
        with self._isolated:
            return run_in_child(function, arguments, self._limits)
