"""The DBOS workflows. Their names, arguments and order of steps are a stored format."""

import contextvars
from collections.abc import Callable
from typing import Any

from dbos import DBOS, SetEnqueueOptions, WorkflowHandle

from oddshift.jobs.queue import COMPUTE_QUEUE, RUN_JOB, RUN_PART, RUN_STEP, SPREAD_FIT, SPREAD_JOB
from oddshift.jobs.runner import Runner
from oddshift.services.fits.compute import TRAINING_SHARE
from oddshift.services.shared import jobs

_RESULT_POLL_SECONDS = 0.05
# Only a stage's last steps hold up the next stage. The earlier ones just move the progress bar.
_LAST_STEPS, _EARLY_POLL_SECONDS = 4, 0.4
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

    @DBOS.step(name="compute_step")
    def compute_step(job_id: str, stage: int, step: int) -> None:
        runner.run_step(job_id, stage, step)

    @DBOS.step(name="plan_stage")
    def plan_stage(job_id: str, stage: int) -> dict[str, Any] | None:
        return runner.plan_stage(job_id, stage)

    @DBOS.step(name="next_turns")
    def next_turns(job_id: str, count: int) -> int:
        return runner.patiently(lambda: runner.next_turns(job_id, count))

    @DBOS.step(name="report_steps")
    def report_steps(job_id: str, fraction: float, words: str) -> None:
        runner.patiently(lambda: jobs.report_progress(runner.database, job_id, fraction, words))

    @DBOS.workflow(name=RUN_STEP, max_recovery_attempts=_RECOVERIES)
    def run_step(job_id: str, stage: int, step: int) -> None:
        with runner.running():
            compute_step(job_id, stage, step)

    def run_stage(job_id: str, stage: int, planned: dict[str, Any], starts_at: float) -> None:
        steps = planned["steps"]
        first = next_turns(job_id, steps)
        handles = [enqueue(first + step, run_step, job_id, stage, step) for step in range(steps)]
        runner.doorbell.ring()
        for done, handle in enumerate(handles, 1):
            is_early = steps - done >= _LAST_STEPS
            handle.get_result(polling_interval_sec=_EARLY_POLL_SECONDS if is_early else _RESULT_POLL_SECONDS)
            fraction = starts_at + (planned["ends_at"] - starts_at) * done / steps
            report_steps(job_id, fraction, f"{done} of {steps} {planned['done']}" if steps > 1 else planned["done"])

    @DBOS.workflow(name=SPREAD_JOB, max_recovery_attempts=_COORDINATOR_RECOVERIES)
    def spread_job(job_id: str) -> None:
        with runner.running():
            stage, progress = 0, 0.0
            while planned := plan_stage(job_id, stage):
                run_stage(job_id, stage, planned, progress)
                stage, progress = stage + 1, planned["ends_at"]
            last = enqueue(next_turns(job_id, 1), run_job, job_id)
            runner.doorbell.ring()
            last.get_result(polling_interval_sec=_RESULT_POLL_SECONDS)
