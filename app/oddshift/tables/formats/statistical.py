"""Stata, SPSS and SAS files. The library turns special and user-defined missing codes into nulls."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl
import pyreadstat

from oddshift.errors import wrong_encoding
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, keys, no_rows, spill
from oddshift.tables.summary import Code, Reading, ReadOptions, TableLimits

_READERS: dict[str, Callable[..., Any]] = {
    "stata": pyreadstat.read_dta,
    "spss": pyreadstat.read_sav,
    "sas": pyreadstat.read_sas7bdat,
    "sas_xport": pyreadstat.read_xport,
}
# The library makes a Python object of each cell, so large files are read in slices.
_SLICE_CELLS = 10_000_000


def read_statistical(
    path: Path, file_format: str, scratch: Path, options: ReadOptions, limits: TableLimits
) -> RawTable:
    try:
        return _read(path, file_format, scratch, options.encoding, limits)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error) or "character set" in str(error):
            raise wrong_encoding() from None
        raise


def _read(path: Path, file_format: str, scratch: Path, encoding: str | None, limits: TableLimits) -> RawTable:
    read = _READERS[file_format]
    declared = {"user_missing": True} if file_format == "spss" else {}
    _, metadata = read(path, metadataonly=True, encoding=encoding, output_format="dict", **declared)
    names = [name or "" for name in metadata.column_names]
    if not names:
        raise no_rows()
    declared_rows = max(0, metadata.number_rows or 0)
    limits.check_shape(declared_rows, len(names))
    column_keys = keys(len(names))
    types = metadata.readstat_variable_types
    singles = [key for key, name in zip(column_keys, names, strict=True) if types.get(name) == "float"]

    step = _SLICE_CELLS // len(names)
    parts: list[pl.LazyFrame] = []
    height = 0
    while True:
        columns, _ = read(path, row_offset=height, row_limit=step, encoding=encoding, output_format="dict")
        part = pl.DataFrame([pl.Series(key, values) for key, values in zip(column_keys, columns.values(), strict=True)])
        # Stata's 4-byte 5.1 would otherwise widen to 5.099999904632568.
        part = part.with_columns(
            pl.col(key).cast(pl.Float32).cast(pl.String).cast(pl.Float64).pipe(_unless_whole, key)
            for key in singles
            if part[key].dtype.is_float()
        )
        height += part.height
        limits.check_shape(rows=height)
        limits.check_unpacked(height * len(names) * 8)
        if part.height < step or height == declared_rows:
            parts.append(part.lazy())
            break
        parts.append(spill(part.lazy(), scratch / f"slice{len(parts)}.arrow"))
    if height < declared_rows:
        raise ValueError(f"it declares {declared_rows:,} rows and holds {height:,}")

    labels = metadata.variable_value_labels
    return RawTable(
        pl.concat(parts, how="vertical_relaxed").with_row_index(ROW, 1),
        names,
        height,
        Reading(file_format, encoding=encoding or (metadata.file_encoding or "").lower() or None),
        hints={
            key: ColumnHints(labels.get(name, {}), _missing_codes(metadata.missing_ranges.get(name, [])))
            for key, name in zip(column_keys, names, strict=True)
        },
    )


def _missing_codes(ranges: list[dict[str, Any]]) -> list[tuple[Code, Code]]:
    """SPSS's ranges can be open at one end, which JSON cannot say."""

    def finite(code: Code) -> Code:
        return code if isinstance(code, str) else min(max(code, -1e300), 1e300)

    return [(finite(bounds["lo"]), finite(bounds["hi"])) for bounds in ranges]


def _unless_whole(shortest: pl.Expr, key: str) -> pl.Expr:
    """A whole number is exact as it stands, and its shortest spelling may be a rounder one."""
    exact = pl.col(key)
    return pl.when(exact == exact.floor()).then(exact).otherwise(shortest).alias(key)
