"""From Parquet files to the parts of an upload. A large file is cut up as it is read, and is never held whole."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from oddshift.client.errors import OddshiftError

# A file within all of these is sent as it is.
WHOLE_BYTES, WHOLE_ROWS, WHOLE_CELLS = 256 * 2**20, 5_000_000, 60_000_000
PIECE_BYTES, PIECE_ROWS, PIECE_CELLS = 128 * 2**20, 1_000_000, 15_000_000
_BATCHES_IN_PIECE = 8
_BUFFER_BYTES = 64 * 2**10


@dataclass(frozen=True)
class TableFile:
    """`name` is its path in its folder. `piece_rows` is None if it is sent as it is."""

    name: str
    path: Path
    size: int
    modified: int
    rows: int
    piece_rows: int | None


@dataclass(frozen=True)
class Piece:
    """One part of an upload. Whoever sends it closes `content`."""

    name: str
    first_row: int
    rows: int
    content: BinaryIO


def _damaged(name: str, cause: str) -> OddshiftError:
    return OddshiftError("damaged_file", f"{name!r} is damaged or cut short ({cause[:160]}). Export it again.", 422)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        # PyArrow raises an OSError with no number for bytes that it cannot decode.
        if getattr(error, "errno", None) or isinstance(error, MemoryError):
            raise
        raise _damaged(name, str(error).partition("\n")[0]) from None


def _piece_rows(footer: pq.FileMetaData, rows: int, size: int) -> int | None:
    width = max(1, footer.num_columns)
    if not rows or (size <= WHOLE_BYTES and rows <= WHOLE_ROWS and rows * width <= WHOLE_CELLS):
        return None
    unpacked = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
    return max(1, min(PIECE_ROWS, PIECE_CELLS // width, rows * PIECE_BYTES // max(unpacked, size)))


def table_file(name: str, path: Path) -> TableFile:
    status = path.stat()
    with path.open("rb") as file, _reading(name):
        footer = pq.read_metadata(file)
    # Some writers leave the file's own count at zero.
    rows = sum(footer.row_group(group).num_rows for group in range(footer.num_row_groups))
    sendable = name.encode(errors="replace").decode()
    return TableFile(
        sendable, path, status.st_size, status.st_mtime_ns, rows, _piece_rows(footer, rows, status.st_size)
    )


def _written(batches: Iterator[pa.RecordBatch], schema: pa.Schema, wanted_rows: int) -> tuple[BinaryIO, int]:
    """A file of the next batches, and its number of rows."""
    content, rows = tempfile.TemporaryFile(), 0  # noqa: SIM115 (it outlives this call)
    # Fractions seldom repeat, and trying a dictionary on them takes much of the time.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    try:
        with pq.ParquetWriter(content, schema, compression="snappy", use_dictionary=repeating) as writer:
            while rows < wanted_rows and (batch := next(batches, None)) is not None:
                writer.write_batch(batch)
                rows += batch.num_rows
        content.flush()
    except BaseException:
        content.close()
        raise
    return content, rows


def _cut(file: TableFile, piece_rows: int) -> Iterator[Piece]:
    with file.path.open("rb") as source, _reading(file.name):
        # Spark's old timestamps would overflow as nanoseconds, past the year 2262.
        parquet = pq.ParquetFile(source, pre_buffer=False, buffer_size=_BUFFER_BYTES, coerce_int96_timestamp_unit="us")
        batches = parquet.iter_batches(-(-piece_rows // _BATCHES_IN_PIECE), use_threads=False)
        first_row = 0
        while first_row < file.rows:
            content, rows = _written(batches, parquet.schema_arrow, piece_rows)
            if not rows:
                content.close()
                raise _damaged(file.name, f"it ends after {first_row:,} of its {file.rows:,} rows")
            yield Piece(file.name, first_row, rows, content)
            first_row += rows


def pieces_of(files: list[TableFile]) -> Iterator[Piece]:
    """The same files give the same bytes, so that an upload can be resumed."""
    for file in files:
        if file.piece_rows is None:
            yield Piece(file.name, 0, file.rows, file.path.open("rb"))
        else:
            yield from _cut(file, file.piece_rows)
