"""What of a large table's result is from a sample of its rows, in the same words wherever that is shown."""

from oddshift.reports.outcome import result_of
from oddshift.reports.subject import ReportedJob
from oddshift.schemas.audits import Audit
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization


def _of_the_job(job: ReportedJob) -> list[str]:
    match job:
        case Fit():
            return ["Overlap was counted in every row, and the other checks are of that sample."]
        case Evaluation():
            of_sample = ["The cuts between groups are that sample's quantiles."] * isinstance(job.bins, int)
            of_sample += ["The benchmarks are of that sample."] * bool(job.benchmarks)
            return ["The estimates are of every row.", *of_sample]
        case Optimization() if job.result and job.result.held_out:
            return [
                "The policy was learned, and any confidence certified, on that sample. Its held-out figures are of "
                "every row, except for a quantile constraint and the gain over one multiplier."
            ]
        case Optimization():
            return ["The search and its figures are of that sample."]
        case Effects():
            return [
                "The effects were learned on that sample. The average and each fifth's effect are of every row, and "
                "the other figures are the sample's."
            ]
    return []


def sampling_sentences(job: ReportedJob, fit: Fit) -> list[str]:
    """Empty where every figure is of every row."""
    if isinstance(job, Audit):
        sampled = job.result.sampled_people if job.result else None
        of_sample = "The drift, and any constraint but a guardrail, are of a random sample of"
        return [f"{of_sample} {sampled:,} people. The other figures are of everyone."] if sampled else []
    study = result_of(fit)
    if study.sample is None or not study.is_sampled:
        return []
    trained = f"Any models were trained on a random sample of {study.sample.rows:,} of the {study.rows_used:,} rows."
    return [trained, *_of_the_job(job)]
