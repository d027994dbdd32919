"""An audit of a table that is too large to hold. Rows are dealt by id, so each shard has whole people, at random."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from oddshift.estimation.tallies import added
from oddshift.services.audits.cohort import AuditSums, Cohort
from oddshift.services.audits.people import POINTER, HeadCount, has_id, no_ids
from oddshift.services.audits.plan import AuditPlan
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.shards.copies import ROW, CopiedRows
from oddshift.services.shards.dealing import Cuts, collect_shard, deal_span
from oddshift.services.shards.keys import value_keys
from oddshift.services.shards.spans import in_span, part_of, rows_in_a_shard, saying_where, spans_of
from oddshift.services.shared.stages import Stage
from oddshift.settings import load_settings
from oddshift.storage.step_files import StepFiles

_SIZES = "sizes"


@dataclass(frozen=True)
class _Sizes:
    span_rows: int
    shards: int


class ShardedAudit:
    """`opened` is the fit's sample."""

    def __init__(self, opened: OpenFit, plan: AuditPlan, steps: StepFiles) -> None:
        self._opened, self._plan, self._steps = opened, plan, steps
        sizes = steps.once(_SIZES, self._sizes)
        self.spans = spans_of(plan.dataset.rows, sizes.span_rows)
        # Ids' keys are spread evenly, and at position 0 a cut divides no id.
        keys = np.array([2**64 * shard // sizes.shards for shard in range(1, sizes.shards)], dtype=np.uint64)
        self.cuts = Cuts(keys, np.zeros(len(keys), dtype=np.int64))

    @staticmethod
    def has_begun(steps: StepFiles) -> bool:
        return steps.has(_SIZES)

    def _sizes(self) -> _Sizes:
        """A shard is also the sample of people for the drift, so it is no smaller than a fit's."""
        settings, dataset = load_settings(), self._plan.dataset
        width = len(dataset.columns) + 4 * len(self._opened.arms)
        as_sample = settings.model_copy(update={"shard_rows": max(settings.shard_rows, settings.sample_rows)})
        return _Sizes(rows_in_a_shard(settings, width), len(spans_of(dataset.rows, rows_in_a_shard(as_sample, width))))

    def deal(self, number: int) -> list[int]:
        def store_dealt() -> list[int]:
            request, span = self._plan.request, self.spans[number]
            table = in_span(self._opened.store, self._plan.dataset, span)
            ids = NewRows(table, self._opened.whole_table, request.labelled, POINTER).identifiers(request.id_column)
            rows = np.flatnonzero(has_id(ids))
            return deal_span(self._steps, number, table, span.start, rows, value_keys(ids[rows]), self.cuts)

        return self._steps.once(f"dealt/{number}", store_dealt)

    def _cohort(self, number: int) -> Cohort | None:
        dataset = self._plan.dataset
        copy = CopiedRows(self._opened.store, dataset, f"{self._steps.folder}/shards/{number}")
        origin = collect_shard(self._steps, number, map(self.deal, range(len(self.spans))), copy, [ROW])
        return None if origin is None else Cohort(self._opened, self._plan, part_of(dataset, copy, len(origin)))

    def sum_shard(self, number: int) -> AuditSums | None:
        def compute() -> AuditSums | None:
            with saying_where("one shard of the table"):
                cohort = self._cohort(number)
                return cohort.sums() if cohort else None

        return self._steps.once(f"sums/{number}", compute)

    def finish(self) -> tuple[Cohort, AuditSums]:
        """The first shard's people, and the sums of all."""
        numbers = range(self.cuts.shards)
        first, sums = next(filter(None, map(self._cohort, numbers)), None), reduce(added, map(self.sum_shard, numbers))
        if first is None or sums is None:
            raise no_ids(self._plan.request.id_column)
        without_id = self._plan.dataset.rows - sums.counts.rows
        return first, replace(sums, counts=added(sums.counts, HeadCount(rows=without_id, without_id=without_id)))


def audit_stages(task: Task, plan: AuditPlan) -> Iterator[Stage]:
    opened = task.open().sampled
    audit = ShardedAudit(opened, plan, task.steps(opened.store))
    yield Stage("shards dealt by id", len(audit.spans), audit.deal, 0.2)
    yield Stage("shards summed", audit.cuts.shards, audit.sum_shard, 0.95)
