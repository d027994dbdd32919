"""Selects one shard's rows, predicts them with the sample's models, and stores them."""

from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.nuisance.checks.outcomes import OutcomeShape
from oddshift.nuisance.checks.review import overlap_histograms
from oddshift.nuisance.crossfit import assemble, predict
from oddshift.nuisance.sharp_rules import snapped
from oddshift.nuisance.study import Study
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.design import cluster_names
from oddshift.services.fits.models import study_to_predict
from oddshift.services.fits.offer import offered_in_shard, read_as_fitted
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.selection import Reading
from oddshift.services.fits.sharded.copied_people import person_keys
from oddshift.services.shards.keys import Keys, value_keys
from oddshift.services.studies.interface import ShardableKind, ShardToPredict
from oddshift.services.studies.one_time.rows import Omissions, usable_rows
from oddshift.storage.fit_files import FitFiles, FittedRows


@dataclass(frozen=True)
class RowCounts:
    """Why some of a span's rows are not used. `left_out` is by reason."""

    left_out: dict[str, int]
    omissions: Omissions


@dataclass(frozen=True)
class UsedRows:
    rows: Ints
    seen: Observations
    reading: Reading
    counts: RowCounts


@dataclass(frozen=True)
class PredictedShard:
    """What the fit's result needs of one shard. `histograms` are those of its overlap.

    `end_keys` are its first cluster's and its last's. `shapes` are those of the outcome and then of each other one,
    `are_shares` are by other outcome, and `own_counts` are those of the kind of study.
    """

    rows: int
    arm_mass: Floats
    histograms: Ints
    clusters: int
    end_keys: tuple[int, int]
    shapes: list[OutcomeShape]
    are_shares: list[bool]
    own_counts: Floats | None


def used_rows(kind: ShardableKind, sampled: OpenFit, table: StoredTable) -> UsedRows:
    """Those of a shard, read as the sample's were."""
    offer = offered_in_shard(
        table, kind.request, sampled.arms, lambda rows: kind.read_as_fitted(table, sampled.result, rows)
    )
    rows, seen, omissions = usable_rows(table, kind.request, offer)
    left_out = {each.reason: each.rows for each in offer.ledger.summary()}
    return UsedRows(rows, seen, offer.reading, RowCounts(left_out, omissions))


def are_tied(sampled: OpenFit) -> bool:
    """Whether rows belong together, in clusters or as copies of one person."""
    return sampled.fit.clusters is not None or sampled.result.has_copies


def folds_keep_ties(sampled: OpenFit) -> bool:
    return are_tied(sampled) and not sampled.result.has_fixed_effects


def tying_keys(kind: ShardableKind, table: StoredTable, rows: Ints) -> Keys:
    if kind.request.clusters is None:
        return person_keys(kind, table.at(rows))
    return value_keys(cluster_names(table, kind.request.clusters, rows))


def _predicted(sampled: OpenFit, study: Study, folds: Ints, other: str | None, like: Nuisances) -> Sample:
    """`like` are the sample's predictions of this outcome, for no rows."""
    models = sampled.models(other)
    if other is not None:
        models = [
            replace(own, propensity=first.propensity) for own, first in zip(models, sampled.models(), strict=True)
        ]

    def of_fold(repeat: int, fold: int) -> Floats:
        return predict(study, models[repeat * sampled.fit.folds + fold], np.flatnonzero(folds[repeat] == fold))

    sample = Sample(study.observations, assemble(folds, of_fold, study.observations, like.observed is not None))
    if sampled.propensity_source.is_learned and sampled.decided_arms:
        sample = replace(sample, nuisances=snapped(sample, sampled.decided_arms))
    return sample.with_error(like.error)


def predict_shard(
    kind: ShardableKind,
    sampled: OpenFit,
    files: FitFiles,
    table: StoredTable,
    used: UsedRows,
    keys: Keys | None,
    folds: Ints,
) -> PredictedShard:
    """`files` are the shard's. With `keys`, the rows are tied, and in their order."""
    seen, own_table, names = used.seen, table.at(used.rows), sampled.arms.names
    if keys is not None:
        seen = replace(seen, clusters=np.cumsum(np.append(False, keys[1:] != keys[:-1])))
    study = study_to_predict(own_table, kind.request, sampled.arms, seen)
    valued, own_counts = kind.completed(ShardToPredict(sampled.result, files, used.reading, used.rows, study, folds))
    sample = _predicted(sampled, valued, folds, None, sampled.files.load_nuisances_alone(names))
    files.save_rows(FittedRows(used.rows, folds, sample))

    others = []
    for index, (name, described) in enumerate(sampled.result.other_outcomes.items()):
        other = study.of_other_outcome(read_as_fitted(own_table, name, described.level))
        predicted = _predicted(sampled, other, folds, name, sampled.other_files[name].load_nuisances_alone(names))
        files.of_other(index).save_rows(FittedRows(used.rows, folds, predicted))
        others.append(other.observations)
    return PredictedShard(
        rows=len(used.rows),
        arm_mass=np.bincount(seen.taken, seen.weights, seen.arms) * 1.0,
        histograms=overlap_histograms(sample),
        clusters=0 if seen.clusters is None else int(seen.clusters[-1]) + 1,
        end_keys=(0, 0) if keys is None else (int(keys[0]), int(keys[-1])),
        shapes=[OutcomeShape.of(each) for each in (seen, *others)],
        are_shares=[other.outcome_is_share for other in others],
        own_counts=own_counts,
    )
