"""Delimited text in many dialects. The reference is Python's `csv`, told the dialect that the reader must find."""

import csv
import io
import random
import re
from collections.abc import Iterator
from typing import Any

from benchmarks.fuzz.cases import Case, damaged, random_table

_INSERTS = [b",", b";", b"\t", b'"', b'""', b"\\", b'\\"', b"\n", b"\r", b" ", b"\x00", b"0", b"\n\n"]


def _cell(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value)


def _line(cells: list[str], separator: str, quotes_all: bool, uses_backslashes: bool) -> str:
    def written(cell: str) -> str:
        if not (quotes_all or set(cell) & {separator, '"', "\n"}):
            return cell
        escaped = re.sub(r'["\\]', r"\\\g<0>", cell) if uses_backslashes else cell.replace('"', '""')
        return f'"{escaped}"'

    return separator.join(map(written, cells))


def _rows(text: str, separator: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))


def _with_doubled_quotes(text: str, separator: str) -> str:
    """Backslashes escape only a quote or a backslash, and only inside quotes that open at a field's start."""
    written, state, at = [], "start", 0
    while at < len(text):
        character, pair = text[at], text[at : at + 2]
        if state == "quoted" and pair in ('\\"', '""', "\\\\"):
            written.append('""' if pair[1] == '"' else "\\")
            at += 2
            continue
        if state == "quoted":
            state = "bare" if character == '"' else "quoted"
        elif character in (separator, "\n", "\r"):
            state = "start"
        elif state == "start" and character != " ":
            state = "quoted" if character == '"' else "bare"
        written.append(character)
        at += 1
    return "".join(written)


def _references(content: bytes, separator: str) -> Iterator[bytes]:
    """Damage can leave either way of escaping the better one, so both are offered."""
    text = content.decode("utf-8-sig")
    for reading in (text, _with_doubled_quotes(text, separator)):
        rows = _rows(reading, separator)
        yield "".join(_line(cells, separator, True, False) + "\n" for cells in rows).encode()


def make(draw: random.Random, is_damaged: bool) -> Case:
    encoding = "utf-8" if is_damaged else draw.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    table = random_table(draw, encoding)
    separator = draw.choice(",,;\t|")
    decimal = draw.choice(".,") if separator == ";" else "."
    rows = [list(table), *([_cell(value, decimal) for value in row] for row in zip(*table.values(), strict=True))]
    # Only an escaped quote shows that backslashes escape.
    uses_backslashes = draw.random() < 0.4 and any('"' in cell for cells in rows for cell in cells)
    quotes_all, line_end = draw.random() < 0.3, draw.choice(["\n", "\n", "\r\n", "\r"])
    lines = [_line(cells, separator, quotes_all, uses_backslashes) for cells in rows]
    text = line_end.join(lines) + line_end * draw.choice([0, 1, 1, 3])
    assert _rows(_with_doubled_quotes(text, separator) if uses_backslashes else text, separator)[: len(rows)] == rows
    if is_damaged:
        content = damaged(draw, text.encode(), _INSERTS)
        return Case(
            content, table, {"separator": separator, "encoding": "utf-8"}, lambda: _references(content, separator)
        )
    return Case(text.encode(encoding), table, {"encoding": encoding} if encoding == "cp1252" else {})
