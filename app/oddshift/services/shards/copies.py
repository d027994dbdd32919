"""Chosen rows of a dataset, copied into a table of their own. These names are part of the stored format.

FOLDER/origin.parquet      `row`, each line's position in the dataset, and whatever else is known of why it is here
FOLDER/columns-G.parquet   the Gth 32 columns: `value_I` for the dataset's Ith, with any `text_I` and `places_I`
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import polars as pl

from oddshift.estimation.columns import Ints
from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.sources import stored_source
from oddshift.services.datasets.table import StoredTable
from oddshift.storage.artifacts import ArtifactStore, cells_key, table_key

ROW = "row"
_COLUMNS_IN_A_FILE = 32


def _file_of(name: str) -> int:
    return int(name.rpartition("_")[2]) // _COLUMNS_IN_A_FILE


def _value_names(dataset: Dataset) -> dict[str, str]:
    return {column.name: f"value_{position}" for position, column in enumerate(dataset.columns)}


def lines_to_copy(table: StoredTable, rows: Ints) -> pl.DataFrame:
    """Every column of these rows, with the cells that were kept, under the names that a copy has."""
    names = _value_names(table.dataset)
    values = table.series(list(names))[rows]
    values.columns = list(names.values())
    if not table.dataset.has_cell_file:
        return values
    return values.hstack(table.source.get_frame(cells_key(table.dataset.id))[rows])


@dataclass(frozen=True)
class CopiedRows:
    """It is the source of their table."""

    store: ArtifactStore
    dataset: Dataset
    folder: str

    def _key(self, file: int) -> str:
        return f"{self.folder}/columns-{file}.parquet"

    @property
    def origin_key(self) -> str:
        return f"{self.folder}/origin.parquet"

    def _names(self) -> list[str]:
        cells = self.column_names(cells_key(self.dataset.id)) if self.dataset.has_cell_file else []
        return [*_value_names(self.dataset).values(), *cells]

    def column_keys(self) -> list[str]:
        return [self._key(file) for file in sorted(set(map(_file_of, _value_names(self.dataset).values())))]

    def save(self, origin: pl.DataFrame, read: Callable[[list[str]], pl.DataFrame]) -> None:
        """`read` gives some of the columns that `lines_to_copy` names. It is asked for a file's worth at a time."""
        for file, names in groupby(sorted(self._names(), key=_file_of), key=_file_of):
            self.store.put_frame(self._key(file), read(list(names)))
        self.store.put_frame(self.origin_key, origin)

    def origin(self) -> pl.DataFrame:
        return self.store.get_frame(self.origin_key)

    def positions(self) -> Ints:
        return np.asarray(self.store.get_frame(self.origin_key, [ROW])[ROW].to_numpy())

    def column_names(self, key: str) -> list[str]:
        return stored_source(self.store, self.dataset).column_names(key)

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        columns = self.column_names(key) if columns is None else columns
        of_values = _value_names(self.dataset) if key == table_key(self.dataset.id) else {}
        stored = {name: of_values.get(name, name) for name in columns}
        found: dict[str, pl.Series] = {}
        for file, names in groupby(sorted(stored.values(), key=_file_of), key=_file_of):
            found |= self.store.get_frame(self._key(file), list(names)).to_dict()
        return pl.DataFrame([found[own].alias(name) for name, own in stored.items()])
