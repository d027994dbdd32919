"""Types one staged column, and describes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.tables.raw_table import ColumnHints
from oddshift.tables.store.cells import differing_text, plain_text
from oddshift.tables.store.level_order import MAX_ORDERED_LEVELS, follows_order, stored_order
from oddshift.tables.store.staging import Staged
from oddshift.tables.summary import FRACTION, Code, Column
from oddshift.tables.values.conventions import ColumnFacts, ColumnNotes, Conventions
from oddshift.tables.values.dates import without_marked_dates
from oddshift.tables.values.text_columns import type_text
from oddshift.tables.values.typed_columns import as_text, needs_text_typing, stored_native, stored_numbers
from oddshift.tables.values.value_labels import apply_value_labels, labels_by_code

MAX_LEVELS = 200


@dataclass(frozen=True)
class Typed:
    """`text` and `places` are what `cells.py` keeps."""

    values: pl.Series
    text: pl.Series | None = None
    places: pl.Series | None = None
    codes: dict[str, Code] | None = None
    level_order: tuple[str, ...] | None = None


def _lost_values(source: pl.Series, values: pl.Series) -> pl.Series | None:
    """The text of the numbers that were taken as missing."""
    if values.null_count() == source.null_count() or not source.dtype.is_numeric():
        return None
    return plain_text(source.set(values.is_not_null(), None))


def _plain(name: str, staged: Staged, conventions: Conventions, findings: ColumnNotes) -> Typed:
    numbers, markers = staged.values, staged.markers
    if markers is not None and markers.count():
        findings.count_markers(name, dict(markers.drop_nulls().alias("marker").value_counts().iter_rows()))
        numbers = numbers.set(markers.is_not_null(), None)
    else:
        markers = None
    if numbers.dtype.is_float():
        findings.count_markers(name, {"NaN": int(numbers.is_nan().sum())})
    values = stored_numbers(name, numbers, conventions, findings)
    text = _lost_values(numbers, values)
    if markers is not None:
        text = markers if text is None else markers.cast(pl.String).fill_null(text)
    return Typed(values, text, staged.places)


def _without_chosen(name: str, text: pl.Series, conventions: Conventions, findings: ColumnNotes) -> pl.Series:
    """A label is meant as written, even N/A, unless the user lists it."""
    is_marker = text.is_in(list(conventions.chosen_markers)).fill_null(False)
    findings.count_markers(name, dict(text.filter(is_marker).alias("marker").value_counts().iter_rows()))
    return text.set(is_marker, None)


def _labelled(
    name: str, codes: pl.Series, hints: ColumnHints, conventions: Conventions, findings: ColumnNotes, keep_text: bool
) -> Typed | None:
    """None where some values have no label."""
    if codes.dtype.is_numeric():
        known = stored_numbers(name, codes, conventions, findings)
    else:
        known = _without_chosen(name, codes, conventions, findings) if codes.dtype == pl.String else codes
    labelled = apply_value_labels(name, known, hints.value_labels, findings)
    if not labelled:
        # The column is typed afresh, which counts its markers again.
        findings.of(name).markers.clear()
        return None
    labels, code_of = labelled
    values = _without_chosen(name, labels, conventions, findings)
    numbers = values.cast(pl.Float64, strict=False)
    if numbers.null_count() == values.null_count() and not keep_text:
        values = stored_numbers(name, numbers, conventions, findings)
    return Typed(values, plain_text(codes), codes=code_of)


def _from_text(
    name: str, text: pl.Series, rows: pl.Series, conventions: Conventions, findings: ColumnNotes, keep_text: bool
) -> Typed:
    values = type_text(name, text, rows, conventions, findings, keep_text)
    if values.dtype.is_temporal():
        values = without_marked_dates(name, values, conventions, findings)
    return Typed(values, differing_text(text, values))


def _from_native(name: str, source: pl.Series, conventions: Conventions, findings: ColumnNotes) -> Typed:
    values = stored_native(name, source, conventions, findings)
    if not values.dtype.is_temporal():
        return Typed(values, _lost_values(source, values))
    unmarked = without_marked_dates(name, values, conventions, findings)
    if unmarked.null_count() == values.null_count():
        return Typed(values)
    return Typed(unmarked, plain_text(values.set(unmarked.is_not_null(), None)))


def _ordered(
    name: str,
    text: pl.Series,
    rows: pl.Series,
    declared: list[str],
    conventions: Conventions,
    findings: ColumnNotes,
    keep_text: bool,
) -> Typed:
    """An ordered category stays one, unless its levels are numbers or dates that rise in its order."""
    if not keep_text:
        try:
            trial = type_text(name, text, rows, conventions, ColumnNotes())
            keep_text = trial.dtype != pl.String and not follows_order(declared, text, trial)
        except InvalidInputError:
            keep_text = True
    typed = _from_text(name, text, rows, conventions, findings, keep_text)
    if typed.values.dtype != pl.String:
        return typed
    return replace(typed, level_order=stored_order(declared, text, typed.values, conventions.markers))


def type_column(
    name: str,
    staged: Staged,
    rows: pl.Series,
    hints: ColumnHints,
    conventions: Conventions,
    findings: ColumnNotes,
    keep_text: bool,
) -> Typed:
    source = staged.values
    if hints.has_only_numbers:
        conventions = replace(conventions, decimal=".", decimal_is_chosen=True, trusts_point=True)
    elif hints.has_typed_fractions:
        conventions = replace(conventions, has_typed_fractions=True)
    if staged.plain:
        typed = _plain(name, staged, conventions, findings)
    elif hints.value_labels and (labelled := _labelled(name, source, hints, conventions, findings, keep_text)):
        return labelled
    elif hints.level_order and len(hints.level_order) <= MAX_ORDERED_LEVELS:
        typed = _ordered(name, as_text(source), rows, hints.level_order, conventions, findings, keep_text)
    elif keep_text or needs_text_typing(source):
        typed = _from_text(name, as_text(source), rows, conventions, findings, keep_text)
    else:
        typed = _from_native(name, source, conventions, findings)
    if not hints.percentages:
        return typed
    shown = rows.replace_strict(hints.percentages, default=None, return_dtype=pl.String)
    if typed.values.dtype.is_numeric() and 2 * shown.count() > typed.values.count():
        findings.of(name).unit = FRACTION
    return replace(typed, text=shown if typed.text is None else shown.fill_null(typed.text.cast(pl.String)))


def _finite(number: object) -> float | None:
    return float(number) if isinstance(number, int | float) and math.isfinite(number) else None


def most_frequent(counts: pl.DataFrame) -> pl.DataFrame:
    """Of a frame of `level` and `count`, the rows that a column's description lists."""
    if len(counts) <= MAX_LEVELS:
        return counts
    return counts.top_k(MAX_LEVELS, by=["count", "level"], reverse=[False, True])


def listed_levels(counts: pl.DataFrame, order: Sequence[str] | None) -> tuple[str, ...]:
    shown = set(most_frequent(counts)["level"])
    return tuple(level for level in order or sorted(shown) if level in shown)


def describe(name: str, typed: Typed, hints: ColumnHints, facts: ColumnFacts) -> Column:
    values = typed.values
    column = Column(
        name,
        "boolean" if values.dtype == pl.Boolean else "date",
        values.null_count(),
        codes=typed.codes,
        unit=facts.unit,
        decimal=facts.decimal,
        date_order=facts.date_order,
        held_as=hints.held_as,
        value_labels=labels_by_code(hints.value_labels) or None,
        missing_codes=hints.missing_codes or None,
        markers=dict(sorted(facts.markers.items())) or None,
        ordered=typed.level_order is not None,
        level_order=typed.level_order,
    )
    if values.dtype == pl.String:
        counts = values.drop_nulls().alias("level").value_counts()
        return replace(column, type="category", levels=listed_levels(counts, typed.level_order), distinct=len(counts))
    if not values.dtype.is_numeric():
        return column
    low, high, mean = map(_finite, (values.min(), values.max(), values.mean()))
    return replace(column, type="number", minimum=low, maximum=high, mean=mean)
