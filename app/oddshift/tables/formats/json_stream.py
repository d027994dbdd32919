"""Reads the values of a JSON array, or of JSON Lines, one at a time in bounded memory."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from oddshift.errors import InvalidInputError
from oddshift.tables.summary import TableLimits

_BLOCK = 2**20
# A literal or an escape that a block cuts short starts no further than this from its end.
_LONGEST_TOKEN = 16
# A record may be this many times as long as a line, since one object may wrap a whole table.
_ALLOWANCE = 2
# What people leave around records: comments, and the fence of a code block.
PADDING = r"(?:\s+|//[^\n]*|```\w*)*+"
_GAP = re.compile(PADDING)


def too_deep(limits: TableLimits) -> InvalidInputError:
    return InvalidInputError(
        "json_too_deep", f"The JSON is nested deeper than the limit of {limits.max_json_depth}. Send flat records."
    )


class JsonStream:
    def __init__(self, file: TextIO, limits: TableLimits) -> None:
        self._file = file
        self._limits = limits
        self._decoder = json.JSONDecoder(strict=False, object_pairs_hook=self._object)
        self._buffer = ""
        self._at = 0
        self._lines_passed = 0
        self.characters_read = 0
        self.is_array = self._peek() == "["
        self._at += self.is_array

    def __iter__(self) -> Iterator[Any]:
        while (character := self._peek()) not in ("", "]"):
            yield self._value()
            if self._peek() == ",":
                self._at += 1
        if self.is_array and not character:
            raise self._invalid("the array is never closed, so the file may be cut short", self._at)
        self._at += self.is_array
        if self._peek():
            raise self._invalid("there is more text after the records", self._at)

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            raise self._invalid("the record that starts here has the same key twice", self._at)
        return fields

    def _peek(self) -> str:
        while True:
            gap = _GAP.match(self._buffer, self._at)
            end = gap.end() if gap else self._at
            # Three characters of margin keep a block's end from splitting the start of a comment or fence.
            if end + 3 < len(self._buffer) or not self._refill():
                self._at = end
                return self._buffer[end : end + 1]

    def _value(self) -> Any:
        while True:
            try:
                value, end = self._decoder.raw_decode(self._buffer, self._at)
            except RecursionError:
                raise too_deep(self._limits) from None
            except json.JSONDecodeError as error:
                may_continue = error.msg.startswith("Unterminated") or error.pos + _LONGEST_TOKEN > len(self._buffer)
                if not (may_continue and self._refill()):
                    raise self._invalid(error.msg.lower(), error.pos) from None
            else:
                # The start of a number is a number too, so one near the block's end may go on in the next.
                may_continue = isinstance(value, int | float) and end + _LONGEST_TOKEN > len(self._buffer)
                if not (may_continue and self._refill()):
                    self._at = end
                    return value

    def _refill(self) -> bool:
        pending = len(self._buffer) - self._at
        self._limits.check_record(pending, _ALLOWANCE)
        room = _ALLOWANCE * self._limits.max_record_bytes + 1 - pending
        block = self._file.read(min(max(_BLOCK, pending), room))
        if block:
            self.characters_read += len(block)
            self._lines_passed += self._buffer.count("\n", 0, self._at)
            self._buffer, self._at = self._buffer[self._at :] + block, 0
        return bool(block)

    def _invalid(self, cause: str, position: int) -> InvalidInputError:
        line = self._lines_passed + self._buffer.count("\n", 0, position) + 1
        near = self._buffer[max(0, position - 20) : position + 20]
        if re.search(r",\s*[}\]]", near):
            cause = "there is a comma after the last item"
        return InvalidInputError("invalid_json", f"The JSON is not valid on line {line:,}, near {near!r}: {cause}.")
