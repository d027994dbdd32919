"""Where a dataset's columns come from. Each source answers to the dataset's two keys, of its table and its cells."""

from typing import Protocol

import polars as pl

from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.sharded import ShardedTable
from oddshift.storage.artifacts import ArtifactStore


class TableSource(Protocol):
    """The artifact store, or something that reshapes what it holds."""

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame: ...

    def column_names(self, key: str) -> list[str]: ...


class StoredSource(TableSource, Protocol):
    """A source that can read a span of rows without the rest."""

    def get_frame(self, key: str, columns: list[str] | None = None, rows: slice | None = None) -> pl.DataFrame: ...


def stored_source(store: ArtifactStore, dataset: Dataset) -> StoredSource:
    """The dataset as one table, however many files it is stored in."""
    return ShardedTable(store, dataset) if dataset.shard_index else store
