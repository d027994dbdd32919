"""Which of a fit's rows an open fit is about: all of them or, for a fit in shards, its sample or one shard."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shards.copies import CopiedRows
from oddshift.services.shards.spans import in_span, part_of
from oddshift.services.shared.memory import require_room
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.fit_files import FitFiles
from oddshift.storage.sharded_fit_files import (
    SAMPLE_FOLDER,
    JoinedFiles,
    Piece,
    ShardFiles,
    ShardLayout,
    StoredShard,
    load_layout,
    shard_folder,
)


@dataclass(frozen=True)
class Scope:
    """The lines of `files` name rows of `table`.

    Unless that is the dataset itself, `positions` gives each one's place there, and `arm_shares` are the whole fit's.
    """

    table: StoredTable
    files: FitFiles
    positions: Callable[[], Ints] | None = None
    arm_shares: Floats | None = None


def copy_in(store: ArtifactStore, dataset: Dataset, fit_id: str, folder: str) -> CopiedRows:
    return CopiedRows(store, dataset, folder_of("fits", fit_id) + folder)


def sample_scope(store: ArtifactStore, dataset: Dataset, fit_id: str, table_rows: int) -> Scope:
    copy = copy_in(store, dataset, fit_id, SAMPLE_FOLDER)
    return Scope(part_of(dataset, copy, table_rows), FitFiles(store, fit_id, lines=SAMPLE_FOLDER), copy.positions)


@dataclass(frozen=True)
class ShardScopes:
    """Those of a fit in shards that has succeeded."""

    store: ArtifactStore
    fit: Fit
    dataset: Dataset

    @cached_property
    def layout(self) -> ShardLayout:
        return load_layout(self.store, self.fit.id)

    @cached_property
    def sample(self) -> Scope:
        return sample_scope(self.store, self.dataset, self.fit.id, self.layout.sample_table_rows)

    def shard(self, stored: StoredShard) -> Scope:
        files, shares = ShardFiles(self.store, self.fit.id, self.layout, stored), np.array(self.layout.arm_shares)
        if stored.span is not None:
            table = in_span(self.store, self.dataset, slice(*stored.span), self.sample.table)
            return Scope(table, files, partial(np.arange, *stored.span), shares)
        copy = copy_in(self.store, self.dataset, self.fit.id, shard_folder(stored.number))
        return Scope(part_of(self.dataset, copy, stored.rows, self.sample.table), files, copy.positions, shares)

    def _pieces(self) -> list[Piece]:
        assert self.fit.result is not None
        require_room(self.dataset.rows, "This")
        # The sample is in the order of an ordinary fit's rows, so it is used where it will do.
        scopes = map(self.shard, self.layout.shards) if self.fit.result.is_sampled else [self.sample]
        return [Piece(scope.files, scope.positions) for scope in scopes if scope.positions]

    @property
    def whole(self) -> Scope:
        """For what cannot be done shard by shard."""
        return Scope(StoredTable(self.store, self.dataset), JoinedFiles(self.store, self.fit.id, self._pieces))
