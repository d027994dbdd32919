"""A dataset that is stored in shards, read as one table."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate

import polars as pl

from oddshift.schemas.datasets import Dataset
from oddshift.services.shared.memory import require_room
from oddshift.storage.artifacts import ArtifactStore, cells_key, table_key
from oddshift.storage.shard_files import Shard, ShardFiles, ShardIndex
from oddshift.tables.store.part_notes import STORED_TYPES

_CELL_TYPES = {"text": pl.String(), "places": pl.UInt8()}


def _blank(name: str, dtype: pl.DataType, rows: int) -> pl.Series:
    return pl.Series(name, dtype=dtype).clear(rows)


def as_type(values: pl.Series, dtype: pl.DataType) -> pl.Series:
    """A shard in which a column is blank may have stored it as any type."""
    if values.dtype == dtype:
        return values
    return values.cast(dtype) if values.count() else _blank(values.name, dtype, len(values))


class ShardedTable:
    """Every span of rows has the same columns, types and spellings, whichever shards it lies in."""

    def __init__(self, store: ArtifactStore, dataset: Dataset) -> None:
        self._store, self._dataset = store, dataset
        self._files = ShardFiles(store, dataset.id)

    @cached_property
    def _index(self) -> ShardIndex:
        return self._files.load_index(str(self._dataset.shard_index))

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(shard.rows for shard in self._index.shards)]

    @cached_property
    def _respelt_columns(self) -> dict[str, str]:
        """Those with merged spellings, by the column of cells that tells how each was written."""
        index = self._index
        return {f"text_{position}": name for position, name in enumerate(index.types) if name in index.respelt}

    @cached_property
    def _types(self) -> dict[str, dict[str, pl.DataType]]:
        """The type of each column, by the key of its file."""
        index = self._index
        kept = set(self._respelt_columns).union(*(shard.cells for shard in index.shards))
        possible = {f"{kind}_{at}": dtype for at in range(len(index.types)) for kind, dtype in _CELL_TYPES.items()}
        return {
            table_key(self._dataset.id): {name: STORED_TYPES[stored_as] for name, stored_as in index.types.items()},
            cells_key(self._dataset.id): {name: dtype for name, dtype in possible.items() if name in kept},
        }

    def _spans(self, start: int, stop: int) -> Iterator[tuple[Shard, slice]]:
        """The shards that hold these rows, each with its own rows among them."""
        number = bisect_right(self._starts, start) - 1
        while start < stop:
            first, end = self._starts[number], min(stop, self._starts[number + 1])
            yield self._index.shards[number], slice(start - first, end - first)
            start, number = end, number + 1

    def _values(self, shard: Shard, types: dict[str, pl.DataType], rows: slice) -> pl.DataFrame:
        columns = []
        for stored in self._store.get_frame(self._files.table_key(shard.name), list(types), rows):
            values = as_type(stored, types[stored.name])
            respelt = self._index.respelt.get(values.name)
            columns.append(values.replace(respelt) if respelt else values)
        return pl.DataFrame(columns)

    def _own_spellings(self, shard: Shard, name: str, rows: slice) -> pl.Series:
        """The labels as the shard has them, where the table spells them otherwise."""
        stored = self._store.get_frame(self._files.table_key(shard.name), [name], rows).to_series()
        labels = as_type(stored, pl.String())
        is_respelt = labels.is_in(list(self._index.respelt[name])).fill_null(False)
        return labels.set(~is_respelt, None)

    def _cells(self, shard: Shard, types: dict[str, pl.DataType], rows: slice) -> pl.DataFrame:
        own_names = [shard.cells[name] for name in types if name in shard.cells]
        stored = self._store.get_frame(self._files.cells_key(shard.name), own_names, rows) if own_names else None
        columns = []
        for name, dtype in types.items():
            if stored is not None and name in shard.cells:
                cells = stored[shard.cells[name]].cast(dtype).alias(name)
            else:
                cells = _blank(name, dtype, rows.stop - rows.start)
            if name in self._respelt_columns:
                cells = cells.fill_null(self._own_spellings(shard, self._respelt_columns[name], rows))
            columns.append(cells)
        return pl.DataFrame(columns)

    def get_frame(self, key: str, columns: list[str] | None = None, rows: slice | None = None) -> pl.DataFrame:
        if rows is None:
            require_room(self._dataset.rows, "This request")
            rows = slice(None)
        start, stop, _ = rows.indices(self._dataset.rows)
        types = self._types[key]
        if columns is not None:
            types = {name: types[name] for name in columns}
        if start >= stop or not types:
            return pl.DataFrame(schema=types)
        read = self._values if key == table_key(self._dataset.id) else self._cells
        return pl.concat([read(shard, types, own_rows) for shard, own_rows in self._spans(start, stop)])

    def column_names(self, key: str) -> list[str]:
        return list(self._types[key])
