"""Brings columns that already have a type to the few stored ones."""

import numpy as np
import polars as pl

from oddshift.notices import quoted
from oddshift.tables.values.conventions import ColumnNotes, Conventions

_TICKS = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_YEARS_1_TO_9999 = (-719_162, 2_932_897)


def on_the_calendar(moments: pl.Series) -> pl.Series:
    """Without those that no calendar has, such as a database's `infinity`."""
    per_day = 1 if moments.dtype == pl.Date else 86_400 * _TICKS[getattr(moments.dtype, "time_unit", "us")]
    is_beyond = ~(moments.to_physical().cast(pl.Float64) / per_day).is_between(*_YEARS_1_TO_9999).fill_null(True)
    return moments.set(is_beyond, None) if is_beyond.any() else moments


def stored_native(name: str, values: pl.Series, conventions: Conventions, findings: ColumnNotes) -> pl.Series:
    if values.dtype.is_numeric():
        return stored_numbers(name, values, conventions, findings)
    if values.dtype in (pl.Date, pl.Datetime):
        real = on_the_calendar(values)
        if lost := real.null_count() - values.null_count():
            message = (
                f"Column {quoted(name)} has {lost:,} dates beyond the years 1 to 9999, which are stored as missing."
            )
            findings.warn("infinite_values", message)
        return real if real.dtype == pl.Date else stored_timestamps(real)
    if values.dtype == pl.Duration:
        findings.warn("unit_removed", f"Column {quoted(name)} holds durations, which are stored in seconds.")
        return stored_numbers(name, values.dt.total_microseconds() / 1e6, conventions, findings)
    return values


def stored_numbers(name: str, values: pl.Series, conventions: Conventions, findings: ColumnNotes) -> pl.Series:
    for marker, code in conventions.numeric_markers.items():
        if (is_code := values == code).any():
            findings.count_markers(name, {marker: int(is_code.sum())})
            values = values.set(is_code.fill_null(False), None)
    if values.dtype.is_integer():
        return values if values.dtype == pl.Int64 else values.cast(pl.Int64)
    values = values if values.dtype == pl.Float64 else values.cast(pl.Float64)
    # NumPy, since each call to Polars has a cost that thousands of columns would multiply.
    numbers = values.drop_nulls().to_numpy()
    if not np.isfinite(numbers).all():
        if infinite := values.is_infinite().sum():
            findings.warn(
                "infinite_values",
                f"Column {quoted(name)} has {infinite:,} infinite values, which are stored as missing. "
                "Replace them if they stand for real numbers.",
            )
        values = values.set(~values.is_finite().fill_null(True), None)
        numbers = numbers[np.isfinite(numbers)]
    # The first rows settle most columns of fractions without a pass over the rest.
    if all(np.array_equal(part, np.floor(part)) for part in (numbers[:100], numbers)):
        whole = values.cast(pl.Int64, strict=False)
        if whole.null_count() == values.null_count():
            return whole
    return values


def stored_timestamps(values: pl.Series) -> pl.Series:
    if getattr(values.dtype, "time_zone", None):
        values = values.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    values = values.dt.cast_time_unit("us")
    return values.dt.date() if (values.dt.truncate("1d") == values).all() else values


def needs_text_typing(values: pl.Series) -> bool:
    """Whether the column is best typed from its text, as the same column in a CSV file would be."""
    dtype = values.dtype
    if dtype in (pl.UInt64, pl.Int128, pl.UInt128):
        return values.cast(pl.Int64, strict=False).null_count() > values.null_count()
    return not (dtype.is_integer() or dtype.is_float() or dtype in (pl.Boolean, pl.Date, pl.Datetime, pl.Duration))


def as_text(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Time:
        return values.dt.to_string("%H:%M:%S%.f")
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return values.cast(pl.String)
