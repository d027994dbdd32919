"""JSON records. Values become text, and are then typed like those of a CSV file."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.tables.formats.json_stream import PADDING, JsonStream, too_deep
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, keys, no_rows, spill
from oddshift.tables.summary import HeldAs, Reading, TableLimits
from oddshift.tables.unpack.decoding import Text

_START = re.compile(rf'{PADDING}(\[{PADDING}[\[{{\]]|\{{\s*["}}])')
_REMARK = re.compile(r"\s*(#|//|```\w*\s*$|$)")
# A key and the start of its value. Inside a CSV file's quotes, the key's own would be doubled or escaped.
_PAIR = re.compile(r'(?<![\\"])"[^"]+(?<!\\)"\s*:\s*([-\d"\[{]|true|false|null)')
_LINE_OF_PAIRS = re.compile(r'[\s\[{]*"[^"]+"\s*:')
_LONE_BRACKET = re.compile(r"\s*(```.*\s+)?[\[{][ \t]*\n")
_BATCH_CELLS = 500_000
_BATCH_BYTES = 64 * 2**20
Record = dict[str, str | None]


class _Number(str):
    """The text of a JSON number."""


def _held_as(kinds: set[type]) -> HeldAs | None:
    """A column whose numerals are numbers in some records and text in others says no more than a CSV file does."""
    return None if len(kinds) > 1 else "numbers" if _Number in kinds else "text"


def _hints(kinds: set[type], has_fractions: bool) -> ColumnHints:
    has_only_numbers = kinds == {_Number}
    return ColumnHints(
        held_as=_held_as(kinds),
        has_only_numbers=has_only_numbers,
        has_typed_fractions=has_fractions and not has_only_numbers,
    )


def is_json(path: Path) -> bool:
    """Refuses JSON whose start is lost or broken, which would otherwise pass for a CSV file with odd names."""
    with path.open(encoding="utf-8-sig") as file:
        start = file.read(2**16)
    if _START.match(start):
        return True
    lines = [line for line in start.split("\n", 50)[:50] if not _REMARK.match(line)]
    has_pairs = lines and (_PAIR.search(lines[0]) or any(map(_LINE_OF_PAIRS.match, lines[:5])))
    if has_pairs or _LONE_BRACKET.match(start):
        raise InvalidInputError(
            "invalid_json",
            f"The file looks like JSON, but begins with {quoted(start.strip(), 40)} rather than with a record or a "
            "list of them. Mend its start or, if it is delimited text, set `separator`.",
        )
    return False


def read_json(text: Text, scratch: Path, limits: TableLimits) -> RawTable:
    names: dict[str, None] = {}
    parts: list[pl.LazyFrame] = []
    batch: list[Record] = []
    height = flushed_at = 0
    kinds: defaultdict[str, set[type]] = defaultdict(set)
    with_fractions: set[str] = set()

    def batch_frame() -> pl.LazyFrame:
        limits.check_unpacked(height * len(names) * 8)
        columns = []
        for name in names:
            values = [record.get(name) for record in batch]
            kinds[name].update(type(value) for value in values if value and value[-1].isdigit())
            if any(type(value) is _Number and "." in value for value in values):
                with_fractions.add(name)
            columns.append(_text(values))
        frame = pl.DataFrame(dict(zip(keys(len(names)), columns, strict=True)) or None, height=len(batch))
        return frame.with_row_index(ROW, height - len(batch) + 1).lazy()

    with text.path.open(encoding="utf-8-sig") as file:
        stream = JsonStream(file, limits)
        records, file_format = _records(stream)
        for height, value in enumerate(records, 1):
            if not isinstance(value, dict):
                raise InvalidInputError(
                    "json_not_records",
                    f"Record {height:,} is {quoted(value)}, not an object. Send one object for each row, "
                    'as in [{"age": 50}, {"age": 61}].',
                )
            record = _flattened(value, limits)
            names.update(dict.fromkeys(record))
            limits.check_shape(height, len(names))
            batch.append(record)
            is_long = stream.characters_read - flushed_at > _BATCH_BYTES
            if is_long or len(batch) * max(1, len(names)) >= _BATCH_CELLS:
                parts.append(spill(batch_frame(), scratch / f"records{len(parts)}.arrow"))
                batch, flushed_at = [], stream.characters_read
    if not names:
        raise no_rows()
    frame = pl.concat([*parts, batch_frame()], how="diagonal")
    hints = {
        key: _hints(kinds[name], name in with_fractions) for key, name in zip(keys(len(names)), names, strict=True)
    }
    reading = Reading(file_format, encoding=text.encoding)
    return RawTable(frame, _text(list(names)).to_list(), height, reading, list(text.warnings), hints)


def _records(stream: JsonStream) -> tuple[Iterable[Any], str]:
    values = iter(stream)
    if stream.is_array:
        return values, "json"
    first = list(islice(values, 2))
    if len(first) == 1 and isinstance(first[0], dict):
        return _unwrapped(first[0]), "json"
    return chain(first, values), "jsonl"


def _unwrapped(document: dict[str, Any]) -> Iterable[Any]:
    """The records of a file that is one object: {"data": [records]}, a table by columns, or a single record."""
    fields = list(document.values())
    lists = [field for field in fields if isinstance(field, list)]
    tables = [field for field in lists if field and isinstance(field[0], dict)]
    if len(tables) == 1:
        return tables[0]
    if not tables and len(lists) == len(fields) and len(set(map(len, lists))) == 1:
        return (dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True))
    if fields and all(isinstance(field, dict) and field.keys() == fields[0].keys() for field in fields):
        # pandas writes {column: {row: value}} by default, and {row: {column: value}} on request.
        if all(map(str.isdigit, document)):
            return fields
        if all(map(str.isdigit, fields[0])):
            return ({name: column[row] for name, column in document.items()} for row in fields[0])
    if any(isinstance(field, list | dict) for field in fields):
        raise InvalidInputError(
            "json_not_records",
            "The JSON is one object with no single list of records in it. Send one object for each row, "
            'as in [{"age": 50}, {"age": 61}].',
        )
    return [document]


def _flattened(record: dict[str, Any], limits: TableLimits) -> Record:
    fields = list(_fields(record, "", 1, limits))
    flat = dict(fields)
    if len(flat) < len(fields):
        name = Counter(name for name, _ in fields).most_common(1)[0][0]
        raise InvalidInputError(
            "invalid_json", f"A record has {quoted(name)} twice, once its nested objects are flattened. Rename one."
        )
    return flat


def _fields(record: dict[str, Any], prefix: str, depth: int, limits: TableLimits) -> Iterator[tuple[str, str | None]]:
    if depth > limits.max_json_depth:
        raise too_deep(limits)
    for key, value in record.items():
        if value is None or isinstance(value, str):
            yield prefix + key, value
        elif isinstance(value, bool):
            yield prefix + key, "true" if value else "false"
        elif isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.", depth + 1, limits)
        elif isinstance(value, list):
            _check_depth(value, depth + 1, limits)
            yield prefix + key, json.dumps(value, ensure_ascii=False)
        else:
            yield prefix + key, _Number(value)


def _check_depth(value: Any, depth: int, limits: TableLimits) -> None:
    if isinstance(value, list | dict):
        if depth > limits.max_json_depth:
            raise too_deep(limits)
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, depth + 1, limits)


def _text(values: Sequence[str | None]) -> pl.Series:
    try:
        return pl.Series(values, dtype=pl.String)
    except UnicodeError:  # JSON can escape half of a surrogate pair, which UTF-8 cannot hold.
        return pl.Series([value and value.encode(errors="replace").decode() for value in values], dtype=pl.String)
