"""CSV and its kin. Polars reads a regular file as it stands; any other is first rewritten row by row."""

import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice
from oddshift.tables.formats.csv_dialect import find_separator, read_rows
from oddshift.tables.formats.csv_escapes import double_quotes, uses_backslashes
from oddshift.tables.formats.csv_regularity import count_regular_rows
from oddshift.tables.layout.header import (
    NOTE_ROWS,
    before_repeat,
    find_header,
    head_rows,
    is_blank,
    is_header,
    is_word,
    repeated_header,
)
from oddshift.tables.layout.outer_rows import trim_margins
from oddshift.tables.raw_table import ROW, RawTable, keys, no_rows
from oddshift.tables.summary import Reading, ReadOptions, TableLimits
from oddshift.tables.unpack.decoding import Text

# Polars takes a file that starts with these letters, such as a column named x^2, for a zlib stream.
_ZLIB_LOOKALIKES = (b"x^", b"x\x01", b"x\xda")


def read_delimited(text: Text, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    separator = options.separator or find_separator(text.path, limits)
    if text.has_backslash_quote and uses_backslashes(text.path, separator, limits):
        text = replace(text, path=double_quotes(text.path, separator, scratch / "doubled", limits))
    line_ends, head = _read_head(text.path, separator, options.header_row or 0, limits)
    header_row, warnings = find_header(before_repeat(head), options.header_row)
    body = [cells for cells in head[header_row:] if not is_blank(cells)]
    if not body:
        raise no_rows()
    names = _align_names(head[header_row - 1] if header_row else [""] * len(body[0]), body, warnings)
    limits.check_shape(columns=len(names))

    skip_lines = line_ends[header_row - 1] if header_row else 0
    with text.path.open("rb") as file:
        suits_polars = file.read(2) not in _ZLIB_LOOKALIKES and separator != " " and len(names) > 1
    height = count_regular_rows(text.path, skip_lines, separator, len(names), limits) if suits_polars else None
    misfits: dict[int, int] = {}
    if height is None:
        frame, height, misfits = _rewrite(text.path, scratch, separator, header_row, len(names), limits, warnings)
    else:
        frame = _scan(text.path, dict.fromkeys(keys(len(names)), pl.String()), separator, skip_lines)
        frame = frame.with_row_index(ROW, header_row + 1)

    file_format = "tsv" if separator == "\t" else "csv"
    reading = Reading(file_format, encoding=text.encoding, separator=separator, header_row=header_row)
    raw = RawTable(frame, names, height, reading, [*text.warnings, *warnings])
    skipped = trim_margins(raw)
    for row, fields in misfits.items():
        if row not in skipped:
            raise _ragged(row, fields, len(names), separator)
    return raw


def _read_head(path: Path, separator: str, skipped: int, limits: TableLimits) -> tuple[list[int], list[list[str]]]:
    line_ends, head, size = [], [], 0
    for line, cells in read_rows(path, separator, limits):
        limits.check_shape(columns=len(cells) - 1)  # One more may be a trailing separator.
        line_ends.append(line)
        head.append(cells)
        size += sum(map(len, cells))
        if size > 4 * limits.max_record_bytes or len(head) >= skipped + head_rows(len(cells)):
            break
    return line_ends, head


def _align_names(names: list[str], body: list[list[str]], warnings: list[Notice]) -> list[str]:
    """One name for each field of a data row, where the header's length differs for a known reason."""
    width = Counter(map(len, body)).most_common(1)[0][0]
    rows = [cells for cells in body if len(cells) == width]
    if width <= len(names):
        return names[:width] if is_blank(names[width:]) else names
    if all(is_blank(cells[len(names) :]) for cells in rows):
        return names + [""] * (width - len(names))
    if width == len(names) + 1 and len({cells[0] for cells in rows}) == len(body) > 1:
        warnings.append(
            Notice(
                "row_names_assumed",
                "The header is one field short, so the first field of each row was taken as a row name, as R writes "
                "them. If it is the last column that lacks a name, add one.",
            )
        )
        return ["", *names]
    return names


def _scan(path: Path, schema: dict[str, pl.DataType], separator: str = ",", skip_lines: int = 0) -> pl.LazyFrame:
    return pl.scan_csv(path, has_header=False, schema=schema, separator=separator, skip_lines=skip_lines, glob=False)


def _rewrite(
    path: Path, scratch: Path, separator: str, header_row: int, width: int, limits: TableLimits, warnings: list[Notice]
) -> tuple[pl.LazyFrame, int, dict[int, int]]:
    """A regular copy, its height, and the field counts of the few odd rows, which may yet prove to be notes."""
    target = scratch / "regular.csv"
    height = 0
    misfits: dict[int, int] = {}
    header: list[str] = []
    repeats = []
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for row, (_, cells) in enumerate(read_rows(path, separator, limits), 1):
            if row == header_row and any(map(is_word, cells)):
                header = cells
            if row <= header_row or is_blank(cells):
                limits.check_shape(rows=row - header_row - height)
                continue
            if is_header(cells, header):
                repeats.append(row)
                continue
            if separator == " " and not cells[-1] and len(cells) > width:
                cells.pop()
            if len(cells) != width:
                misfits[row] = len(cells)
                if len(misfits) > NOTE_ROWS or len(cells) > width:
                    raise _ragged(*next(iter(misfits.items())), width, separator)
                cells += [""] * (width - len(cells))
            writer.writerow([row, *cells])
            height += 1
            limits.check_shape(rows=height)
    if repeats:
        warnings.append(repeated_header(repeats))
    return _scan(target, {ROW: pl.UInt32(), **dict.fromkeys(keys(width), pl.String())}), height, misfits


def _ragged(row: int, fields: int, width: int, separator: str) -> InvalidInputError:
    cause = "a value may hold an unquoted separator" if fields > width else "the row or the file may be cut short"
    return InvalidInputError(
        "ragged_row",
        f"Row {row:,} has {fields:,} fields separated by {separator!r} where the table has {width:,}: {cause}. "
        "Mend the row, or set `separator` or `header_row` if they were misjudged.",
    ).mended_by("/separator")
