"""What each column of a stored table holds, so that a person can be offered its values and shown its range."""

import math

import polars as pl

from oddshift.estimation.columns import as_categories
from oddshift.schemas.common import MAX_ARMS
from oddshift.schemas.datasets import ColumnProfile, Dataset, DatasetColumn, DatasetProfile
from oddshift.services.datasets.sources import StoredSource, stored_source
from oddshift.services.datasets.table import to_column
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, find
from oddshift.storage.artifacts import table_key
from oddshift.tables.values.typed_columns import on_the_calendar

# The first rows show which columns are worth reading to the end.
_FIRST_ROWS, _FIRST_CELLS = 10_000, 2_000_000
_SPAN_ROWS, _READ_CELLS = 1_000_000, 20_000_000


def _end(values: pl.Series) -> str:
    if not values.dtype.is_temporal():
        return str(values[0])
    return str(on_the_calendar(values).dt.to_string("iso:strict")[0]).removesuffix(".000000").removesuffix("T00:00:00")


class _Survey:
    """A column of numbers, dates or booleans, seen a span of rows at a time."""

    def __init__(self, empty: pl.Series, rows: int) -> None:
        self._has_ends = empty.dtype.is_temporal() or empty.dtype.is_integer()
        self._ends = empty
        # Each is None once it is ruled out.
        self._few: pl.Series | None = empty
        self._ids: list[pl.Series] | None = [] if empty.dtype.is_integer() else None
        # Of a long column only one value in so many is held. It goes by the value, so any repeat of it is held too.
        self._held_one_in = math.ceil(rows / _READ_CELLS)

    @property
    def is_settled(self) -> bool:
        return self._few is None and not self._has_ends

    def add(self, values: pl.Series) -> None:
        present = values.drop_nulls()
        if self._has_ends and len(present):
            self._ends = pl.concat([self._ends, present[[present.arg_min() or 0, present.arg_max() or 0]]])
        if self._few is None and self._ids is None:
            return
        distinct = present.unique()
        if self._few is not None:
            few = pl.concat([self._few, distinct.head(MAX_ARMS + 1)]).unique()
            self._few = few if len(few) <= MAX_ARMS else None
        if len(distinct) < len(values):
            self._ids = None
        elif self._ids is not None:
            self._ids.append(distinct.filter(distinct.hash() % self._held_one_in == 0))

    def profile(self) -> ColumnProfile:
        few, levels, ends = self._few, None, None
        if few is not None and (not few.dtype.is_float() or (few.abs() <= 1e100).all()):
            levels = list(as_categories(to_column(few, as_levels=True)).levels)
        if len(self._ends):
            ends = [_end(self._ends.bottom_k(1)), _end(self._ends.top_k(1))]
        is_unique = self._ids is not None and pl.concat(self._ids).n_unique() == sum(map(len, self._ids))
        return ColumnProfile(name=self._ends.name, values=levels, ends=ends, is_unique=is_unique)


def _of_category(column: DatasetColumn, rows: int) -> ColumnProfile:
    """Its description says it all."""
    levels = sorted(column.levels or ()) if (column.distinct or 0) <= MAX_ARMS else None
    return ColumnProfile(name=column.name, values=levels, ends=None, is_unique=column.distinct == rows)


def _surveyed(source: StoredSource, dataset: Dataset, first: list[pl.Series]) -> list[ColumnProfile]:
    """The profiles of the columns whose first rows these are."""
    surveys = {values.name: _Survey(values.clear(), dataset.rows) for values in first}
    for values in first:
        surveys[values.name].add(values)
    for start in range(len(first[0]), dataset.rows, _SPAN_ROWS):
        wanted = [name for name, survey in surveys.items() if not survey.is_settled]
        if not wanted:
            break
        for values in source.get_frame(table_key(dataset.id), wanted, slice(start, start + _SPAN_ROWS)):
            surveys[values.name].add(values)
    return [survey.profile() for survey in surveys.values()]


def dataset_profile(context: Context, dataset_id: str) -> DatasetProfile:
    dataset = find(context, DATASETS, dataset_id)
    source = stored_source(context.store, dataset)
    profiles = {each.name: _of_category(each, dataset.rows) for each in dataset.columns if each.type == "category"}
    count = min(_FIRST_ROWS, _FIRST_CELLS // len(dataset.columns))
    first = source.get_frame(table_key(dataset.id), rows=slice(0, count))
    others = [values for values in first if values.name not in profiles]
    step = max(1, _READ_CELLS // dataset.rows)
    for start in range(0, len(others), step):
        profiles |= {profile.name: profile for profile in _surveyed(source, dataset, others[start : start + step])}
    return DatasetProfile(columns=[profiles[column.name] for column in dataset.columns])
