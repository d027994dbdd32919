"""A stored table's rows, a page at a time."""

from typing import Any

import polars as pl

from oddshift.schemas.datasets import DatasetRows
from oddshift.services.datasets.sources import stored_source
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, find
from oddshift.storage.artifacts import table_key
from oddshift.tables.values.typed_columns import on_the_calendar

_PAGE_CELLS, _PAGE_BYTES = 100_000, 2 * 2**20


def _as_json(series: pl.Series) -> list[Any]:
    return (on_the_calendar(series).dt.to_string("iso:strict") if series.dtype.is_temporal() else series).to_list()


def page_of_rows(context: Context, dataset_id: str, offset: int, limit: int) -> DatasetRows:
    dataset = find(context, DATASETS, dataset_id)
    count = min(limit, max(1, _PAGE_CELLS // len(dataset.columns)))
    table = stored_source(context.store, dataset).get_frame(table_key(dataset.id), rows=slice(offset, offset + count))
    while len(table) > 1 and table.estimated_size() > _PAGE_BYTES:
        table = table.head(len(table) // 2).rechunk()
    items = [dict(zip(table.columns, row, strict=True)) for row in zip(*map(_as_json, table), strict=True)]
    return DatasetRows(items=items, next=end if (end := offset + len(items)) < dataset.rows else None)
