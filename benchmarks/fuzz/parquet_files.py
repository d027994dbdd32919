"""Parquet from two writers, with a footer that is whole or damaged. The reference is PyArrow."""

import io
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.fuzz.cases import Case, Table, damaged, random_table
from oddshift.tables.formats.parquet_footer import unpacked_size

_LEFT_OUT = [pa.list_(pa.int64()), pa.list_view(pa.int64()), pa.struct({"at": pa.timestamp("us", "+05:30")})]


def _by_pyarrow(draw: random.Random, table: Table) -> bytes:
    columns = {}
    for name, values in table.items():
        column = pa.array(values)
        if column.type == pa.string() and draw.random() < 0.3:
            column = column.dictionary_encode().cast(pa.dictionary(pa.int32(), pa.string(), draw.random() < 0.5))
        elif column.type == pa.int64() and draw.random() < 0.15:
            column = column.cast(pa.decimal256(45, 2))
        elif column.type == pa.date32() and draw.random() < 0.3:
            column = column.cast(pa.timestamp("ms")).view(pa.timestamp("ms", "+05:30"))
        columns[name] = column
    if draw.random() < 0.15:
        columns["nested"] = pa.nulls(len(table["id"]), draw.choice(_LEFT_OUT))
    buffer = io.BytesIO()
    pq.write_table(
        pa.table(columns),
        buffer,
        row_group_size=draw.choice([7, 50, 1000]),
        compression=draw.choice(["none", "snappy", "zstd", "gzip"]),
        use_dictionary=draw.random() < 0.7,
        write_statistics=draw.random() < 0.7,
        data_page_version=draw.choice(["1.0", "2.0"]),
        write_page_index=draw.random() < 0.3,
        store_schema=draw.random() < 0.7,
    )
    return buffer.getvalue()


def _by_polars(draw: random.Random, table: Table) -> bytes:
    buffer = io.BytesIO()
    pl.DataFrame(table).write_parquet(buffer, row_group_size=draw.choice([7, 50, 1000]), statistics=draw.random() < 0.7)
    return buffer.getvalue()


def _check_declared_size(content: bytes) -> None:
    metadata = pq.read_metadata(io.BytesIO(content))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    expected = sum(group.column(at).total_uncompressed_size for group in groups for at in range(group.num_columns))
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(content)
        assert unpacked_size(Path(file.name)) == expected, "the footer's unpacked size differs from the reference's"


def _references(content: bytes) -> Iterator[bytes]:
    buffer = io.BytesIO()
    try:
        table = pq.ParquetFile(io.BytesIO(content)).read(use_threads=False)
        table.validate(full=True)
        pq.write_table(table, buffer)
    except (pa.ArrowException, OSError, ValueError):
        return
    yield buffer.getvalue()


def make(draw: random.Random, is_damaged: bool) -> Case:
    table = random_table(draw)
    content = draw.choice([_by_pyarrow, _by_pyarrow, _by_polars])(draw, table)
    if not is_damaged:
        _check_declared_size(content)
        return Case(content, table)
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    if draw.random() < 0.1:
        broken = content[:start] + damaged(draw, content[start:])
    else:
        footer = bytearray(content[start:-8])
        if draw.random() < 0.7:
            # Most other damage leaves nothing that parses.
            footer[draw.randrange(len(footer))] ^= 1 << draw.randrange(8)
        else:
            footer = bytearray(damaged(draw, bytes(footer)))
        broken = content[:start] + footer + len(footer).to_bytes(4, "little") + b"PAR1"
    return Case(broken, table, {}, lambda: _references(broken), may_be_called_damaged=True)
