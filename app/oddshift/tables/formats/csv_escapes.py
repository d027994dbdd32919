"""Quotes escaped with a backslash, as Spark, MySQL and R's write.table write them, rather than doubled."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from oddshift.tables.formats.csv_dialect import read_lines
from oddshift.tables.summary import TableLimits

_DOUBLED, _ESCAPED = r'"(?:[^"]++|"")*+"', r'"(?:[^"\\]++|\\.)*+"'
_JUDGED_LINES = 1000


def _records(path: Path, limits: TableLimits) -> Iterator[str]:
    """Lines, joined where a value would run on if backslashes escape. One that never closes is passed on."""
    pending, is_open = [], False
    for line in read_lines(path, limits):
        pending.append(line)
        is_open ^= '"' in line and re.sub(r"\\.", "", line).count('"') % 2 == 1
        if not is_open or len(pending) > _JUDGED_LINES:
            yield "".join(pending)
            pending, is_open = [], False
    yield "".join(pending)


def uses_backslashes(path: Path, separator: str, limits: TableLimits) -> bool:
    """Whether more records are well formed that way. A value that ends in a backslash is well formed the usual way."""
    mark = re.escape(separator)
    fields = [rf'(?: *{quoted}|[^"{mark}\n]*+)' for quoted in (_DOUBLED, _ESCAPED)]
    doubled, escaped = (re.compile(rf"{field}(?:[{mark}\n]{field})*+") for field in fields)
    records = islice((record for record in _records(path, limits) if '\\"' in record), _JUDGED_LINES)
    return sum(bool(escaped.fullmatch(record)) - bool(doubled.fullmatch(record)) for record in records) > 0


def _with_doubled_quotes(field: re.Match[str]) -> str:
    return re.sub(r'\\(["\\])', lambda escape: '""' if escape[1] == '"' else "\\", field[0])


def double_quotes(path: Path, target: Path, limits: TableLimits) -> Path:
    quoted = re.compile(_ESCAPED, re.DOTALL)
    with target.open("w", encoding="utf-8", newline="") as file:
        file.writelines(quoted.sub(_with_doubled_quotes, record) for record in _records(path, limits))
    return target
