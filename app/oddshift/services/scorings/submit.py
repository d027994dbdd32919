"""Submitting scorings, and reading their scores."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from oddshift.errors import NotFoundError
from oddshift.schemas.policies import ScoreRequest
from oddshift.schemas.scorings import Scoring, ScoringRequest
from oddshift.services.scores.sources import ScorerSource, find_source
from oddshift.services.shards.spans import in_span, is_worth_sharding
from oddshift.services.shared import deletion, jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, POLICIES, SCORINGS, find
from oddshift.services.shared.stages import IN_STAGES
from oddshift.storage.artifacts import scores_key

# So many rows are scored before the job is queued, which shows most faults at once.
_TRIED_ROWS = 10_000


def source_of_scoring(context: Context, request: ScoringRequest) -> ScorerSource:
    return find_source(context, find(context, POLICIES, request.policy_id, "/policy_id"), request.fit_id)


def submit_scoring(context: Context, request: ScoringRequest, idempotency_key: str | None) -> Scoring:
    def check() -> tuple[ScoringRequest, int]:
        scorer = source_of_scoring(context, request).open(context.store)
        dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
        first_rows = in_span(context.store, dataset, slice(0, min(dataset.rows, _TRIED_ROWS)))
        scorer.score(scorer.new_rows(first_rows, request.labelled, "/dataset_id"), request)
        return request, IN_STAGES

    return jobs.submit(context, SCORINGS, idempotency_key, request, check)


def as_scoring(context: Context, policy_id: str, request: ScoreRequest) -> ScoringRequest | None:
    """The job that does the same, if the request's dataset is large enough to need one."""
    with suppress(NotFoundError):
        if request.dataset_id and is_worth_sharding(context.settings, find(context, DATASETS, request.dataset_id)):
            stored = find(context, POLICIES, policy_id)
            return ScoringRequest(policy_id=stored.id, **request.model_dump(exclude={"rows"}))
    return None


def finished_scoring(context: Context, scoring_id: str) -> Scoring:
    job = find(context, SCORINGS, scoring_id)
    jobs.require_success(job, SCORINGS.noun)
    return job


def scored_shards(context: Context, job: Scoring) -> Iterator[pl.DataFrame]:
    assert job.result is not None
    return (context.store.get_frame(scores_key(job.id, shard)) for shard in range(job.result.shards))


def scored_shards_once(context: Context, job: Scoring) -> Iterator[pl.DataFrame]:
    """The job is gone before the download ends, so that its caller can then delete the dataset."""
    try:
        yield from scored_shards(context, job)
    finally:
        with suppress(NotFoundError):
            deletion.delete(context, SCORINGS, job.id, cascade=False)
