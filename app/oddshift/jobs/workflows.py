"""The DBOS workflows. Their names, arguments and order of steps are a stored format."""

from dbos import DBOS

from oddshift.jobs.queue import COMPUTE_QUEUE, RUN_JOB, RUN_PART, SPREAD_FIT
from oddshift.jobs.runner import Runner
from oddshift.services import job_records
from oddshift.services.fitting import TRAINING_SHARE

POLL_SECONDS = 0.05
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
        runner.patiently(lambda: job_records.report_progress(runner.database, job_id, *progress))

    @DBOS.workflow(name=RUN_JOB, max_recovery_attempts=_RECOVERIES)
    def run_job(job_id: str) -> None:
        compute(job_id, None)

    @DBOS.workflow(name=RUN_PART, max_recovery_attempts=_RECOVERIES)
    def run_part(job_id: str, part: int) -> None:
        compute(job_id, part)

    @DBOS.workflow(name=SPREAD_FIT, max_recovery_attempts=_COORDINATOR_RECOVERIES)
    def spread_fit(job_id: str, parts: int) -> None:
        handles = [DBOS.enqueue_workflow(COMPUTE_QUEUE, run_part, job_id, part) for part in range(parts)]
        for done, handle in enumerate(handles, 1):
            handle.get_result(polling_interval_sec=POLL_SECONDS)
            report_parts(job_id, done, parts)
        # The job itself finds every fold stored, and only has to put them together.
        DBOS.enqueue_workflow(COMPUTE_QUEUE, run_job, job_id).get_result(polling_interval_sec=POLL_SECONDS)
