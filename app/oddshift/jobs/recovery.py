"""Sees to it that every unfinished job is queued or running somewhere."""

import logging
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from dbos import DBOS, WorkflowStatus

from oddshift.errors import OddshiftError
from oddshift.jobs.computations import computation_of
from oddshift.jobs.queue import COORDINATION_QUEUE, find_workflows
from oddshift.jobs.runner import Runner
from oddshift.services.shared import jobs

log = logging.getLogger(__name__)

_ENDED, _MOST_TRIES = ("SUCCESS", "ERROR"), 5
_GIVEN_UP = ["CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
_UNPARTITIONED = ("ENQUEUED", COORDINATION_QUEUE, None)


class Recovery:
    def __init__(self, runner: Runner, worker_id: str) -> None:
        self._runner, self._id = runner, worker_id
        self._idle: set[str] = set()
        self._queued_again: Counter[str] = Counter()

    def claimed(self) -> list[WorkflowStatus]:
        return find_workflows(self._runner.client, status="PENDING")

    def take_over(self, claimed: list[WorkflowStatus], live: set[str]) -> None:
        if dead := {status.executor_id for status in claimed if status.executor_id} - live:
            log.warning("taking over from dead workers", extra={"worker": sorted(dead)})
            DBOS.recover_workflows(sorted(dead))
            self._runner.doorbell.ring()

    def resume_dropped(self, claimed: list[WorkflowStatus]) -> None:
        """Work that this worker has claimed and no thread runs. One just claimed looks the same, but not twice."""
        idle = {status.workflow_id for status in claimed if status.executor_id == self._id} - set(self._runner.active)
        for workflow_id in idle & self._idle:
            log.warning("resuming work that nothing was running", extra={"job_id": workflow_id})
            self._runner.client.resume_workflow(workflow_id)
        self._idle = idle - self._idle

    def mend_jobs(self) -> None:
        """A job's row and its workflow are made together, so the rows are read first."""
        unfinished = jobs.unfinished(self._runner.database)
        found = (
            {s.workflow_id: s for s in find_workflows(self._runner.client, workflow_ids=list(unfinished))}
            if unfinished
            else {}
        )
        for job_id, workspace in unfinished.items():
            workflow = found.get(job_id)
            if workflow and self._is_given_up(workflow):
                detail = (
                    "Workers kept failing while they ran this job, so it was given up. Check their memory and logs."
                )
                if jobs.fail(self._runner.database, job_id, "worker_lost", detail):
                    log.warning("job failed", extra={"job_id": job_id, "code": "worker_lost"})
            elif workflow is None or workflow.status in _ENDED:
                # Every worker sees the same, and only one may act on it.
                with self._runner.context.leases.holding(f"requeue/{job_id}") as is_ours:
                    if is_ours:
                        self._queue_again(job_id, workspace)
            # Format 1 had no partitions, and DBOS starts nothing that lacks one.
            elif (workflow.status, workflow.queue_name, workflow.queue_partition_key) == _UNPARTITIONED:
                self._runner.client.resume_workflow(job_id, queue_partition_key=workspace)

    def _is_given_up(self, workflow: WorkflowStatus) -> bool:
        if workflow.status in _ENDED and self._queued_again[workflow.workflow_id] >= _MOST_TRIES:
            return True
        if workflow.status == "ERROR":
            return bool(find_workflows(self._runner.client, parent_workflow_id=workflow.workflow_id, status=_GIVEN_UP))
        return workflow.status in _GIVEN_UP

    def _queue_again(self, job_id: str, workspace: str) -> None:
        """After a restore, or an outage that ended its workflow early. Folds already stored are not fitted again."""
        context, parts = replace(self._runner.context, workspace=workspace), 0
        is_under_way = any(
            workflow.status not in _ENDED for workflow in find_workflows(self._runner.client, workflow_ids=[job_id])
        )
        if is_under_way or jobs.status_of(context.database, job_id) not in jobs.UNFINISHED:
            return
        self._queued_again[job_id] += 1
        # A job that can no longer be planned is queued in one piece, and then fails with the reason.
        with suppress(OddshiftError):
            parts = computation_of(context, job_id, 1).parts
        log.warning("queueing a job again", extra={"job_id": job_id})
        self._runner.client.delete_workflows([job_id], delete_children=True)
        with context.database.begin() as connection:
            context.compute.enqueue(connection, job_id, workspace, parts)
