"""Brings columns that already have a type to the few stored ones."""

from typing import Any

import polars as pl

from oddshift.tables.values.conventions import Conventions, Findings
from oddshift.tables.values.spellings import tidy_name
from oddshift.tables.wording import listed, quoted


def stored_native(name: str, values: pl.Series, conventions: Conventions, findings: Findings) -> pl.Series:
    if values.dtype.is_numeric():
        return stored_numbers(name, values, conventions, findings)
    if isinstance(values.dtype, pl.Datetime):
        return stored_timestamps(values)
    if values.dtype == pl.Duration:
        findings.warn("unit_removed", f"Column {quoted(name)} holds durations, which are stored in seconds.")
        return stored_numbers(name, values.dt.total_microseconds() / 1e6, conventions, findings)
    return values


def stored_numbers(name: str, values: pl.Series, conventions: Conventions, findings: Findings) -> pl.Series:
    for marker, code in conventions.numeric_markers.items():
        if (is_code := values == code).any():
            findings.markers.add(marker)
            values = values.set(is_code.fill_null(False), None)
    if values.dtype.is_integer():
        return values.cast(pl.Int64)
    values = values.cast(pl.Float64)
    if not values.is_finite().all():
        if infinite := values.is_infinite().sum():
            findings.warn(
                "infinite_values",
                f"Column {quoted(name)} has {infinite:,} infinite values, which are stored as missing. "
                "Replace them if they stand for real numbers.",
            )
        values = values.set(~values.is_finite().fill_null(True), None)
    # The first rows settle most columns of fractions without a pass over the rest.
    if all((part == part.floor()).all() for part in (values.head(100), values)):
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


def apply_value_labels(
    name: str, values: pl.Series, labels: dict[Any, str], findings: Findings
) -> tuple[pl.Series, dict[str, int | float | str]] | None:
    """The labels in place of the codes, and the code of each label; None unless every value has a label."""
    if values.dtype == pl.String:
        values = values.replace("", None)
    labels = {code: tidy_name(label) for code, label in labels.items() if tidy_name(label)}
    observed = values.drop_nulls().unique().sort()
    labelled = {code: labels[code] for code in observed.filter(observed.is_in(_codes_like(observed, labels)))}
    if not labelled:
        return None
    if len(labelled) < len(observed):
        findings.warn(
            "partly_labelled",
            f"Only some values of column {quoted(name)} have labels, so it keeps its codes: "
            f"{listed((f'{_plain(code)} = {quoted(label)}' for code, label in labelled.items()), 12)}. "
            "If these stand for missing values, list them in `missing`.",
        )
        return None
    codes = {label: _plain(code) for code, label in reversed(labelled.items())}
    return values.replace_strict(labelled, default=None, return_dtype=pl.String), dict(sorted(codes.items()))


def _codes_like(observed: pl.Series, labels: dict[Any, str]) -> list[Any]:
    """The codes in the column's own type; Stata's labels for .a to .z are keyed by letter among numbers."""
    codes = [code for code in labels if isinstance(code, str) == (observed.dtype == pl.String)]
    return pl.Series(codes, strict=False).cast(observed.dtype, strict=False).to_list()


def _plain(code: Any) -> int | float | str:
    return int(code) if isinstance(code, float) and code.is_integer() else code
