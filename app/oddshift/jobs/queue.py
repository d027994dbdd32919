"""The job queue as the API sees it. Names here are stored with each queued job, so they never change."""

from collections.abc import Callable
from typing import Any, TypeVar

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus

from oddshift.jobs.child import REQUEST_NICENESS, ChildLimits, run_in_child
from oddshift.jobs.turns import take_turns
from oddshift.services.shared.stages import IN_STAGES
from oddshift.settings import Settings
from oddshift.storage.database import is_sqlite

T = TypeVar("T")

APPLICATION = "oddshift"
# DBOS defaults to a hash of the code, which would strand queued jobs at every upgrade.
APPLICATION_VERSION = "1"
COMPUTE_QUEUE = "compute"
# A job that waits for its parts must not hold a slot that they need.
COORDINATION_QUEUE = "coordination"
RUN_JOB, RUN_PART, SPREAD_FIT = "run_job", "run_part", "spread_fit"
RUN_STEP, SPREAD_JOB = "run_step", "spread_job"
CHANNEL, ANNOUNCED = "oddshift_jobs", "announced"
# Only a fallback: the doorbell has the queues read as soon as there is work.
POLL_SECONDS = 3.0


def announce(connection: sa.Connection) -> None:
    """Tells the workers, as the transaction commits. On SQLite, those of other processes notice any commit."""
    connection.info[ANNOUNCED] = True
    if not is_sqlite(connection):
        connection.execute(sa.select(sa.func.pg_notify(CHANNEL, "")))


def queue_client(database: sa.Engine) -> DBOSClient:
    return DBOSClient(
        system_database_engine=database,
        serializer=DBOSPortableJSONSerializer(),
        application_name=APPLICATION,
        retry_connection_errors=False,
    )


def find_workflows(client: DBOSClient, **filters: Any) -> list[WorkflowStatus]:
    return client.list_workflows(load_input=False, load_output=False, **filters)


class JobQueue:
    def __init__(self, database: sa.Engine, settings: Settings) -> None:
        self._client = queue_client(database)
        self._limits = ChildLimits.of(settings, REQUEST_NICENESS)

    def enqueue(self, connection: sa.Connection, job_id: str, workspace: str, parts: int) -> None:
        arguments: tuple[object, ...] = (job_id,)
        if parts == IN_STAGES:
            # Its stages take their turns as they come.
            workflow, turn = SPREAD_JOB, 1
        elif parts:
            # It hands this turn and the following ones to its parts.
            workflow, turn, arguments = SPREAD_FIT, take_turns(connection, workspace, parts + 1), (job_id, parts)
        else:
            workflow, turn = RUN_JOB, take_turns(connection, workspace, 1)
        options: EnqueueOptions = {
            "workflow_name": workflow,
            "queue_name": COORDINATION_QUEUE if parts else COMPUTE_QUEUE,
            "workflow_id": job_id,
            "app_version": APPLICATION_VERSION,
            "priority": turn,
        }
        if parts:
            options["queue_partition_key"] = workspace
        self._client.enqueue_in_transaction(connection, options, *arguments)
        announce(connection)

    def isolated(self, function: Callable[..., T], *arguments: Any, wanted: Callable[[], bool]) -> T:
        return run_in_child(function, arguments, self._limits, wanted=wanted)
