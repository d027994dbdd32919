"""What each kind of job computes, with all that it needs from the database."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from oddshift.services.audits.compute import compute_audit
from oddshift.services.audits.plan import plan_audit
from oddshift.services.audits.sharded import audit_stages
from oddshift.services.effects.compute import compute_effects
from oddshift.services.evaluations.compute import compute_evaluation
from oddshift.services.evaluations.sharded import evaluation_stages
from oddshift.services.evaluations.submit import parts_of_evaluation, plan_evaluation
from oddshift.services.fits.sharded.stages import finish_fit, fit_stages
from oddshift.services.fits.submit import parts_of_fit
from oddshift.services.fits.task import Task
from oddshift.services.optimizations.compute import compute_optimization
from oddshift.services.optimizations.submit import plan_baseline
from oddshift.services.scorings.compute import ScoringTask, compute_scoring, scoring_stages
from oddshift.services.scorings.submit import source_of_scoring
from oddshift.services.shards.spans import parts_for_rows
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import AUDITS, DATASETS, EFFECTS, EVALUATIONS, FITS, SCORINGS, find
from oddshift.services.shared.stages import IN_STAGES, Stages
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import MOST_ROWS_SIDE_BY_SIDE
from oddshift.storage.artifacts import folder_of


@dataclass(frozen=True)
class Computation:
    """`compute` returns the job's result. It takes the `arguments`, and so do any `stages` that come before it.

    `parts` is how the job is to be spread, as `Compute.enqueue` takes it.
    """

    compute: Callable[..., dict[str, Any]]
    arguments: tuple[Any, ...]
    stages: Stages | None = None
    parts: int = 0


def computation_of(context: Context, job_id: str, cores: int) -> Computation:
    """`cores` are those that the job may use, if its table is small enough to be held several times."""
    kind = jobs.resource_of(job_id)
    job = find(context, kind, job_id)
    if kind is SCORINGS:
        scored = find(context, DATASETS, job.dataset_id)
        scoring = ScoringTask(context.settings.artifacts, job, source_of_scoring(context, job), scored)
        return Computation(compute_scoring, (scoring,), scoring_stages, IN_STAGES)
    fit = job if kind is FITS else find(context, FITS, job.fit_id)
    dataset = find(context, DATASETS, fit.dataset_id)
    threads = 1 if dataset.rows > MOST_ROWS_SIDE_BY_SIDE else cores
    task = Task(context.settings.artifacts, fit, dataset, threads, folder_of(kind.table.name, job_id))
    if kind is FITS:
        return Computation(finish_fit, (task,), fit_stages, parts_of_fit(context.settings, fit, dataset, dataset.rows))
    if kind is AUDITS:
        audit = plan_audit(context, job)
        return Computation(compute_audit, (task, audit), audit_stages, parts_for_rows(context.settings, audit.dataset))
    if kind is EFFECTS:
        return Computation(compute_effects, (task, job))
    opened = kind_of(fit).open(context.store, fit, dataset)
    if kind is EVALUATIONS:
        plan = plan_evaluation(context, job, opened)
        return Computation(compute_evaluation, (task, plan), evaluation_stages, parts_of_evaluation(fit, job))
    return Computation(compute_optimization, (task, job, plan_baseline(context, job, opened)))
