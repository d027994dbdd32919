"""The DBOS workflows. Their names, arguments and order of steps are a stored format."""

import contextvars
from collections.abc import Callable

from dbos import DBOS, SetEnqueueOptions, WorkflowHandle

from oddshift.jobs.queue import COMPUTE_QUEUE, RUN_JOB, RUN_PART, SPREAD_FIT
from oddshift.jobs.runner import Runner
from oddshift.services.fits.compute import TRAINING_SHARE
from oddshift.services.shared import jobs

_RESULT_POLL_SECONDS = 0.05
# A job that keeps taking its worker down is given up, so that it cannot take them all.
_RECOVERIES = 5
# A coordinator computes nothing, so it is never the cause of a crash.
_COORDINATOR_RECOVERIES = 100


def register_workflows(runner: Runner) -> None:
    @DBOS.step(name="compute")
    def compute(job_id: str, part: int | None) -> None:
        runner.run(job_id, part)

    @DBOS.step(name="report_parts")
    def report_parts(job_id: str, done: int, parts: int) -> None:
        progress = TRAINING_SHARE * done / parts, f"{done} of {parts} folds fitted"
        runner.patiently(lambda: jobs.report_progress(runner.database, job_id, *progress))

    def enqueue(turn: int, workflow: Callable[..., None], *arguments: object) -> WorkflowHandle[None]:
        with SetEnqueueOptions(priority=turn):
            return DBOS.enqueue_workflow(COMPUTE_QUEUE, workflow, *arguments)

    @DBOS.workflow(name=RUN_JOB, max_recovery_attempts=_RECOVERIES)
    def run_job(job_id: str) -> None:
        with runner.running():
            compute(job_id, None)

    @DBOS.workflow(name=RUN_PART, max_recovery_attempts=_RECOVERIES)
    def run_part(job_id: str, part: int) -> None:
        with runner.running():
            compute(job_id, part)

    @DBOS.workflow(name=SPREAD_FIT, max_recovery_attempts=_COORDINATOR_RECOVERIES)
    def spread_fit(job_id: str, parts: int) -> None:
        with runner.running():
            # Outside the workflow's context, where DBOS would record the read as a step that format 1 does not have.
            first = contextvars.Context().run(runner.patiently, lambda: runner.turn_of(job_id))
            handles = [enqueue(first + part, run_part, job_id, part) for part in range(parts)]
            runner.doorbell.ring()
            for done, handle in enumerate(handles, 1):
                handle.get_result(polling_interval_sec=_RESULT_POLL_SECONDS)
                report_parts(job_id, done, parts)
            # The job itself finds every fold stored, and only has to put them together.
            last = enqueue(first + parts, run_job, job_id)
            runner.doorbell.ring()
            last.get_result(polling_interval_sec=_RESULT_POLL_SECONDS)
