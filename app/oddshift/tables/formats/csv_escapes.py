"""Quotes escaped with a backslash, as Spark, MySQL and R's write.table write them, rather than doubled."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from oddshift.tables.formats.csv_dialect import read_lines
from oddshift.tables.summary import TableLimits

_DOUBLED, _ESCAPED = r'"(?:[^"]++|"")*+"', r'"(?:[^"\\]++|\\.)*+"'
_JUDGED_LINES = 1000


def _records(path: Path, limits: TableLimits, backslashes_escape: bool = True) -> Iterator[str]:
    """Lines, joined where a quoted value runs on. One that never closes is passed on."""
    pending, is_open = [], False
    for line in read_lines(path, limits):
        pending.append(line)
        if '"' in line:
            bare = re.sub(r"\\.", "", line) if backslashes_escape else line
            is_open ^= bare.count('"') % 2 == 1
        if not is_open or len(pending) > _JUDGED_LINES:
            yield "".join(pending)
            pending, is_open = [], False
    yield "".join(pending)


def _malformed(path: Path, separator: str, limits: TableLimits, backslashes_escape: bool) -> int:
    """How many of the first records with a backslash before a quote are malformed under one way of escaping."""
    mark = re.escape(separator)
    field = rf'(?: *{_ESCAPED if backslashes_escape else _DOUBLED}|[^"{mark}\n]*+)'
    well_formed = re.compile(rf"{field}(?:[{mark}\n]{field})*+", re.DOTALL)
    records = (record for record in _records(path, limits, backslashes_escape) if '\\"' in record)
    return sum(not well_formed.fullmatch(record) for record in islice(records, _JUDGED_LINES))


def uses_backslashes(path: Path, separator: str, limits: TableLimits) -> bool:
    """Whether fewer records are malformed that way. A value that ends in a backslash is well formed the usual way."""
    if_doubled = _malformed(path, separator, limits, backslashes_escape=False)
    return if_doubled > 0 and _malformed(path, separator, limits, backslashes_escape=True) < if_doubled


def _with_doubled_quotes(field: re.Match[str]) -> str:
    return re.sub(r'\\(["\\])', lambda escape: '""' if escape[1] == '"' else "\\", field[0])


def double_quotes(path: Path, target: Path, limits: TableLimits) -> Path:
    quoted = re.compile(_ESCAPED, re.DOTALL)
    with target.open("w", encoding="utf-8", newline="") as file:
        file.writelines(quoted.sub(_with_doubled_quotes, record) for record in _records(path, limits))
    return target
