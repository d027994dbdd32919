"""Parquet files, scanned in place."""

from pathlib import Path

import polars as pl

from oddshift.notices import Notice
from oddshift.tables.formats.parquet_footer import unpacked_size
from oddshift.tables.raw_table import ROW, RawTable, keys, no_rows
from oddshift.tables.summary import Reading, TableLimits
from oddshift.tables.wording import quoted_list


def read_parquet(path: Path, limits: TableLimits) -> RawTable:
    limits.check_unpacked(unpacked_size(path))
    frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    schema = frame.collect_schema()
    height = frame.select(pl.len()).collect().item()
    limits.check_shape(height, len(schema))
    # Runs of one value take no room in the file, so the cells are counted too.
    limits.check_unpacked(height * len(schema) * 8)
    positions = {name: at for at, (name, dtype) in enumerate(schema.items()) if _is_scalar(dtype)}
    if not positions:
        raise no_rows()
    warnings = []
    if others := [name for name in schema if name not in positions]:
        warnings.append(
            Notice(
                "columns_skipped",
                f"Columns of lists, structures or bytes were left out: {quoted_list(others)}. "
                "Flatten them if you need them.",
            )
        )
    frame = frame.select(
        pl.nth(at).alias(key) for at, key in zip(positions.values(), keys(len(positions)), strict=True)
    )
    return RawTable(frame.with_row_index(ROW, 1), list(positions), height, Reading("parquet"), warnings)


def _is_scalar(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Extension))
