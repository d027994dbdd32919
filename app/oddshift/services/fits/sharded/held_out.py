"""Every shard of a large fit, with the folds by which something that was learned on its sample was held out."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.sharded.folds import FoldsOfSample, ShardFolds
from oddshift.services.fits.sharded.predicting import folds_keep_ties, tying_keys
from oddshift.services.shared.progress import Progress
from oddshift.services.studies.interface import ShardableKind
from oddshift.services.studies.kinds import kind_of


def _units(part: OpenFit) -> np.ndarray:
    kind = kind_of(part.fit)
    assert isinstance(kind, ShardableKind)
    return tying_keys(kind, part.whole_table, part.fitted.rows) if folds_keep_ties(part) else part.dataset_rows


def held_out_shards(opened: OpenFit, folds: Ints, progress: Progress) -> Iterator[tuple[OpenFit, ShardFolds]]:
    """`folds` are those of the sample's rows. `progress` runs from 0 to 1."""
    known = FoldsOfSample(_units(opened.sampled), folds[None], int(folds.max()) + 1, opened.fit.seed)
    for done, shard in enumerate(opened.shards()):
        progress(done / opened.shard_count, f"{done} of {opened.shard_count} shards valued")
        yield shard, known.of(_units(shard))
