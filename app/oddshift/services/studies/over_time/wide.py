"""A wide table, with a row for each subject and a column for each period, read as the long table that it stands for.

Nothing is copied. Row r of the long table is period r % P of the wide table's row r // P.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.schemas.datasets import Dataset, DatasetColumn
from oddshift.schemas.over_time import WIDE_SUBJECT, WIDE_TIME, OverTime
from oddshift.services.datasets.sources import TableSource
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import pointer_to
from oddshift.storage.artifacts import table_key

_POINTER = "/over_time/columns"


def _members(table: StoredTable, key: str, names: list[str | None]) -> list[DatasetColumn]:
    """Those of a key's columns that hold anything."""
    pointer = pointer_to(_POINTER, key)
    columns = [table.describe(name, f"{pointer}/{index}") for index, name in enumerate(names) if name is not None]
    columns = [column for column in columns if column.missing < table.dataset.rows]
    by_type = {"number" if column.type == "boolean" else column.type: column for column in columns}
    if len(by_type) > 1:
        one, other = list(by_type.values())[:2]
        raise InvalidInputError(
            "columns_differ_in_type",
            f"Among the columns of {quoted(key)}, '{one.name}' is a {one.type} and '{other.name}' a {other.type}. If "
            "some text in one of them means missing, read the file with it as a marker.",
            pointer,
        )
    return columns


def _plain_column(name: str, **fields: Any) -> DatasetColumn:
    return DatasetColumn(
        **{"type": "number", "missing": 0, "levels": None, "distinct": None, "codes": None} | fields, name=name
    )


def _stacked_column(key: str, members: list[DatasetColumn], rows: int, periods: int) -> DatasetColumn:
    types = {column.type for column in members}
    kind = types.pop() if len(types) == 1 else "number"
    fields: dict[str, Any] = {"type": kind, "missing": rows * periods - sum(rows - each.missing for each in members)}
    if kind == "number" and members:
        fields["minimum"] = min(column.minimum or 0 for column in members)
        fields["maximum"] = max(1 if column.maximum is None else column.maximum for column in members)
    if kind == "category":
        levels = sorted({level for column in members for level in column.levels or ()})
        is_whole = all(column.distinct == len(column.levels or ()) for column in members)
        codes = {label: code for column in members for label, code in (column.codes or {}).items()}
        fields |= {"levels": levels, "distinct": len(levels) if is_whole else None, "codes": codes or None}
    return _plain_column(key, **fields)


@dataclass(frozen=True)
class _Stacking:
    """The source of the long table's columns."""

    source: TableSource
    wide: Dataset
    stacks: dict[str, list[str | None]]
    periods: int

    def _stacked(self, key: str) -> pl.Series:
        rows, names = self.wide.rows, self.stacks[key]
        table = self.source.get_frame(table_key(self.wide.id), list(filter(None, names)))
        filled = {column.name: column for column in table if column.null_count() < rows}
        parts = [filled[name].alias(key) if name in filled else pl.Series(key, [None] * rows) for name in names]
        stacked = pl.concat([part.to_frame() for part in parts], how="vertical_relaxed").to_series()
        by_subject = np.arange(rows * self.periods).reshape(self.periods, rows).T.ravel()
        return stacked.gather(by_subject).cast(stacked.dtype if filled else pl.Float64)

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        assert columns is not None
        subject, period = np.divmod(np.arange(self.wide.rows * self.periods), self.periods)
        made = {WIDE_SUBJECT: subject + 1, WIDE_TIME: period + 1} if key == table_key(self.wide.id) else {}
        stacks = self.stacks if made else {}
        others = [name for name in columns if name not in made and name not in stacks]
        repeated = self.source.get_frame(key, others)[subject] if others else pl.DataFrame()

        def column(name: str) -> pl.Series:
            return (
                pl.Series(name, made[name])
                if name in made
                else self._stacked(name)
                if name in stacks
                else repeated[name]
            )

        return pl.DataFrame([column(name) for name in columns])

    def column_names(self, key: str) -> list[str]:
        """Of the file of cells, whose names end in their columns' positions. A key's column has none there."""
        hidden = {str(place) for place, column in enumerate(self.wide.columns) if column.name in self.stacks}
        return [name for name in self.source.column_names(key) if name.rpartition("_")[2] not in hidden]


def _check_named_once(stacks: dict[str, list[str | None]]) -> None:
    for key, names in stacks.items():
        if repeated := [name for name, count in Counter(filter(None, names)).items() if count > 1]:
            detail = f"'{repeated[0]}' is given for two periods of {quoted(key)}. Name it once, and use null for none."
            raise InvalidInputError("column_used_twice", detail, pointer_to(_POINTER, key))


def as_long(table: StoredTable, asked: OverTime) -> StoredTable:
    """The table itself, unless the request says that it is wide."""
    if asked.columns is None:
        return table
    wide, periods = table.dataset, asked.wide_periods
    _check_named_once(asked.columns)
    made = {
        key: _stacked_column(key, _members(table, key, names), wide.rows, periods)
        for key, names in asked.columns.items()
    }
    made[WIDE_SUBJECT] = _plain_column(WIDE_SUBJECT, minimum=1, maximum=wide.rows)
    made[WIDE_TIME] = _plain_column(WIDE_TIME, minimum=1, maximum=periods)
    repeated = {column.name: column.model_copy(update={"missing": column.missing * periods}) for column in wide.columns}
    dataset = wide.model_copy(update={"rows": wide.rows * periods, "columns": list((repeated | made).values())})
    return StoredTable(_Stacking(table.source, wide, asked.columns, periods), dataset)
