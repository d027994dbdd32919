"""Types a raw table column by column and writes it as Parquet, holding only a few columns in memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, joined, listed, quoted
from oddshift.tables.layout.names import is_filler, unique_names
from oddshift.tables.raw_table import ColumnHints, RawTable, keys, no_rows, sample_rows, spill
from oddshift.tables.store.column import describe, type_column
from oddshift.tables.store.marker_report import marker_warnings
from oddshift.tables.store.part_notes import PartNotes
from oddshift.tables.store.staging import stage
from oddshift.tables.summary import Column, ReadOptions, TableLimits, TableSummary
from oddshift.tables.values.conventions import ColumnNotes, Conventions
from oddshift.tables.values.dates import warn_of_day_counts
from oddshift.tables.values.numerals import decimal_marks_shown
from oddshift.tables.values.plain_numbers import guess_plain_numbers
from oddshift.tables.values.spellings import tidy_name

_SAMPLE_ROWS = 200
_HELD_BYTES = 256 * 2**20
_WARNINGS_PER_CODE = 20


class _Output:
    """Collects columns for one Parquet file. Past a size, those of a long table wait on disk."""

    def __init__(self, path: Path, may_spill: bool) -> None:
        self._path, self._may_spill = path, may_spill
        self._names: list[str] = []
        self._held: list[pl.Series] = []
        self._parts: list[pl.LazyFrame] = []
        self._bytes = 0

    def add(self, name: str, values: pl.Series) -> None:
        if self._may_spill and self._bytes > _HELD_BYTES:
            waiting = self._path.with_suffix(f".{len(self._parts)}.arrow")
            self._parts.append(spill(pl.DataFrame(self._held).lazy(), waiting))
            self._held, self._bytes = [], 0
        self._held.append(values.alias(f"c{len(self._names)}"))
        self._names.append(name)
        self._bytes += int(values.estimated_size()) + 8 * len(values) * (values.dtype != pl.UInt8)

    def write(self) -> None:
        if self._names:
            held = pl.DataFrame(self._held).lazy()
            table = pl.concat([*self._parts, held], how="horizontal") if self._parts else held
            table = table.rename(dict(zip(keys(len(self._names)), self._names, strict=True)))
            table.sink_parquet(self._path, compression="zstd", compression_level=1)


def _hints(raw: RawTable, key: str, dtype: pl.DataType) -> ColumnHints:
    hints = raw.hints.get(key, ColumnHints())
    if hints.held_as or raw.reading.format in ("csv", "tsv", "json", "jsonl"):
        return hints
    return replace(hints, held_as="numbers" if dtype.is_numeric() else "text")


def store(
    raw: RawTable,
    target: Path,
    cells_target: Path,
    options: ReadOptions,
    limits: TableLimits,
    part: PartNotes | None = None,
) -> TableSummary:
    """`cells_target` is written only if some cell's text must be kept. A `part` of a table has its notes filled in."""
    findings = ColumnNotes(list(raw.warnings))
    names = unique_names(raw.names, findings)
    text_columns = {tidy_name(name) for name in options.text_columns or ()}
    own_markers = options.markers_by_column
    _check_named("text_columns", text_columns, list(names.values()))
    _check_named("column_missing", own_markers, list(names.values()))
    column_keys = keys(len(names))
    if raw.is_in_memory:
        raw.frame = raw.frame.collect(engine="in-memory").lazy()
    head = raw.frame.head(sample_rows(len(names), _SAMPLE_ROWS)).collect(
        engine="in-memory" if raw.is_in_memory else "auto"
    )
    hints = {key: _hints(raw, key, dtype) for key, dtype in head.schema.items()}
    sample = pl.DataFrame(
        [
            head[key].replace(list(own_markers[name]), None) if name in own_markers else head[key]
            for key, name in zip(column_keys, names.values(), strict=True)
            if head[key].dtype == pl.String and name not in text_columns and not hints[key].value_labels
        ]
    )
    conventions = replace(_conventions(raw, sample, options), merges_spellings=part is None)
    # The fast path knows only the rules that hold for every column.
    special = {key for key, name in zip(column_keys, names.values(), strict=True) if name in own_markers}
    special |= {key for key in column_keys if hints[key].level_order or hints[key].has_typed_fractions}
    guesses = [guess for guess in guess_plain_numbers(sample, conventions) if guess.key not in special]
    staged = stage(raw, guesses, target.parent)
    if staged.rows.is_empty():
        raise no_rows()

    columns: list[Column] = []
    table, cells = (_Output(path, not raw.is_in_memory) for path in (target, cells_target))
    text_bytes = 0
    if part:
        part.warnings = list(findings.warnings)
    for position, name in names.items():
        source, own_hints = staged.take(key := column_keys[position]), hints[key]
        if source.values.dtype == pl.String:
            text_bytes += int(source.values.str.len_bytes().cast(pl.Int64).sum())
            limits.check_unpacked(text_bytes)
        findings.of(name).decimal = conventions.decimal if own_hints.held_as != "numbers" else None
        own_conventions = conventions.with_markers(own_markers.get(name, frozenset()))
        earlier_warnings = len(findings.warnings)
        typed = type_column(name, source, staged.rows, own_hints, own_conventions, findings, name in text_columns)
        if not tidy_name(raw.names[position]) and options.header_row != 0:
            if len(names) > 1 and is_filler(position, typed.values, part is not None):
                continue
            findings.warn("unnamed_column", f"Column {position + 1} has no name and is now called {quoted(name)}.")
        warn_of_day_counts(name, typed.values, findings)
        table.add(name, typed.values)
        for kind, kept in (("text", typed.text), ("places", typed.places)):
            if kept is not None:
                cells.add(f"{kind}_{len(columns)}", kept)
        columns.append(describe(name, typed, own_hints, findings.of(name)))
        if part:
            part.note(name, typed, findings.warnings[earlier_warnings:])
    if not columns:
        raise no_rows()
    table.write()
    cells.write()

    findings.warnings += marker_warnings(columns, options)
    is_delimited = raw.reading.separator is not None
    reading = replace(
        raw.reading,
        decimal=findings.decimal or conventions.decimal or "." if is_delimited else None,
        thousands=findings.thousands,
        missing=tuple(sorted({marker for column in columns for marker in column.markers or ()})),
        date_order=findings.date_order,
    )
    return TableSummary(len(staged.rows), tuple(columns), reading, final_warnings(findings, options))


def _check_named(option: str, wanted: Iterable[str], names: list[str]) -> None:
    if unknown := sorted(set(wanted) - set(names)):
        raise InvalidInputError(
            "invalid_option", f"`{option}` names {listed(unknown)}; the columns are {listed(names, 30)}."
        ).mended_by(f"/{option}")


def _conventions(raw: RawTable, sample: pl.DataFrame, options: ReadOptions) -> Conventions:
    conventions = Conventions(
        date_order=options.date_order,
        detection_limits=options.detection_limits,
        also_missing=options.also_missing or (),
    )
    if options.missing is not None:
        conventions = replace(conventions, markers=frozenset(), number_markers=frozenset())
    conventions = conventions.with_markers(options.shared_markers)
    separator = raw.reading.separator
    shown = {options.decimal} if options.decimal else decimal_marks_shown(sample, conventions.markers)
    decimal = next(iter(shown)) if len(shown) == 1 else None
    if separator in (",", None) and decimal == "," and not options.decimal:
        # A quoted "1,2" may be a list, and typed formats write their own numbers with a point whatever their text
        # cells use. There a comma casts doubt on 1.234 without settling it.
        decimal = None
    trusts_point = "," not in shown and ("." in shown or separator != ";")
    is_chosen = options.decimal is not None and separator is not None
    return replace(
        conventions,
        decimal=decimal,
        decimal_is_chosen=is_chosen,
        asked_decimal=options.decimal,
        trusts_point=trusts_point,
    )


def final_warnings(findings: ColumnNotes, options: ReadOptions) -> tuple[Notice, ...]:
    """The table's warnings, with no more than a few of each code."""
    if findings.markers_in_categories and options.missing is None:
        found = (f"{listed(markers)} in {quoted(name)}" for name, markers in findings.markers_in_categories.items())
        findings.warn(
            "labels_read_as_missing",
            f"These labels were read as missing: {joined(found, 10)}. If one is a real level (such as NA for North "
            "America), set `missing` to the markers that the file does use.",
            Remedy("/missing"),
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
