"""Where each column of a Parquet file lies, which Polars does not tell.

The footer is a FileMetaData struct of parquet.thrift, in Thrift's compact protocol.
"""

import os
from dataclasses import dataclass
from io import BytesIO
from typing import Any, BinaryIO

# Thrift's types.
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
# The fields of FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
_SCHEMA, _ROW_GROUPS = 2, 4
_CHUNKS, _ROWS = 1, 3
_METADATA = 3
_COMPRESSED_SIZE, _DATA_OFFSET, _DICTIONARY_OFFSET = 7, 9, 11


@dataclass(frozen=True)
class ParquetLayout:
    """`edges` cut the file into pieces: one for each column of each row group, in order, and last the footer."""

    columns: int
    group_rows: list[int]
    edges: list[int]


def _unsigned(source: BytesIO) -> int:
    number = shift = 0
    while True:
        byte = source.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
        shift += 7


def _signed(source: BytesIO) -> int:
    zigzag = _unsigned(source)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _list(source: BytesIO) -> list[Any]:
    length, kind = divmod(source.read(1)[0], 16)
    if length == 15:
        length = _unsigned(source)
    return [_value(source, kind) for _ in range(length)]


def _struct(source: BytesIO) -> dict[int, Any]:
    fields: dict[int, Any] = {}
    number = 0
    while header := source.read(1)[0]:
        step, kind = divmod(header, 16)
        number = number + step if step else _signed(source)
        # A field's header holds a boolean's value too.
        fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(source, kind)
    return fields


def _value(source: BytesIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        return _signed(source)
    if kind == _STRUCT:
        return _struct(source)
    if kind in (_LIST, _SET):
        return _list(source)
    if kind == _BINARY:
        return source.read(_unsigned(source))
    if kind in (_TRUE, _FALSE, _BYTE):
        return source.read(1)[0]
    if kind == _DOUBLE:
        return source.read(8)
    raise ValueError("a type that Parquet does not use")


def _read_layout(file: BinaryIO) -> ParquetLayout | None:
    size = file.seek(-8, os.SEEK_END) + 8
    footer_bytes = int.from_bytes(file.read(4), "little")
    if file.read(4) != b"PAR1" or footer_bytes > size - 8:
        return None
    file.seek(size - 8 - footer_bytes)
    footer = _struct(BytesIO(file.read(footer_bytes)))
    # The schema is a root and, in a flat table, one element for each column.
    columns, groups = len(footer[_SCHEMA]) - 1, footer[_ROW_GROUPS]
    if any(len(group[_CHUNKS]) != columns for group in groups):
        return None
    starts, end = [], 0
    for chunk in (chunk[_METADATA] for group in groups for chunk in group[_CHUNKS]):
        start = chunk.get(_DICTIONARY_OFFSET) or chunk[_DATA_OFFSET]
        if start < end:
            return None
        starts.append(start)
        end = start + chunk[_COMPRESSED_SIZE]
    if not starts or end > size:
        return None
    return ParquetLayout(columns, [group[_ROWS] for group in groups], [0, *starts[1:], end, size])


def layout_of(file: BinaryIO) -> ParquetLayout | None:
    """None unless it is a Parquet file of flat columns, which lie in their order."""
    try:
        return _read_layout(file)
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        return None
