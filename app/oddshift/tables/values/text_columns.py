"""Judges a column of text on all of its distinct values: boolean, number, date or category."""

from collections import Counter

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Remedy, joined, listed, quoted
from oddshift.tables.values.conventions import ColumnNotes, Conventions
from oddshift.tables.values.dates import read_dates
from oddshift.tables.values.detection_limits import ADVICE, LIMIT, without_limits
from oddshift.tables.values.numerals import read_numerals
from oddshift.tables.values.spellings import merge_spellings, tidy
from oddshift.tables.values.typed_columns import stored_numbers, stored_timestamps

# With more distinct numbers than this, a column is a measurement rather than a set of codes.
_MANY_NUMBERS = 20
_MOST_BANDS = 3
_CODE = r"^[A-Za-z]{1,3}-?[0-9][0-9A-Za-z.]*$|^[0-9]+[A-Z][0-9A-Z]*$"


def type_text(
    name: str,
    text: pl.Series,
    rows: pl.Series,
    conventions: Conventions,
    findings: ColumnNotes,
    keep_text: bool = False,
) -> pl.Series:
    """The typed column. `rows` holds the row numbers that messages cite."""
    distinct = text.drop_nulls().alias("written").value_counts()
    distinct = distinct.with_columns(value=tidy(distinct["written"])).filter(pl.col("value") != "")
    distinct, markers = _without(distinct, conventions.markers)
    findings.count_markers(name, markers)
    unasked = sorted(markers.keys() - conventions.chosen_markers)
    if keep_text:
        for marker in conventions.numeric_markers:
            # Codes that were once floats are spelt 99.0.
            distinct, taken = _without(distinct, frozenset({f"{marker}.0"}))
            findings.count_markers(name, {marker: sum(taken.values())})
        findings.markers_in_categories |= {name: unasked} if unasked else {}
        return _spread(text, distinct["written"], distinct["value"])
    if distinct.is_empty():
        return text.clear(len(text)).cast(pl.Int64)

    values = distinct["value"]
    if values.str.contains("^(?i:true|false)$").all():
        return _spread(text, distinct["written"], values.str.to_lowercase() == "true")
    numbers = _as_numbers(name, text, rows, distinct, conventions, findings)
    if numbers is not None:
        return numbers
    dates = read_dates(name, values, conventions.date_order, findings)
    if dates is not None:
        return _spread(text, distinct["written"], stored_timestamps(dates))
    if unasked:
        findings.markers_in_categories[name] = unasked
    if values.str.contains(r"^\d{1,2}:\d\d:\d\d(\.\d+)?$").all():
        values = values.str.replace(r"\.0+$", "").str.replace(r"^(\d:)", "0${1}")
    if conventions.merges_spellings:
        values = merge_spellings(name, values, distinct["count"], findings)
    return _spread(text, distinct["written"], values)


def _without(distinct: pl.DataFrame, markers: frozenset[str]) -> tuple[pl.DataFrame, dict[str, int]]:
    """The distinct values that are not markers, and how many rows each marker has."""
    is_marker = distinct["value"].is_in(list(markers))
    counts: Counter[str] = Counter()
    for marker, count in distinct.filter(is_marker).select("value", "count").iter_rows():
        counts[marker] += count
    return distinct.filter(~is_marker), counts


def _spread(text: pl.Series, written: pl.Series, typed: pl.Series) -> pl.Series:
    """Each row's typed value, from those of the distinct values; null for one that was left out."""
    if typed.dtype == pl.String and typed.equals(written):
        is_kept = text.is_in(written.implode())
        return text if is_kept.all() else text.set(~is_kept.fill_null(True), None)
    return text.replace_strict(written, typed, default=None, return_dtype=typed.dtype)


def _as_numbers(
    name: str, text: pl.Series, rows: pl.Series, distinct: pl.DataFrame, conventions: Conventions, findings: ColumnNotes
) -> pl.Series | None:
    distinct, markers = _without(distinct, conventions.number_markers)
    # With no plain number among them, <18 and >65 are bands.
    rule = conventions.detection_limits
    bare, shares = without_limits(
        distinct["value"], None if rule and distinct["value"].str.contains(LIMIT).all() else rule
    )
    numerals = read_numerals(bare, conventions)
    plain = numerals.plain
    if plain.null_count() == len(plain):
        return None
    digits = plain.str.replace(r"\.0*$", "")
    is_whole = digits.str.contains(r"^[+-]?[0-9]+$").all()
    integers = digits.cast(pl.Int64, strict=False)
    if is_whole:
        padded = distinct["value"].filter(plain.str.contains("^0[0-9]+$") | (integers.is_null() & plain.is_not_null()))
        if len(padded):
            findings.warn(
                "digits_kept_as_text",
                f"Column {quoted(name)} is a category, since {quoted(padded.min())} would lose digits as a number. "
                "If it is a quantity, write it without leading zeros and in under 19 digits.",
            )
            return None
    if plain.has_nulls():
        _judge_words(name, text, rows, distinct.with_columns(is_word=plain.is_null()), conventions, findings)
        return None
    if numerals.ambiguous:
        raise InvalidInputError(
            "ambiguous_number",
            f"In column {quoted(name)}, {quoted(numerals.ambiguous)} could hold a decimal mark or a thousands "
            "separator, and nothing else in the file tells which. Set `decimal` to `.` or `,`, "
            "or name the column in `text_columns`.",
        ).mended_by("/decimal")
    if numerals.unit:
        findings.warn(
            "unit_removed",
            f"The sign {numerals.unit} was taken off column {quoted(name)}; its numbers are otherwise as written. "
            "To keep the text, name the column in `text_columns`.",
        )
    findings.count_markers(name, markers)
    findings.decimal = findings.decimal or numerals.decimal
    findings.thousands = findings.thousands or numerals.thousands
    facts = findings.of(name)
    facts.unit, facts.decimal = numerals.unit, numerals.shown or facts.decimal
    typed = integers if is_whole else plain.cast(pl.Float64)
    numbers = _spread(text, distinct["written"], typed * shares if (shares != 1).any() else typed)
    return stored_numbers(name, numbers, conventions, findings)


def _judge_words(
    name: str, text: pl.Series, rows: pl.Series, distinct: pl.DataFrame, conventions: Conventions, findings: ColumnNotes
) -> None:
    """Refuses stray words among numbers. Returns if the mix is a set of codes, such as 1, 2, 3+ or 250.83, V57."""
    words, numbers = distinct.filter("is_word"), distinct.filter(~pl.col("is_word"))
    word_rows, number_rows = int(words["count"].sum()), int(numbers["count"].sum())
    are_codes = len(words) >= 3 and 2 * words["value"].str.contains(_CODE).sum() > len(words)
    are_rare = (word_rows <= 3 and number_rows >= 4 * word_rows) or number_rows >= 99 * word_rows
    is_measurement = len(numbers) > _MANY_NUMBERS and len(numbers) > len(words)
    are_strays = not are_codes and (are_rare or (is_measurement and len(words) <= 10))
    # Bands such as 1, 2 and >2 have few numbers, and no lower limit.
    has_lower_limit = words["value"].str.contains("^[<≤]").any()
    are_limits = words["value"].str.contains(LIMIT).all() and (has_lower_limit or len(numbers) > _MOST_BANDS)
    if not (are_strays or is_measurement or are_limits):
        return
    positions = text.is_in(words["written"].implode()).arg_true().head(5)
    examples = joined(f"{quoted(text[at])} in row {rows[at]:,}" for at in positions)
    mix = f"Column {quoted(name)} holds numbers, but {word_rows:,} of its values are not: {examples}."
    if len(limits := words["value"].filter(words["value"].str.contains(LIMIT))):
        mix += f" Those such as {quoted(limits.min())} {ADVICE}"
        if are_strays:
            raise InvalidInputError(
                "stray_text", f"{mix} To read it as a category, name it in `text_columns`."
            ).mended_by("/detection_limits")
        findings.warn("detection_limits", f"{mix} As it is, the column is a category.", Remedy("/detection_limits"))
        return
    if are_strays:
        raise InvalidInputError(
            "stray_text",
            f"{mix} Mend them, list {listed(words['value'].sort())} in `also_missing` (or in `missing`, to replace "
            "the usual markers), or name the column in `text_columns` to read it as a category.",
        ).mended_by("/also_missing", (*conventions.also_missing, *words["value"].sort()))
    findings.warn("mixed_column", f"{mix} It was read as a category of codes; if it is a quantity, mend those values.")
