"""Quotes escaped with a backslash, as Spark, MySQL and R's write.table write them, rather than doubled."""

import re
from itertools import islice
from pathlib import Path

from oddshift.tables.formats.csv_dialect import read_lines
from oddshift.tables.summary import TableLimits

_DOUBLED, _ESCAPED = r'"(?:[^"]++|"")*+"', r'"(?:[^"\\]++|\\.)*+"'
_JUDGED_LINES = 1000


def uses_backslashes(path: Path, separator: str, limits: TableLimits) -> bool:
    """Whether more lines are well formed that way. A value that ends in a backslash is well formed the usual way."""
    mark = re.escape(separator)
    fields = [rf'(?: *{quoted}|[^"{mark}\n]*+)' for quoted in (_DOUBLED, _ESCAPED)]
    doubled, escaped = (re.compile(rf"{field}(?:{mark}{field})*+\n?") for field in fields)
    lines = islice((line for line in read_lines(path, limits) if '\\"' in line), _JUDGED_LINES)
    return sum(bool(escaped.fullmatch(line)) - bool(doubled.fullmatch(line)) for line in lines) > 0


def _with_doubled_quotes(field: re.Match[str]) -> str:
    return re.sub(r'\\(["\\])', lambda escape: '""' if escape[1] == '"' else "\\", field[0])


def double_quotes(path: Path, target: Path, limits: TableLimits) -> Path:
    quoted, pending = re.compile(_ESCAPED, re.DOTALL), []
    with target.open("w", encoding="utf-8", newline="") as file:
        is_open = False
        for line in read_lines(path, limits):
            pending.append(line)
            is_open ^= re.sub(r"\\.", "", line).count('"') % 2 == 1
            # A value that never closes is passed on, for the reader to name its line.
            if not is_open or len(pending) > _JUDGED_LINES:
                file.write(quoted.sub(_with_doubled_quotes, "".join(pending)))
                pending, is_open = [], False
        file.writelines(pending)
    return target
