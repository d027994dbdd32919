"""The steps of a fit in shards, in their order.

Every row is counted, and then a sample is drawn and fitted as a small table would be. If rows are tied in clusters,
they are dealt so that each cluster lies together. Then each shard is predicted. A step stores what it finds, so each of
these methods computes only what is not yet stored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from oddshift.estimation.tallies import added
from oddshift.schemas.fits import FitResult
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.compute import Parts, compute_fit
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.scopes import copy_in, sample_scope
from oddshift.services.fits.sharded import census, predicting, sampling
from oddshift.services.fits.sharded.folds import FoldsOfSample, even_cuts, sampled_folds
from oddshift.services.fits.sharded.predicting import PredictedShard, RowCounts
from oddshift.services.fits.sharded.result import Predicted, result_of_all
from oddshift.services.fits.task import Task
from oddshift.services.shards.copies import ROW
from oddshift.services.shards.dealing import KEY, Cuts, collect_shard, deal_span
from oddshift.services.shards.keys import Keys
from oddshift.services.shards.spans import (
    in_span,
    part_of,
    place_of,
    read_once,
    rows_in_a_shard,
    saying_where,
    spans_of,
)
from oddshift.services.shared.progress import Progress
from oddshift.services.shared.stages import Stage
from oddshift.services.studies.interface import ShardableKind
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import load_settings
from oddshift.storage.fit_files import FitFiles
from oddshift.storage.sharded_fit_files import SAMPLE_FOLDER, save_layout, shard_folder

_SIZES, _SAMPLED_FOLDS = "sizes", "sampled_folds"
_FOLD_GROUP_ROWS = 20_000


@dataclass(frozen=True)
class _Sizes:
    """They are stored, since workers' settings could differ."""

    shard_rows: int
    sample_rows: int


@dataclass(frozen=True)
class _Review:
    """The sample's `result`, and where the shards are cut. `edges` are the shards' among the sampled folds."""

    result: dict[str, Any]
    cuts: Cuts
    edges: list[int]


class _Fitting:
    def __init__(self, task: Task) -> None:
        kind = kind_of(task.fit)
        assert isinstance(kind, ShardableKind)
        self.kind, self.opened = kind, task.open()
        self.store, self.fit, self.dataset = self.opened.store, task.fit, task.dataset
        self.steps = task.steps(self.store)
        self.sample_copy = copy_in(self.store, self.dataset, self.fit.id, SAMPLE_FOLDER)
        self.sizes = self.steps.once(_SIZES, self._sizes)
        self.spans = spans_of(self.dataset.rows, self.sizes.shard_rows)

    def _sizes(self) -> _Sizes:
        settings, predictions = load_settings(), 2 * (len(self.fit.arms or ()) or 2) * self.fit.repeats
        shard_rows = rows_in_a_shard(settings, len(self.dataset.columns) + predictions)
        return _Sizes(shard_rows, sampling.sample_size(settings, self.fit))

    def _span(self, number: int, like: StoredTable | None = None) -> StoredTable:
        return read_once(in_span(self.store, self.dataset, self.spans[number], like))

    def count(self, number: int) -> census.Census:
        start = self.spans[number].start
        return self.steps.once(f"census/{number}", lambda: census.take_census(self.kind, self._span(number), start))

    def plan(self) -> census.SamplePlan:
        def settle() -> census.SamplePlan:
            whole = reduce(added, map(self.count, range(len(self.spans))))
            return census.plan_sample(self.kind, self.opened.whole_table, whole, self.sizes.sample_rows)

        return self.steps.once("plan", settle)

    def draw(self, number: int) -> None:
        def store_drawn() -> None:
            start = self.spans[number].start
            sampling.draw_from_span(self.kind, self.plan(), self._span(number), start, self.steps, number)

        self.steps.once(f"drawn/{number}", store_drawn)

    def gather(self) -> sampling.DrawnSample:
        def store_sample() -> sampling.DrawnSample:
            for number in range(len(self.spans)):
                self.draw(number)
            drawn = sampling.gather_sample(self.kind, self.plan(), self.steps, len(self.spans), self.sample_copy)
            with saying_where(f"a sample of {drawn.rows:,} rows"):
                self.kind.check(part_of(self.dataset, self.sample_copy, drawn.rows))
            return drawn

        return self.steps.once("sample", store_sample)

    @cached_property
    def _untrained(self) -> OpenFit:
        return replace(self.opened, scope=sample_scope(self.store, self.dataset, self.fit.id, self.gather().rows))

    @cached_property
    def _parts(self) -> Parts:
        table, stands_for = self._untrained.whole_table, self.sample_copy.origin()[sampling.STANDS_FOR].to_numpy()
        training = self.kind.training(table, self._untrained.files)
        training = sampling.training_on_sample(self.kind, training, table, stands_for, self.gather().has_copies)
        return Parts(self._untrained, table, training)

    def train(self, index: int) -> None:
        for part in self._untrained.files.unsaved_parts([self.opened.parts[index]]):
            self._parts.save(part, self._parts.train(part))

    def _with_result(self, result: FitResult) -> OpenFit:
        return replace(self._untrained, fit=self.fit.model_copy(update={"result": result}))

    def _review(self) -> _Review:
        for index in range(len(self.opened.parts)):
            self.train(index)
        sampled = self._with_result(self._parts.finish())
        rows, origin = self._parts.training.selected.rows, self.sample_copy.origin()
        is_tied, keys = predicting.are_tied(sampled), np.zeros(len(rows), dtype=np.uint64)
        if is_tied:
            keys = predicting.tying_keys(self.kind, sampled.whole_table, rows)
        positions, stands_for = (origin[name].to_numpy()[rows] for name in (ROW, sampling.STANDS_FOR))
        folds, stands_for = sampled_folds(positions, keys, self._parts.training.folds, stands_for)
        self.steps.save_frame(_SAMPLED_FOLDS, folds, _FOLD_GROUP_ROWS)

        starts = np.array([span.start for span in self.spans[1:]], dtype=np.int64)
        cuts = Cuts(np.zeros(len(starts), dtype=np.uint64), starts)
        if is_tied:
            cuts = even_cuts(folds, stands_for, self.sizes.shard_rows)
        edges = cuts.edges(folds[KEY].to_numpy(), folds[ROW].to_numpy())
        return _Review(sampled.result.model_dump(mode="json"), cuts, edges)

    @cached_property
    def review(self) -> _Review:
        return self.steps.once("review", self._review)

    @cached_property
    def sampled(self) -> OpenFit:
        return self._with_result(FitResult.model_validate(self.review.result))

    def deal(self, number: int) -> tuple[RowCounts, list[int]]:
        def store_dealt() -> tuple[RowCounts, list[int]]:
            table, start = self._span(number, self.sampled.whole_table), self.spans[number].start
            with saying_where(place_of(self.spans[number])):
                used = predicting.used_rows(self.kind, self.sampled, table)
                keys = predicting.tying_keys(self.kind, table, used.rows)
            return used.counts, deal_span(self.steps, number, table, start, used.rows, keys, self.review.cuts)

        return self.steps.once(f"dealt/{number}", store_dealt)

    def _predict(
        self, number: int, table: StoredTable, positions: np.ndarray, keys: Keys | None
    ) -> tuple[RowCounts, PredictedShard | None]:
        used = predicting.used_rows(self.kind, self.sampled, table)
        if not len(used.rows):
            return used.counts, None
        # The sampled rows on either side show the fold of a cluster that the shard shares.
        first, last = self.review.edges[number : number + 2]
        nearby = self.steps.load_frame(_SAMPLED_FOLDS, rows=slice(max(first - 1, 0), last + 1))
        name, units = (
            (KEY, keys)
            if keys is not None and predicting.folds_keep_ties(self.sampled)
            else (ROW, positions[used.rows])
        )
        known = FoldsOfSample(
            nearby[name].to_numpy(), nearby.drop(ROW, KEY).to_numpy().T, self.fit.folds, self.fit.seed
        )
        files = FitFiles(self.store, self.fit.id, lines=shard_folder(number))
        return used.counts, predicting.predict_shard(
            self.kind, self.sampled, files, table, used, keys, known.of(units).folds
        )

    def predict_span(self, number: int) -> tuple[RowCounts, PredictedShard | None]:
        def store_predicted() -> tuple[RowCounts, PredictedShard | None]:
            span, table = self.spans[number], self._span(number, self.sampled.whole_table)
            with saying_where(place_of(self.spans[number])):
                return self._predict(number, table, np.arange(span.start, span.stop), None)

        return self.steps.once(f"predicted/{number}", store_predicted)

    def predict_dealt(self, number: int) -> PredictedShard | None:
        def store_predicted() -> PredictedShard | None:
            copy = copy_in(self.store, self.dataset, self.fit.id, shard_folder(number))
            edges = (self.deal(span)[1] for span in range(len(self.spans)))
            if (origin := collect_shard(self.steps, number, edges, copy)) is None:
                return None
            table = part_of(self.dataset, copy, len(origin), self.sampled.whole_table)
            with saying_where(f"a shard of {len(origin):,} rows"):
                return self._predict(number, table, origin[ROW].to_numpy(), origin[KEY].to_numpy())[1]

        return self.steps.once(f"predicted/{number}", store_predicted)

    def finish(self) -> FitResult:
        numbers, is_tied = range(self.review.cuts.shards), predicting.are_tied(self.sampled)
        if is_tied:
            counts = [self.deal(span)[0] for span in range(len(self.spans))]
            shards = [self.predict_dealt(number) for number in numbers]
        else:
            counts, shards = map(list, zip(*map(self.predict_span, numbers), strict=True))
        in_use = {number: shard for number, shard in enumerate(shards) if shard}
        predicted = Predicted(in_use, None if is_tied else self.spans)
        save_layout(self.store, self.fit.id, predicted.layout(self.gather().rows))
        return result_of_all(self.kind, self.sampled, self.plan(), reduce(added, counts), predicted)


def fit_stages(task: Task) -> Iterator[Stage]:
    fitting = _Fitting(task)
    spans = len(fitting.spans)
    yield Stage("shards counted", spans, fitting.count, 0.04)
    yield Stage("sample planned", 1, lambda _: fitting.plan(), 0.05)
    yield Stage("shards sampled", spans, fitting.draw, 0.15)
    yield Stage("sample gathered", 1, lambda _: fitting.gather(), 0.17)
    yield Stage("folds fitted", len(fitting.opened.parts), fitting.train, 0.55)
    yield Stage("sample checked", 1, lambda _: fitting.review, 0.6)
    if predicting.are_tied(fitting.sampled):
        yield Stage("shards dealt by cluster", spans, fitting.deal, 0.7)
        yield Stage("shards predicted", fitting.review.cuts.shards, fitting.predict_dealt, 0.99)
    else:
        yield Stage("shards predicted", spans, fitting.predict_span, 0.99)


def finish_fit(task: Task, progress: Progress) -> dict[str, Any]:
    """Returns any fit's result, as it is to be stored. One that did not go through the stages is computed here."""
    if not task.steps(task.open().store).has(_SIZES):
        return compute_fit(task, progress)
    return _Fitting(task).finish().model_dump(mode="json")
