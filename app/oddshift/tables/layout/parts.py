"""Joins the files of an archive into one table, where they are parts of one."""

from pathlib import PurePosixPath
from urllib.parse import unquote

import polars as pl

from oddshift.notices import Notice, listed
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, keys, no_rows
from oddshift.tables.summary import TableLimits
from oddshift.tables.unpack.containers import not_one_table

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def partition_of(name: str) -> dict[str, str | None]:
    """Spark writes a column that it partitions by into the folders' names alone, as in arm=call/."""
    pairs = (map(unquote, folder.split("=", 1)) for folder in PurePosixPath(name).parts[:-1] if "=" in folder)
    return {column: None if value == _NO_VALUE else value for column, value in pairs}


def _shape(name: str, part: RawTable) -> object:
    labels = {key: hints.value_labels for key, hints in part.hints.items() if hints.value_labels}
    # Whole numbers and fractions can share a column, but a date and a number cannot.
    kinds = [dtype.is_numeric() or dtype.is_temporal() * 2 for dtype in part.frame.collect_schema().dtypes()]
    return (
        kinds if part.reading.format in ("parquet", "arrow") else None,
        part.names,
        list(partition_of(name)),
        part.reading.format,
        part.reading.separator,
        labels,
    )


def join_parts(parts: dict[str, RawTable], limits: TableLimits) -> RawTable:
    """Rows are numbered on from one part to the next."""
    if not parts:
        raise no_rows()
    (first_name, first), *others = parts.items()
    if not others and not partition_of(first_name):
        return first
    if any(_shape(name, part) != _shape(first_name, first) for name, part in others):
        raise not_one_table(list(parts), ", whose columns differ")
    added = [column for column in partition_of(first_name) if column not in first.names]
    added_keys = keys(len(first.names) + len(added))[len(first.names) :]
    frames, offset = [], 0
    percentages: dict[str, dict[int, str]] = {}
    for name, part in parts.items():
        values = (
            pl.lit(partition_of(name)[column], pl.String).alias(key)
            for column, key in zip(added, added_keys, strict=True)
        )
        frames.append(part.frame.with_columns(pl.col(ROW) + offset, *values))
        for key, hints in part.hints.items():
            percentages.setdefault(key, {}).update({row + offset: text for row, text in hints.percentages.items()})
        offset += part.frame.select(pl.col(ROW).max()).collect().item() or 0
    for key, hints in first.hints.items():
        hints.percentages = percentages[key]
        alike = [part.hints.get(key, ColumnHints()) for part in parts.values()]
        hints.has_only_numbers = all(other.has_only_numbers for other in alike)
        if any(other.level_order != hints.level_order for other in alike):
            hints.level_order = None
    height, names = sum(part.max_height for part in parts.values()), [*first.names, *added]
    limits.check_shape(height, len(names))
    warnings = list(dict.fromkeys(warning for part in parts.values() for warning in part.warnings))
    message = f"{len(parts):,} files were joined into one table: {listed(parts)}. If they are not its parts, send one."
    frame = pl.concat(frames, how="vertical_relaxed")
    return RawTable(
        frame, names, height, first.reading, warnings + [Notice("parts_joined", message)] * bool(others), first.hints
    )
