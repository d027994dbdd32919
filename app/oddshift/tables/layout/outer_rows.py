"""Leaves out the rows that are not data: blank ones, units below the header, totals and notes at the end."""

import re

import polars as pl

from oddshift.notices import Notice, joined, quoted
from oddshift.tables.layout.header import (
    NOTE_ROWS,
    Cells,
    filled,
    is_blank,
    is_numeric,
    is_survey_tag,
    is_word,
    numeric_columns,
)
from oddshift.tables.raw_table import ROW, RawTable, keys, sample_rows

Rows = dict[int, Cells]
_SAMPLE_ROWS = 30
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|totale|totaal|合計|合计|итого)\s*:?$")
_NOTE = re.compile(r"(?i)(sources?|notes?)\s*:|[*#†©]+\s|\(\d+ rows?( affected)?\)$")
_CENSORED = re.compile(r"\s*[<>≤≥~]")
_BRACKETED = re.compile(r"\s*[(\[].*[)\]]\s*$")


def trim_margins(raw: RawTable) -> set[int]:
    """Filters `raw`, whose columns are all text, and returns the numbers of the non-blank rows left out."""
    count = sample_rows(len(raw.names), _SAMPLE_ROWS)
    has_value = pl.lit(True)
    if raw.is_in_memory:
        body = _without_blank_rows(raw.frame.collect(engine="in-memory"))
        head, tail = _rows(body.head(count)), _rows(body.tail(count))
    else:
        cells = pl.col(keys(len(raw.names)))
        has_value = pl.any_horizontal(cells.str.strip_chars_start().str.len_bytes() > 0).fill_null(False)
        head = _rows(raw.frame.head(count).collect())
        tail = _rows(raw.frame.slice(max(0, raw.max_height - 1000)).collect().filter(has_value).tail(count))

    survey = _survey_headers(head)
    head, tail = ({row: cells for row, cells in rows.items() if row not in survey} for rows in (head, tail))
    numeric = numeric_columns(list(head.values()))
    notes = _notes(head, tail, numeric)
    tail = {row: values for row, values in tail.items() if row not in notes}
    found = {"headers": survey, "units": _units(head, numeric), "totals": _totals(head, tail), "notes": notes}
    skipped: set[int] = set()
    for what, rows in found.items():
        if rows:
            skipped.update(rows)
            example = quoted(", ".join(filled(rows[min(rows)])))
            raw.warnings.append(
                Notice(
                    f"{what}_skipped",
                    f"Row {joined(sorted(rows))} ({example}) was taken for {what} and left out. "
                    "If it is data, move it among the other rows.",
                )
            )
    is_kept = has_value & ~pl.col(ROW).is_in(sorted(skipped)) if skipped else has_value
    raw.frame = (body.filter(is_kept) if skipped else body).lazy() if raw.is_in_memory else raw.frame.filter(is_kept)
    return skipped


def _without_blank_rows(table: pl.DataFrame) -> pl.DataFrame:
    """The first column or two usually show that there are none."""
    blank = pl.int_range(len(table), eager=True)
    for cells in table.get_columns()[1:]:
        blank = blank.filter(cells.gather(blank).str.strip_chars_start().fill_null("") == "")
        if blank.is_empty():
            return table
    return table.filter(~pl.int_range(len(table), eager=True).is_in(blank.implode()))


def _survey_headers(head: Rows) -> Rows:
    first = list(head.items())[:2]
    return next((dict(first[: at + 1]) for at, (_, cells) in enumerate(first) if is_survey_tag(cells)), {})


def _rows(frame: pl.DataFrame) -> Rows:
    rows = {row: [cell or "" for cell in cells] for row, *cells in frame.iter_rows()}
    return {row: cells for row, cells in rows.items() if not is_blank(cells)}


def _units(head: Rows, numeric: set[int]) -> Rows:
    if not head:
        return {}
    row, cells = next(iter(head.items()))
    words = [cells[position] for position in numeric if is_word(cells[position])]
    repeats = any(other[at] == cells[at] for at in numeric if is_word(cells[at]) for other in list(head.values())[1:])
    if repeats or any(map(is_numeric, cells)):
        return {}
    if any(_CENSORED.match(word) for word in words):
        return {}
    has_only_units = len(filled(cells)) == len(words) > 1
    return {row: cells} if has_only_units or len(set(words)) > 2 or any(map(_BRACKETED.match, words)) else {}


def _totals(head: Rows, tail: Rows) -> Rows:
    if len(tail) < 2:
        return {}
    row, cells = next(reversed(tail.items()))
    label = filled(cells)[0]
    is_level = any(label in filled(other) for number, other in (head | tail).items() if number != row)
    return {row: cells} if _TOTAL.match(label) and not is_level and any(map(is_numeric, cells)) else {}


def _notes(head: Rows, tail: Rows, numeric: set[int]) -> Rows:
    """The closing run of nearly empty rows of words, provided that something sets it apart from the data."""
    sample = head | tail
    notes: Rows = {}
    for row, cells in list(reversed(tail.items()))[: min(NOTE_ROWS, len(tail) - 1)]:
        words = filled(cells)
        position = next(at for at, cell in enumerate(cells) if cell.strip())
        is_sparse = len(cells) > 1 and len(words) <= max(1, len(cells) // 3)
        is_level = any(other[position] == cells[position] for number, other in sample.items() if number != row)
        if not is_sparse or not is_word(words[0]) or is_level:
            break
        notes[row] = cells
    if not notes:
        return {}
    after_gap = min(notes) - 1 not in tail and min(notes) - 2 in tail and min(notes) - 3 in tail
    breaks_types = any(is_word(cells[position]) for cells in notes.values() for position in numeric)
    announced = any(_NOTE.match(filled(cells)[0]) for cells in notes.values())
    return notes if after_gap or breaks_types or announced else {}
