"""Proves that delimited text is regular, which Polars needs but does not check: it pads short rows in silence."""

import codecs
import re
from pathlib import Path

import numpy as np

from oddshift.tables.summary import TableLimits

_BLOCK = 2**20
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'


def count_regular_rows(path: Path, skip_lines: int, separator: str, width: int, limits: TableLimits) -> int | None:
    """The number of rows, or None unless each is one line of `width` fields with orderly quotes, and no header."""
    rows, header = 0, b""
    with path.open("rb") as file:
        for _ in range(skip_lines):
            header = file.readline().removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n")
        while block := file.read(_BLOCK):
            rest_of_line = file.readline(limits.max_record_bytes + 1)
            limits.check_record(len(rest_of_line))
            block += rest_of_line
            if not file.peek(1):
                block = block.rstrip(b"\r\n") + b"\n"
            count = _count_block(block, ord(separator), width)
            if count is None or (header and _repeats(block, header, separator.encode())):
                return None
            rows += count
            limits.check_shape(rows=rows)
    return rows


def _repeats(block: bytes, header: bytes, separator: bytes) -> bool:
    """Another program may have written it with other quotes."""
    names = header.replace(b'"', b"")
    if max(names.split(separator), key=len) not in block:
        return False
    return re.search(rb"(?m)^(\xef\xbb\xbf)?" + re.escape(names) + rb"\r?$", block.replace(b'"', b"")) is not None


def _count_block(block: bytes, separator: int, width: int) -> int | None:
    data = np.frombuffer(block, np.uint8)
    is_line_end = data == _NEWLINE
    ends_field = is_line_end | (data == separator)
    if _QUOTE in block:
        is_quote = data == _QUOTE
        quotes = np.flatnonzero(is_quote)
        if len(quotes) % 2:
            return None
        # Position -1 wraps to the block's last line end, which is right for a quote that opens the block.
        opens_field = np.isin(data[quotes[::2] - 1], (separator, _NEWLINE, _QUOTE))
        closes_field = np.isin(
            data[np.minimum(quotes[1::2] + 1, len(data) - 1)], (separator, _NEWLINE, _RETURN, _QUOTE)
        )
        if not (opens_field.all() and closes_field.all()):
            return None
        ends_field &= ~np.logical_xor.accumulate(is_quote)
    field_ends = np.flatnonzero(ends_field)
    rows = int(np.count_nonzero(is_line_end))
    if len(field_ends) != rows * width or not is_line_end[field_ends[width - 1 :: width]].all():
        return None
    return rows
