"""Splits delimited text into rows, and finds its separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from oddshift.errors import InvalidInputError
from oddshift.tables.layout.header import is_blank, is_numeric
from oddshift.tables.summary import TableLimits

_SEPARATORS = "\t;|,"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_SAMPLE_BYTES, _FEWEST_LINES = 2**18, 20
_END = "\ud800"  # No decoded text holds a lone surrogate.


def read_lines(path: Path, limits: TableLimits) -> Iterator[str]:
    with path.open(encoding="utf-8-sig") as file:
        while line := file.readline(limits.max_record_bytes + 1):
            limits.check_record(len(line))
            yield line


def _unless_framing(line: str) -> str:
    """A line that only frames the table, such as a code block's fence, is made blank so that row numbers hold."""
    is_frame = line[0] in '`sS"\x1a' and (re.match(r"(```\w*|\x1a)\s*$", line) or _SEPARATOR_LINE.match(line))
    return "\n" if is_frame else line


def read_rows(path: Path, separator: str, limits: TableLimits) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line that it ends on."""

    row_lines: list[str] = []

    def lines_and_end() -> Iterator[str]:
        for text in read_lines(path, limits):
            # Inside a quoted value, any line is data.
            row_lines.append(text if row_lines else _unless_framing(text))
            yield row_lines[-1]
        yield _END

    csv.field_size_limit(limits.max_record_bytes)
    reader = csv.reader(lines_and_end(), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise _open_quote(line + 1)
            if len(row_lines) > 1 and _swallows_rows(row_lines, len(cells), separator):
                raise _open_quote(line + 1)
            line = reader.line_num
            row_lines.clear()
            yield line, cells
    except csv.Error:
        raise _open_quote(line + 1) from None


def _swallows_rows(lines: list[str], width: int, separator: str) -> bool:
    """Whether a row of several lines is really several rows, caught between two stray quotes."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    # In a narrow table, an address on two lines can have as many separators by chance.
    return width >= 5 and separator != " " and all(line.count(separator) == width - 1 for line in lines)


def _open_quote(line: int) -> InvalidInputError:
    return InvalidInputError(
        "unclosed_quote",
        f"A quote opens on line {line:,} and is not closed there. The file may be cut short; "
        'otherwise put the value in quotes and double the quote inside it ("").',
    )


def find_separator(path: Path, limits: TableLimits) -> str:
    with path.open(encoding="utf-8-sig") as file:
        declared = _SEPARATOR_LINE.match(file.readline(16))
    if declared and declared[1].isascii() and declared[1] != '"':
        return declared[1]
    lines, size = [], 0
    for line in islice(read_lines(path, limits), 200):
        lines.append(_unless_framing(line))
        size += len(line)
        if size > (_SAMPLE_BYTES if len(lines) >= _FEWEST_LINES else 16 * _SAMPLE_BYTES):
            break
    if _is_one_column_of_decimal_commas(lines):
        return ";"
    csv.field_size_limit(2 * limits.max_record_bytes + 16 * _SAMPLE_BYTES)
    scores = {separator: _agreement(_split(lines, separator)) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0] >= 0.3:
        return best
    # Spaces separate fields (as R's write.table has it) only where the rows are clearly more than phrases.
    spaced = _split((line.rstrip() for line in lines), " ")
    has_values = all(any(map(is_numeric, cells)) for cells in spaced[1:]) or "".join(lines).count('" "') > 0
    if len(spaced) > 1 and len(spaced[0]) > 1 and _agreement(spaced[1:])[0] == 1 and has_values:
        return " "
    return best if lines and best in lines[0] else ","


def _is_one_column_of_decimal_commas(lines: list[str]) -> bool:
    body = "".join(lines[1:])
    return "," in body and "," not in lines[0] and all(re.fullmatch(r"(-?\d+(,\d+)?)?\s*", line) for line in lines[1:])


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    return [cells for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True) if not is_blank(cells)]


def _agreement(rows: list[list[str]]) -> tuple[float, int]:
    """The share of rows that have the commonest number of fields above one, and that number."""
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(((count / len(rows), width) for width, count in widths.items()), default=(0.0, 1))
