"""What each column of a stored table holds, so that a person can be offered its values and shown its range."""

import polars as pl

from oddshift.estimation.columns import as_categories
from oddshift.schemas.common import MAX_ARMS
from oddshift.schemas.datasets import ColumnProfile, DatasetProfile
from oddshift.services.datasets.table import StoredTable, to_column
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, find
from oddshift.storage.artifacts import table_key
from oddshift.tables.values.typed_columns import on_the_calendar

# The first rows show which columns are worth reading whole.
_FIRST_ROWS, _FIRST_CELLS = 10_000, 2_000_000
_READ_CELLS = 20_000_000


def _could_be_id(values: pl.Series) -> bool:
    is_whole_or_text = values.dtype.is_integer() or values.dtype == pl.String
    return is_whole_or_text and not values.has_nulls() and values.n_unique() == len(values)


def _has_few_values(values: pl.Series) -> bool:
    return values.drop_nulls().n_unique() <= MAX_ARMS


def _end(values: pl.Series) -> str:
    if not values.dtype.is_temporal():
        return str(values[0])
    return str(on_the_calendar(values).dt.to_string("iso:strict")[0]).removesuffix(".000000").removesuffix("T00:00:00")


def _profile(values: pl.Series) -> ColumnProfile:
    present = values.drop_nulls()
    levels = None
    is_readable = not present.dtype.is_float() or (present.abs() <= 1e100).all()
    if _has_few_values(present) and is_readable:
        levels = list(as_categories(to_column(present.unique(), as_levels=True)).levels)
    ends = None
    if len(present) and (present.dtype.is_temporal() or present.dtype.is_integer()):
        ends = [_end(present.bottom_k(1)), _end(present.top_k(1))]
    return ColumnProfile(name=values.name, values=levels, ends=ends, is_unique=_could_be_id(values))


def dataset_profile(context: Context, dataset_id: str) -> DatasetProfile:
    dataset = find(context, DATASETS, dataset_id)
    count = min(_FIRST_ROWS, _FIRST_CELLS // len(dataset.columns))
    first = context.store.get_frame(table_key(dataset.id), rows=slice(0, count))
    profiles = {name: ColumnProfile(name=name, values=None, ends=None, is_unique=False) for name in first.columns}
    wanted = [values.name for values in first if not values.dtype.is_float() or _has_few_values(values)]
    table, step = StoredTable(context.store, dataset), max(1, _READ_CELLS // dataset.rows)
    for start in range(0, len(wanted), step):
        profiles |= {values.name: _profile(values) for values in table.series(wanted[start : start + step])}
    return DatasetProfile(columns=list(profiles.values()))
