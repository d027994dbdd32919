"""A large fit's result: that of its sample, with every row counted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.tallies import added
from oddshift.notices import Notice, Remedy
from oddshift.nuisance.checks.data import copies_warning
from oddshift.nuisance.checks.outcomes import OutcomeShape, outcome_warnings
from oddshift.schemas import common
from oddshift.schemas.diagnostics import ArmOverlap, Diagnostics, Overlap
from oddshift.schemas.fits import FitResult, OtherOutcome, TrainingSample
from oddshift.services.fits.conditions import selection_warnings
from oddshift.services.fits.ledger import left_out_in_all
from oddshift.services.fits.offer import other_arms_warning
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.other_outcomes import blanks_warning, doubts_of_other
from oddshift.services.fits.sharded.census import SamplePlan
from oddshift.services.fits.sharded.predicting import PredictedShard, RowCounts
from oddshift.services.studies.interface import ShardableKind
from oddshift.storage.sharded_fit_files import ShardLayout, StoredShard

# These count rows, so they are made again from the whole table's counts.
_RECOUNTED = {
    "constant_outcome",
    "duplicate_rows",
    "extreme_outcome",
    "missing_outcome_dropped",
    "missing_outcome_weighted",
    "missing_treatment",
    "other_arms_dropped",
    "other_outcome_missing",
    "rare_outcome",
    "selected_on_outcome",
    "zero_weights",
}
_OF_SCARCE_EVENTS = {"constant_outcome", "rare_outcome"}


def _with_histogram(overlap: ArmOverlap, histogram: Ints) -> ArmOverlap:
    return overlap.model_copy(update={"rows": int(histogram.sum()), "histogram": histogram.tolist()})


@dataclass(frozen=True)
class Predicted:
    """Every shard that uses a row, by its number. `spans` are theirs, unless the rows were dealt."""

    shards: dict[int, PredictedShard]
    spans: Sequence[slice] | None

    @property
    def rows(self) -> int:
        return sum(shard.rows for shard in self.shards.values())

    @property
    def arm_mass(self) -> Floats:
        return np.sum([shard.arm_mass for shard in self.shards.values()], axis=0)

    @property
    def shapes(self) -> list[OutcomeShape]:
        return reduce(added, (shard.shapes for shard in self.shards.values()))

    def first_clusters(self) -> list[int]:
        """The number of each shard's first cluster, from 1, and then one more than the last of all."""
        numbers, shards = [1], list(self.shards.values())
        for shard, following in zip(shards, [*shards[1:], None], strict=True):
            is_shared = shard.clusters > 0 and following is not None and following.end_keys[0] == shard.end_keys[1]
            numbers.append(numbers[-1] + shard.clusters - is_shared)
        return numbers

    @property
    def clusters(self) -> int:
        return self.first_clusters()[-1] - 1

    def layout(self, sample_table_rows: int) -> ShardLayout:
        stored = []
        for (number, shard), first in zip(self.shards.items(), self.first_clusters(), strict=False):
            span = None if self.spans is None else (self.spans[number].start, self.spans[number].stop)
            stored.append(StoredShard(number=number, rows=shard.rows, span=span, first_cluster=first))
        mass = float(self.arm_mass.sum())
        shares = (self.arm_mass / mass).tolist()
        return ShardLayout(
            sample_table_rows=sample_table_rows, shards=stored, arm_shares=shares, mean_weight=mass / self.rows
        )


def _diagnostics(kind: ShardableKind, sampled: Diagnostics, predicted: Predicted) -> Diagnostics:
    shards, shares = predicted.shards.values(), predicted.arm_mass / predicted.arm_mass.sum()
    histograms = np.sum([shard.histograms for shard in shards], axis=0)
    overlap = Overlap(
        control=_with_histogram(sampled.overlap.control, histograms[0]),
        treated=_with_histogram(sampled.overlap.treated, histograms[1]),
    )
    arms = [
        arm.model_copy(update={"share": share, "overlap": _with_histogram(arm.overlap, histogram)})
        for arm, share, histogram in zip(sampled.arms, shares.tolist(), histograms[2:], strict=False)
    ]
    counted = sampled.model_copy(update={"treated_share": float(shares[1:].sum()), "overlap": overlap, "arms": arms})
    return kind.recounted(counted, [shard.own_counts for shard in shards if shard.own_counts is not None])


def _outcome_warnings(sampled: OpenFit, predicted: Predicted) -> Iterator[Notice]:
    yield from (of_all := list(predicted.shapes[0].warnings(sampled.arms.names)))
    was_scarce = any(warning.code in _OF_SCARCE_EVENTS for warning in sampled.result.warnings)
    if was_scarce and not any(warning.code in _OF_SCARCE_EVENTS for warning in of_all):
        yield Notice(
            "thin_sample",
            f"The models were trained on {sampled.result.rows_used:,} rows, in which one arm has hardly any events. "
            "They can say little of who has one, so they may leave confounding in. Let the outcome model train on "
            "more rows.",
            Remedy("/outcome_model"),
        )


def _counted_warnings(sampled: OpenFit, plan: SamplePlan, counts: RowCounts, predicted: Predicted) -> Iterator[Notice]:
    fit = sampled.fit
    if sampled.result.has_copies:
        yield copies_warning(predicted.clusters, predicted.rows)
    yield from selection_warnings(fit, plan.by_condition(fit))
    if "other_arms" in counts.left_out:
        yield other_arms_warning(plan.levels, counts.left_out["other_arms"], sampled.arms)
    yield from counts.omissions.warnings(fit, sampled.arms)
    yield from _outcome_warnings(sampled, predicted)


def _of_the_sample(warnings: list[common.Notice], sampled_rows: int, rows: int) -> list[common.Notice]:
    note = f" This was found in the sample of {sampled_rows:,} rows." if sampled_rows < rows else ""
    kept = (warning for warning in warnings if warning.code not in _RECOUNTED)
    return [warning.model_copy(update={"message": warning.message + note}) for warning in kept]


def _other_outcome_warnings(sampled: OpenFit, name: str, shape: OutcomeShape, rows: int) -> list[common.Notice]:
    """`shape` is of all the `rows`, and its warnings replace those of the sample's."""
    of_sample = doubts_of_other(name, outcome_warnings(sampled.other_samples[name].observations))
    replaced = {warning.message for warning in of_sample}
    kept = [warning for warning in sampled.result.other_outcomes[name].warnings if warning.message not in replaced]
    counted = [
        *blanks_warning(name, shape.tally.rows - shape.tally.known),
        *doubts_of_other(name, shape.warnings(sampled.arms.names)),
    ]
    return [*map(common.Notice.model_validate, counted), *_of_the_sample(kept, sampled.result.rows_used, rows)]


def _other_outcomes(sampled: OpenFit, predicted: Predicted) -> dict[str, OtherOutcome]:
    described, shapes = {}, predicted.shapes[1:]
    for index, (name, other) in enumerate(sampled.result.other_outcomes.items()):
        warnings = _other_outcome_warnings(sampled, name, shapes[index], predicted.rows)
        is_share = all(shard.are_shares[index] for shard in predicted.shards.values())
        described[name] = OtherOutcome(level=other.level, is_share=is_share, warnings=warnings)
    return described


def result_of_all(
    kind: ShardableKind, sampled: OpenFit, plan: SamplePlan, counts: RowCounts, predicted: Predicted
) -> FitResult:
    result, others = sampled.result, _other_outcomes(sampled, predicted)
    of_others = [warning for other in result.other_outcomes.values() for warning in other.warnings]
    own = [warning for warning in result.warnings if warning not in of_others]
    warnings = [
        *_of_the_sample(own, result.rows_used, predicted.rows),
        *map(common.Notice.model_validate, _counted_warnings(sampled, plan, counts, predicted)),
        *(warning for other in others.values() for warning in other.warnings),
    ]
    counted = {
        "rows_used": predicted.rows,
        "rows_dropped": sum(counts.left_out.values()),
        "clusters": None if sampled.fit.clusters is None else predicted.clusters,
        "where": plan.by_condition(sampled.fit),
        "left_out": left_out_in_all(counts.left_out),
        "other_outcomes": others,
        "sample": TrainingSample(rows=result.rows_used, shards=len(predicted.shards)),
        "diagnostics": _diagnostics(kind, result.diagnostics, predicted),
        "warnings": warnings,
    }
    return result.model_copy(update=counted)
