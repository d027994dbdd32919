"""Parquet and Arrow (Feather) files, scanned in place unless a column's type has to be converted first."""

import json
from pathlib import Path

import polars as pl

from oddshift.tables.formats.parquet_footer import unpacked_size
from oddshift.tables.formats.periods import period_start
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, keys, skipped_columns
from oddshift.tables.summary import Reading, TableLimits


def _scalars(column: pl.Expr, dtype: pl.DataType) -> pl.Expr | None:
    """None for a column that does not hold one plain value in each cell."""
    if not isinstance(dtype, pl.BaseExtension):
        return None if dtype.is_nested() or dtype in (pl.Binary, pl.Object) else column
    stored = column.ext.storage()
    if dtype.ext_name() == "pandas.period":
        return period_start(stored, json.loads(dtype.ext_metadata() or "{}").get("freq"))
    if dtype.ext_name() == "arrow.uuid":
        return stored.bin.encode("hex").str.replace(r"^(.{8})(.{4})(.{4})(.{4})", "${1}-${2}-${3}-${4}-")
    # What the numbers of an unknown extension mean is not known.
    return stored if dtype.ext_storage() == pl.String else None


def _scan(path: Path, file_format: str) -> pl.LazyFrame:
    if file_format == "parquet":
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)
    if file_format == "arrow":
        return pl.scan_ipc(path, glob=False, hive_partitioning=False)
    with path.open("rb") as file:
        return pl.read_ipc_stream(file).lazy()


def read_columnar(path: Path, file_format: str, scratch: Path, limits: TableLimits) -> RawTable:
    # Late, since no other format needs PyArrow.
    from oddshift.tables.formats.arrow_types import convert_if_needed

    if file_format == "parquet":
        limits.check_unpacked(unpacked_size(path))
    converted = convert_if_needed(path, file_format, scratch / "converted.parquet", limits)
    frame = _scan(converted.path, "parquet") if converted else _scan(path, file_format)
    schema = frame.collect_schema()
    height = frame.select(pl.len()).collect().item()
    limits.check_shape(height, len(schema))
    # Runs of one value take no room in the file, so the cells are counted too.
    limits.check_unpacked(height * len(schema) * 8)

    # By key, since Polars reads some names as patterns.
    key_of = dict(zip(schema, keys(len(schema)), strict=True))
    columns = {name: _scalars(pl.col(key_of[name]), dtype) for name, dtype in schema.items()}
    usable = {name: column for name, column in columns.items() if column is not None}
    warnings = skipped_columns([name for name in schema if name not in usable], bool(usable))
    usable_keys = dict(zip(usable, keys(len(usable)), strict=True))
    frame = frame.rename(key_of).select(column.alias(usable_keys[name]) for name, column in usable.items())

    orders = {name: dtype.categories.to_list() for name, dtype in schema.items() if isinstance(dtype, pl.Enum)}
    if converted:
        orders |= converted.level_orders
    hints = {
        key: ColumnHints(level_order=orders.get(name), has_only_numbers=schema[name].is_numeric())
        for name, key in usable_keys.items()
    }
    reading = Reading("parquet" if file_format == "parquet" else "arrow")
    return RawTable(frame.with_row_index(ROW, 1), list(usable), height, reading, warnings, hints)
