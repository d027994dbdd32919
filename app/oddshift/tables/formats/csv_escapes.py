"""Quotes escaped with a backslash, as Spark, MySQL and R's write.table write them, rather than doubled."""

import re
from collections.abc import Iterator
from pathlib import Path

from oddshift.tables.formats.csv_dialect import read_lines
from oddshift.tables.summary import TableLimits

# What may stand between a value's quotes under each way of escaping, and under either.
_DOUBLED, _ESCAPED, _EITHER = r'(?:[^"]++|"")*+', r'(?:[^"\\]++|\\.)*+', r'(?:[^"\\]++|""|\\.?)*+'
_JUDGED_LINES = 1000


def _quoted_values(separator: str, inside: str) -> re.Pattern[str]:
    """Finds them in a line, with their closing quote if it is there. A quote opens a value only at a field's start."""
    return re.compile(rf'(?:^|(?<={re.escape(separator)})) *"{inside}(?P<closing>"?)', re.DOTALL)


def _ends_open(text: str, values: re.Pattern[str]) -> bool:
    return "" in values.findall(text)


def _records(path: Path, values: re.Pattern[str], limits: TableLimits) -> Iterator[str]:
    """Lines, joined where a quoted value runs on. One that never closes is passed on."""
    pending, is_open = [], False
    for line in read_lines(path, limits):
        pending.append(line)
        if '"' in line:
            is_open = _ends_open('"' + line if is_open else line, values)
        if not is_open or len(pending) > _JUDGED_LINES:
            yield "".join(pending)
            pending, is_open = [], False
    yield "".join(pending)


def _malformed(path: Path, separator: str, limits: TableLimits, backslashes_escape: bool) -> int:
    """How many records are malformed under one way of escaping, among the first that could tell the two apart."""
    mark = re.escape(separator)
    field = rf'(?: *"{_ESCAPED if backslashes_escape else _DOUBLED}"|[^"{mark}\n]*+)'
    well_formed = re.compile(rf"{field}(?:[{mark}\n]{field})*+", re.DOTALL)
    values = _quoted_values(separator, _EITHER if backslashes_escape else _DOUBLED)
    malformed = telling = 0
    for record in _records(path, values, limits):
        if '"' in record and not well_formed.fullmatch(record):
            malformed += 1
        if '\\"' in record:
            telling += 1
        if telling == _JUDGED_LINES:
            break
    return malformed


def uses_backslashes(path: Path, separator: str, limits: TableLimits) -> bool:
    """Whether fewer records are malformed that way. A value that ends in a backslash is well formed the usual way."""
    if_doubled = _malformed(path, separator, limits, backslashes_escape=False)
    return if_doubled > 0 and _malformed(path, separator, limits, backslashes_escape=True) < if_doubled


def _with_doubled_quotes(value: re.Match[str]) -> str:
    return re.sub(r'\\(["\\])', lambda escape: '""' if escape[1] == '"' else "\\", value[0])


def double_quotes(path: Path, separator: str, target: Path, limits: TableLimits) -> Path:
    """Writes the file again with its escaped quotes doubled."""
    values, is_open = _quoted_values(separator, _EITHER), False
    with target.open("w", encoding="utf-8", newline="") as file:
        for line in read_lines(path, limits):
            # A value that runs on from the line above is given its opening quote again.
            opening = '"' if is_open else ""
            is_open = _ends_open(opening + line, values)
            file.write(values.sub(_with_doubled_quotes, opening + line).removeprefix(opening))
    return target
