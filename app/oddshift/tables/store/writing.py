"""Types a raw table column by column and writes it as Parquet, holding only a few columns in memory."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice
from oddshift.tables.layout.names import is_filler, unique_names
from oddshift.tables.raw_table import RawTable, keys, no_rows
from oddshift.tables.store.staging import Stage, spill
from oddshift.tables.summary import Column, ReadOptions, TableLimits, TableSummary
from oddshift.tables.values.conventions import Conventions, Findings
from oddshift.tables.values.dates import warn_of_day_counts
from oddshift.tables.values.numerals import decimal_marks_shown
from oddshift.tables.values.plain_numbers import guess_plain_numbers
from oddshift.tables.values.spellings import tidy_name
from oddshift.tables.values.text_columns import type_text
from oddshift.tables.values.typed_columns import (
    apply_value_labels,
    as_text,
    needs_text_typing,
    stored_native,
    stored_numbers,
)
from oddshift.tables.wording import listed, quoted, quoted_list

Codes = dict[str, int | float | str]
MAX_LEVELS = 200
_SAMPLE_ROWS = 200
_HELD_BYTES = 256 * 2**20
_WARNINGS_PER_CODE = 20


def store(raw: RawTable, target: Path, options: ReadOptions, limits: TableLimits) -> TableSummary:
    findings = Findings(list(raw.warnings))
    names = unique_names(raw.names, findings)
    text_columns = _text_columns(options, list(names.values()))
    column_keys = keys(len(names))
    sample = raw.frame.head(_SAMPLE_ROWS).collect()
    kept_as_text = {column_keys[at] for at, name in names.items() if name in text_columns} | set(raw.value_labels)
    sample = sample.select(key for key in column_keys if sample[key].dtype == pl.String and key not in kept_as_text)
    conventions = _conventions(raw, sample, options)
    stage = Stage(raw, guess_plain_numbers(sample, conventions), target.parent)
    if stage.rows.is_empty():
        raise no_rows()

    columns: list[Column] = []
    held: list[pl.Series] = []
    parts: list[pl.LazyFrame] = []
    held_bytes = text_bytes = 0
    for position, name in names.items():
        key = column_keys[position]
        values = stage.column(key)
        if values.dtype == pl.String:
            text_bytes += int(values.str.len_bytes().cast(pl.Int64).sum())
            limits.check_unpacked(text_bytes)
        values, codes = _typed(name, values, key, raw, stage, conventions, findings, name in text_columns)
        if not tidy_name(raw.names[position]) and options.header_row != 0:
            if len(names) > 1 and is_filler(position, values):
                continue
            findings.warn("unnamed_column", f"Column {position + 1} has no name and is now called {quoted(name)}.")
        warn_of_day_counts(name, values, findings)
        if held_bytes > _HELD_BYTES:
            parts.append(spill(pl.DataFrame(held).lazy(), target.with_name(f"typed{len(parts)}.arrow")))
            held, held_bytes = [], 0
        columns.append(_describe(name, values, codes))
        held.append(values.alias(key))
        held_bytes += int(values.estimated_size()) + 8 * len(values)
    if not columns:
        raise no_rows()
    table = pl.concat([*parts, pl.DataFrame(held).lazy()], how="horizontal")
    table.rename(dict(zip(table.collect_schema(), (column.name for column in columns), strict=True))).sink_parquet(
        target, compression="zstd", compression_level=1
    )

    is_delimited = raw.reading.separator is not None
    reading = replace(
        raw.reading,
        decimal=findings.decimal or conventions.decimal or "." if is_delimited else None,
        thousands=findings.thousands,
        missing=tuple(sorted(findings.markers)),
        date_order=findings.date_order,
    )
    return TableSummary(len(stage.rows), tuple(columns), reading, _warnings(findings, options))


def _text_columns(options: ReadOptions, names: list[str]) -> set[str]:
    wanted = {tidy_name(name) for name in options.text_columns or ()}
    if unknown := sorted(wanted - set(names)):
        raise InvalidInputError(
            "invalid_option", f"`text_columns` names {quoted_list(unknown)}; the columns are {quoted_list(names, 30)}."
        )
    return wanted


def _conventions(raw: RawTable, sample: pl.DataFrame, options: ReadOptions) -> Conventions:
    conventions = Conventions(date_order=options.date_order)
    if options.missing is not None:
        markers = frozenset(marker.strip() for marker in options.missing)
        conventions = replace(conventions, markers=markers, number_markers=frozenset(), markers_are_chosen=True)
    separator = raw.reading.separator
    shown = {options.decimal} if options.decimal else decimal_marks_shown(sample, conventions.markers)
    decimal = next(iter(shown)) if len(shown) == 1 else None
    if separator in (",", None) and decimal == "," and not options.decimal:
        # A quoted "1,2" may be a list, and typed formats write their own numbers with a point whatever their text
        # cells use. There a comma casts doubt on 1.234 without settling it.
        decimal = None
    trusts_point = "," not in shown and ("." in shown or separator != ";")
    is_chosen = options.decimal is not None and separator is not None
    return replace(conventions, decimal=decimal, decimal_is_chosen=is_chosen, trusts_point=trusts_point)


def _typed(
    name: str,
    values: pl.Series,
    key: str,
    raw: RawTable,
    stage: Stage,
    conventions: Conventions,
    findings: Findings,
    keep_text: bool,
) -> tuple[pl.Series, Codes | None]:
    if plain := stage.plain.get(key):
        findings.markers.update(plain.markers)
        return stored_numbers(name, values, conventions, findings), None
    if labels := raw.value_labels.get(key):
        if values.dtype.is_numeric():
            values = stored_numbers(name, values, conventions, findings)
        if labelled := apply_value_labels(name, values, labels, findings):
            values, codes = labelled
            numbers = values.cast(pl.Float64, strict=False)
            if numbers.null_count() == values.null_count() and not keep_text:
                return stored_numbers(name, numbers, conventions, findings), codes
            # A label is meant as written, even N/A, unless the user lists it.
            return values.replace(list(conventions.markers), None) if conventions.markers_are_chosen else values, codes
    if keep_text or needs_text_typing(values):
        return type_text(name, as_text(values), stage.rows, conventions, findings, keep_text), None
    return stored_native(name, values, conventions, findings), None


def _describe(name: str, values: pl.Series, codes: Codes | None) -> Column:
    missing = values.null_count()
    if values.dtype == pl.String:
        counts = values.drop_nulls().alias("level").value_counts()
        commonest = counts.top_k(MAX_LEVELS, by=["count", "level"], reverse=[False, True])
        return Column(name, "category", missing, tuple(sorted(commonest["level"])), len(counts), codes)
    if values.dtype == pl.Boolean:
        return Column(name, "boolean", missing)
    return Column(name, "number" if values.dtype.is_numeric() else "date", missing, codes=codes)


def _warnings(findings: Findings, options: ReadOptions) -> tuple[Notice, ...]:
    if findings.markers_in_categories and options.missing is None:
        found = (
            f"{quoted_list(markers)} in {quoted(name)}" for name, markers in findings.markers_in_categories.items()
        )
        findings.warn(
            "labels_read_as_missing",
            f"These labels were read as missing: {listed(found, 10)}. If one is a real level (such as NA for North "
            "America), set `missing` to the markers that the file does use.",
        )
    seen: Counter[str] = Counter()
    kept = []
    for warning in findings.warnings:
        seen[warning.code] += 1
        if seen[warning.code] <= _WARNINGS_PER_CODE:
            kept.append(warning)
    kept += [
        Notice(code, f"The same holds for {count - _WARNINGS_PER_CODE:,} more columns.")
        for code, count in seen.items()
        if count > _WARNINGS_PER_CODE
    ]
    return tuple(kept)
