"""Warnings about markers of missing values that took nothing, or may have taken too much or too little."""

from collections.abc import Iterator, Sequence

import polars as pl

from oddshift.notices import Notice, Remedy, joined, listed, quoted
from oddshift.tables.summary import Column, ReadOptions
from oddshift.tables.values.markers import DEFAULT_MARKERS, numeric_markers


def marker_warnings(columns: Sequence[Column], options: ReadOptions) -> Iterator[Notice]:
    yield from _unused(columns, options)
    yield from _among_values(columns, options)
    if options.missing is not None:
        yield from _usual_markers_kept(columns)


def _unused(columns: Sequence[Column], options: ReadOptions) -> Iterator[Notice]:
    found = {column.name: column.markers or {} for column in columns}
    anywhere = {marker for markers in found.values() for marker in markers}
    unused = [f"{quoted(marker)} in any column" for marker in sorted(options.shared_markers - anywhere)]
    for name, markers in options.markers_by_column.items():
        unused += [f"{quoted(marker)} in {quoted(name)}" for marker in sorted(markers - set(found.get(name, ())))]
    if unused:
        yield Notice(
            "marker_unused",
            f"A marker of missing values took nothing: there is no {joined(unused, 20)}. "
            "If the file should have it, check how it is written there.",
        )


def _among_values(columns: Sequence[Column], options: ReadOptions) -> Iterator[Notice]:
    """A code for a missing number lies outside the real values. One for every column may lie inside some."""
    doubtful = []
    codes = numeric_markers(options.shared_markers)
    for column in columns:
        if column.minimum is None or column.maximum is None:
            continue
        for marker, count in (column.markers or {}).items():
            if marker in codes and column.minimum < codes[marker] < column.maximum:
                span = f"{column.minimum:g} to {column.maximum:g}"
                doubtful.append(f"{quoted(marker)} took {count:,} from {quoted(column.name)}, which runs from {span}")
    if doubtful:
        yield Notice(
            "marker_among_values",
            f"A marker for every column may have taken real values: {joined(doubtful, 10)}. "
            "To mark one column alone, set `column_missing` instead, as in `pain=99`.",
            Remedy("/column_missing"),
        )


def _usual_markers_kept(columns: Sequence[Column]) -> Iterator[Notice]:
    """`missing` replaces the usual markers, which can turn a column of numbers into a category."""
    for column in columns:
        kept = sorted(DEFAULT_MARKERS.intersection(column.levels or ()))
        if not kept:
            continue
        others = pl.Series([level for level in column.levels or () if level not in kept], dtype=pl.String)
        if len(others) and not others.cast(pl.Float64, strict=False).has_nulls():
            yield Notice(
                "marker_kept_as_level",
                f"Column {quoted(column.name)} holds numbers and {listed(kept)}, and is a category, since `missing` "
                "replaces the usual markers. To keep those too, set `also_missing` instead.",
                Remedy("/also_missing"),
            )
