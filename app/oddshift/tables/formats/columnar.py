"""Parquet and Arrow (Feather) files, scanned in place."""

import json
from pathlib import Path

import polars as pl

from oddshift.tables.formats.parquet_footer import unpacked_size
from oddshift.tables.raw_table import ROW, RawTable, keys, skipped_columns
from oddshift.tables.summary import Reading, TableLimits

# pandas counts periods from 1970. Each becomes the date on which it begins.
_MONTHS_IN = {"M": 1, "Q-DEC": 3, "Y-DEC": 12, "A-DEC": 12}


def _period_start(ordinals: pl.Expr, metadata: str | None) -> pl.Expr | None:
    frequency = json.loads(metadata or "{}").get("freq")
    if frequency == "D":
        return ordinals.cast(pl.Int32).cast(pl.Date)
    if frequency not in _MONTHS_IN:
        return None
    months = ordinals * _MONTHS_IN[frequency]
    return pl.date(1970 + months // 12, months % 12 + 1, 1)


def _scalars(column: pl.Expr, dtype: pl.DataType) -> pl.Expr | None:
    """None for a column that does not hold one plain value in each cell."""
    if not isinstance(dtype, pl.BaseExtension):
        return None if dtype.is_nested() or dtype in (pl.Binary, pl.Object) else column
    stored = column.ext.storage()
    if dtype.ext_name() == "pandas.period":
        return _period_start(stored, dtype.ext_metadata())
    if dtype.ext_name() == "arrow.uuid":
        return stored.bin.encode("hex").str.replace(r"^(.{8})(.{4})(.{4})(.{4})", "${1}-${2}-${3}-${4}-")
    # What the numbers of an unknown extension mean is not known.
    return stored if dtype.ext_storage() == pl.String else None


def read_columnar(path: Path, file_format: str, limits: TableLimits) -> RawTable:
    if file_format == "parquet":
        limits.check_unpacked(unpacked_size(path))
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    elif file_format == "arrow":
        frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
    else:
        with path.open("rb") as file:
            frame, file_format = pl.read_ipc_stream(file).lazy(), "arrow"
    schema = frame.collect_schema()
    height = frame.select(pl.len()).collect().item()
    limits.check_shape(height, len(schema))
    # Runs of one value take no room in the file, so the cells are counted too.
    limits.check_unpacked(height * len(schema) * 8)
    # By key, since Polars reads some names as patterns.
    frame = frame.rename(dict(zip(schema, every_key := keys(len(schema)), strict=True)))
    columns = {name: _scalars(pl.col(key), dtype) for key, (name, dtype) in zip(every_key, schema.items(), strict=True)}
    usable = {name: column for name, column in columns.items() if column is not None}
    warnings = skipped_columns([name for name in schema if name not in usable], bool(usable))
    frame = frame.select(column.alias(key) for column, key in zip(usable.values(), keys(len(usable)), strict=True))
    return RawTable(frame.with_row_index(ROW, 1), list(usable), height, Reading(file_format), warnings)
