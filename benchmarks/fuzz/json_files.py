"""JSON in each layout. The reference is Python's own parser, given the whole text at once."""

import gzip
import json
import random
import re
from collections.abc import Iterator
from typing import Any

from benchmarks.fuzz.cases import Case, Table, damaged, random_table

_INSERTS = [b",", b'"', b"{", b"}", b"[", b"]", b"\\", b"\n", b"//", b"0", b"e9", b"-", b".", b"null", b"\\ud800"]
_PADDING = re.compile(r"(?:\s|//[^\n]*|```\w*)*")


def _text(draw: random.Random, table: Table) -> str:
    style = {
        "ensure_ascii": draw.random() < 0.5,
        "indent": draw.choice([None, None, 2, "\t"]),
        "separators": draw.choice([None, (",", ":"), (" , ", " : ")]),
        "default": str,
    }
    keeps_nulls = draw.random() < 0.5
    records = [
        {name: value for name, value in zip(table, row, strict=True) if keeps_nulls or value is not None}
        for row in zip(*table.values(), strict=True)
    ]
    by_row_number = {name: dict(enumerate(values)) for name, values in table.items()}
    whole = draw.choice([None, None, None, records, records, {"n": 1, "data": records}, table, by_row_number])
    if whole is None:
        gap = draw.choice(["\n", "\r\n", "\n\n", "\n// a remark\n", " " * 9 + "\n"])
        text = gap.join(json.dumps(record, **style) for record in records)
    else:
        text = json.dumps(whole, **style)
    return draw.choice(["{}", "{}\n", "\n  {}  \n\n", "```json\n{}\n```\n"]).format(text)


def _values(text: str) -> list[Any]:
    """The reader is meant to pass over comments, and over a comma that is absent or spare between records."""
    decoder, values = json.JSONDecoder(strict=False), []

    def skip(position: int) -> int:
        return _PADDING.match(text, position).end()

    at = skip(0)
    is_array = text[at : at + 1] == "["
    at = skip(at + is_array)
    while text[at : at + 1] not in ("", "]"):
        value, at = decoder.raw_decode(text, at)
        values.append(value)
        at = skip(at)
        at = skip(at + text.startswith(",", at))
    if is_array != text.startswith("]", at) or skip(at + is_array) < len(text):
        raise ValueError("the brackets do not match")
    return [values] if is_array else values


def _references(content: bytes) -> Iterator[bytes]:
    text = content.decode().replace("\r\n", "\n").replace("\r", "\n")
    try:
        yield "\n".join(map(json.dumps, _values(text))).encode()
    except ValueError:
        return


def make(draw: random.Random, is_damaged: bool) -> Case:
    table = random_table(draw)
    text = _text(draw, table)
    if is_damaged:
        content = damaged(draw, text.encode(), _INSERTS)
        return Case(content, table, {"encoding": "utf-8"}, lambda: _references(content))
    content = text.encode(draw.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return Case(gzip.compress(content) if draw.random() < 0.1 else content, table)
