"""Checks a Parquet file's footer, and gives the unpacked size that it declares, which Polars does not expose.

The footer is a structure in Thrift's compact encoding: fields of (id, kind, value), ended by a zero byte.
"""

import io
import os
from pathlib import Path
from typing import Any

_TRUE, _FALSE, _BYTE, _INT16, _INT32, _INT64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_ROW_GROUPS, _GROUP_COLUMNS, _COLUMN_METADATA, _UNPACKED_SIZE = 4, 1, 3, 6
_SCHEMA, _FILE_ROWS, _GROUP_ROWS = 2, 3, 3
_TYPE, _REPETITION, _CHILDREN, _PATH, _VALUES = 1, 3, 5, 3, 5
_REPEATED = 2
_MAX_FOOTER_BYTES = 256 * 2**20


def unpacked_size(path: Path) -> int:
    """Raises ValueError for a damaged footer, some of which would make Polars abort instead of raise."""
    with path.open("rb") as file:
        size = file.seek(-8, os.SEEK_END)
        length, magic = int.from_bytes(file.read(4), "little"), file.read(4)
        if magic != b"PAR1" or length > min(size, _MAX_FOOTER_BYTES):
            raise ValueError("the Parquet footer is missing")
        file.seek(size - length)
        footer = _struct(io.BytesIO(file.read(length)))
    try:
        if not _agrees_with_itself(footer):
            raise ValueError("the Parquet footer contradicts itself")
        return sum(
            abs(column[_COLUMN_METADATA][_UNPACKED_SIZE])
            for group in footer[_ROW_GROUPS]
            for column in group[_GROUP_COLUMNS]
        )
    except (KeyError, TypeError):
        raise ValueError("the Parquet footer is incomplete") from None


def _agrees_with_itself(footer: dict[int, Any]) -> bool:
    """A footer gives each type and count twice. Polars believes one, and so would read other values or fewer rows."""
    leaves = [element for element in footer[_SCHEMA][1:] if _TYPE in element and not element.get(_CHILDREN)]
    groups = footer[_ROW_GROUPS]
    for group in groups:
        chunks = [column[_COLUMN_METADATA] for column in group[_GROUP_COLUMNS]]
        if [chunk[_TYPE] for chunk in chunks] != [leaf[_TYPE] for leaf in leaves]:
            return False
        for chunk, leaf in zip(chunks, leaves, strict=True):
            is_flat = len(chunk[_PATH]) == 1 and leaf.get(_REPETITION) != _REPEATED
            if is_flat and chunk[_VALUES] != group[_GROUP_ROWS]:
                return False
    # Some writers leave the file's own count at zero.
    return footer[_FILE_ROWS] in (0, sum(group[_GROUP_ROWS] for group in groups))


def _byte(stream: io.BytesIO) -> int:
    if not (byte := stream.read(1)):
        raise ValueError("the Parquet footer is incomplete")
    return byte[0]


def _unsigned(stream: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = _byte(stream)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _value(stream: io.BytesIO, kind: int) -> Any:
    if kind in (_INT16, _INT32, _INT64):
        zigzag = _unsigned(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_TRUE, _FALSE, _BYTE):
        return _byte(stream)
    if kind in (_DOUBLE, _BINARY):
        return stream.seek(8 if kind == _DOUBLE else _unsigned(stream), os.SEEK_CUR)
    if kind in (_LIST, _SET):
        length, item_kind = divmod(_byte(stream), 16)
        length = _unsigned(stream) if length == 15 else length
        if length > len(stream.getbuffer()):
            raise ValueError("the Parquet footer is incomplete")
        return [_value(stream, item_kind) for _ in range(length)]
    if kind == _STRUCT:
        return _struct(stream)
    raise ValueError("the Parquet footer is malformed")


def _struct(stream: io.BytesIO) -> dict[int, Any]:
    fields: dict[int, Any] = {}
    field_id = 0
    while header := _byte(stream):
        step, kind = divmod(header, 16)
        field_id = field_id + step if step else _value(stream, _INT16)
        fields[field_id] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(stream, kind)
    return fields
