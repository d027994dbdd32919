"""Types one staged column, and describes it."""

import math
from dataclasses import dataclass, replace

import polars as pl

from oddshift.tables.raw_table import ColumnHints
from oddshift.tables.store.cells import differing_text, plain_text
from oddshift.tables.store.staging import Staged
from oddshift.tables.summary import FRACTION, Code, Column
from oddshift.tables.values.conventions import ColumnFacts, Conventions, Findings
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


def _lost_numbers(numbers: pl.Series, values: pl.Series) -> pl.Series | None:
    """The text of those that were taken as missing."""
    if values.null_count() == numbers.null_count() or not numbers.dtype.is_numeric():
        return None
    return plain_text(numbers.set(values.is_not_null(), None))


def _plain(name: str, staged: Staged, conventions: Conventions, findings: Findings) -> Typed:
    assert staged.plain is not None
    findings.markers.update(staged.plain.markers)
    values = stored_numbers(name, staged.values, conventions, findings)
    text, markers = _lost_numbers(staged.values, values), staged.markers
    if markers is not None:
        text = markers if text is None else markers.cast(pl.String).fill_null(text)
    return Typed(values, text, staged.places)


def _labelled(
    name: str, codes: pl.Series, hints: ColumnHints, conventions: Conventions, findings: Findings, keep_text: bool
) -> Typed | None:
    known = stored_numbers(name, codes, conventions, findings) if codes.dtype.is_numeric() else codes
    if not (labelled := apply_value_labels(name, known, hints.value_labels, findings)):
        return None
    values, code_of = labelled
    numbers = values.cast(pl.Float64, strict=False)
    if numbers.null_count() == values.null_count() and not keep_text:
        values = stored_numbers(name, numbers, conventions, findings)
    # A label is meant as written, even N/A, unless the user lists it.
    elif conventions.markers_are_chosen:
        values = values.replace(list(conventions.markers), None)
    return Typed(values, plain_text(codes), codes=code_of)


def type_column(
    name: str,
    staged: Staged,
    rows: pl.Series,
    hints: ColumnHints,
    conventions: Conventions,
    findings: Findings,
    keep_text: bool,
) -> Typed:
    source = staged.values
    if staged.plain:
        typed = _plain(name, staged, conventions, findings)
    elif hints.value_labels and (labelled := _labelled(name, source, hints, conventions, findings, keep_text)):
        return labelled
    elif keep_text or needs_text_typing(source):
        values = type_text(name, text := as_text(source), rows, conventions, findings, keep_text)
        typed = Typed(values, differing_text(text, values))
    else:
        values = stored_native(name, source, conventions, findings)
        typed = Typed(values, _lost_numbers(source, values))
    if not hints.percentages:
        return typed
    shown = rows.replace_strict(hints.percentages, default=None, return_dtype=pl.String)
    if typed.values.dtype.is_numeric() and 2 * shown.count() > typed.values.count():
        findings.of(name).unit = FRACTION
    return replace(typed, text=shown if typed.text is None else shown.fill_null(typed.text.cast(pl.String)))


def _finite(number: object) -> float | None:
    return float(number) if isinstance(number, int | float) and math.isfinite(number) else None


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
    )
    if values.dtype == pl.String:
        counts = values.drop_nulls().alias("level").value_counts()
        if (distinct := len(counts)) > MAX_LEVELS:
            counts = counts.top_k(MAX_LEVELS, by=["count", "level"], reverse=[False, True])
        return replace(column, type="category", levels=tuple(sorted(counts["level"])), distinct=distinct)
    if not values.dtype.is_numeric():
        return column
    low, high, mean = map(_finite, (values.min(), values.max(), values.mean()))
    return replace(column, type="number", minimum=low, maximum=high, mean=mean)
