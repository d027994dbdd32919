"""The computation of a scoring."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from oddshift.notices import Notice
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.scorings import Scoring, ScoringResult
from oddshift.services.scores.shapes import as_table, escaped_ids
from oddshift.services.scores.sources import ScorerSource
from oddshift.services.shards.spans import in_span, merged_warnings, place_of, rows_in_a_shard, saying_where, spans_of
from oddshift.services.shared.progress import Progress
from oddshift.services.shared.stages import Stage
from oddshift.settings import load_settings
from oddshift.storage.artifacts import ArtifactStore, folder_of, scores_key
from oddshift.storage.step_files import StepFiles

# Scoring holds about this many numbers for each row and arm.
_WIDTH_OF_AN_ARM = 4


@dataclass(frozen=True)
class ScoringTask:
    artifact_url: str
    job: Scoring
    source: ScorerSource
    dataset: Dataset


@dataclass(frozen=True)
class _Scored:
    total_probability: float
    escaped_ids: int
    warnings: list[Notice]


class _Shards:
    def __init__(self, task: ScoringTask) -> None:
        self._task, self._store = task, ArtifactStore(task.artifact_url, create=False)
        self._steps = StepFiles(self._store, folder_of("scorings", task.job.id))
        self.spans = spans_of(task.dataset.rows, self._steps.once("shard_rows", self._shard_rows))

    def _shard_rows(self) -> int:
        arms = len(self._task.source.open(self._store).study.arms)
        return rows_in_a_shard(load_settings(), len(self._task.dataset.columns) + _WIDTH_OF_AN_ARM * arms)

    def _score(self, number: int) -> _Scored:
        job, span, scorer = self._task.job, self.spans[number], self._task.source.open(self._store)
        rows = scorer.new_rows(in_span(self._store, self._task.dataset, span), job.labelled, "/dataset_id")
        with saying_where(place_of(span)):
            scored = scorer.score(rows, job, span.start)
        table = as_table(scored).with_columns(pl.col("row") + span.start)
        self._store.put_frame(scores_key(job.id, number), table)
        return _Scored(float(table["probability"].sum()), escaped_ids(scored), scored.warnings)

    def scored(self, number: int) -> _Scored:
        return self._steps.once(f"scored/{number}", lambda: self._score(number))


def scoring_stages(task: ScoringTask) -> Iterator[Stage]:
    shards = _Shards(task)
    yield Stage("shards scored", len(shards.spans), shards.scored, 0.99)


def compute_scoring(task: ScoringTask, progress: Progress) -> dict[str, Any]:
    """Returns the job's result, as it is to be stored."""
    shards = _Shards(task)
    scored = [shards.scored(number) for number in range(len(shards.spans))]
    return ScoringResult(
        rows=task.dataset.rows,
        shards=len(scored),
        mean_probability=sum(each.total_probability for each in scored) / task.dataset.rows,
        ids_escaped_in_csv=sum(each.escaped_ids for each in scored),
        warnings=list(merged_warnings([each.warnings for each in scored], shards.spans)),
    ).model_dump(mode="json")
