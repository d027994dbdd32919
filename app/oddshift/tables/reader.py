"""The entry point: unpack, read the format, type the columns, store."""

import os
import re
import tempfile
from dataclasses import replace
from errno import EACCES, EDQUOT, EIO, EMFILE, ENFILE, ENOENT, ENOSPC, EROFS, ESTALE
from pathlib import Path

import polars as pl

from oddshift.errors import InvalidInputError, OddshiftError, StorageFullError, TooLargeError, scratch_error
from oddshift.tables.formats.delimited import read_delimited
from oddshift.tables.formats.json_records import is_json, read_json
from oddshift.tables.formats.parquet import read_parquet
from oddshift.tables.formats.statistical import read_statistical
from oddshift.tables.formats.workbooks import read_workbook
from oddshift.tables.options import checked_options
from oddshift.tables.raw_table import RawTable
from oddshift.tables.store.writing import store
from oddshift.tables.summary import ReadOptions, TableLimits, TableSummary
from oddshift.tables.unpack.containers import identify, unpack
from oddshift.tables.unpack.decoding import decode
from oddshift.tables.wording import quoted

# Faults of the machine. A damaged file can cause others, such as a seek to before its start.
_OUR_FAULTS = (EACCES, EIO, EMFILE, ENFILE, ENOENT, EROFS, ESTALE)


def read_table(source: Path, destination: Path, options: ReadOptions, limits: TableLimits) -> TableSummary:
    """Reads `source`, whatever its format, and writes it to `destination` as typed Parquet.

    Bad input raises InvalidInputError or TooLargeError, and leaves no file behind.
    """
    options = checked_options(options)
    limits.check_unpacked(source.stat().st_size)
    with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".reading-") as folder:
        scratch = Path(folder)
        try:
            path, compression = unpack(source, scratch, limits)
            raw = _read_format(path, scratch, options, limits)
            raw.reading = replace(raw.reading, compression=compression)
            summary = store(raw, scratch / "table.parquet", options, limits)
        except OddshiftError:
            raise
        # Each parser fails on a damaged file in ways of its own, and a Rust panic is not an Exception.
        except BaseException as error:
            is_panic = type(error).__name__ == pl.exceptions.PanicException.__name__
            if not (isinstance(error, Exception) or is_panic):
                raise
            raise _reworded(error, source, scratch) from error
        (scratch / "table.parquet").replace(destination)
    return summary


def _read_format(path: Path, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    file_format = identify(path)
    if file_format == "parquet":
        return read_parquet(path, limits)
    if file_format in ("xlsx", "xls"):
        return read_workbook(path, file_format, scratch, options, limits)
    if file_format != "text":
        return read_statistical(path, file_format, scratch, options, limits)
    text = decode(path, scratch, options.encoding)
    if options.separator is None and is_json(text.path):
        return read_json(text, scratch, limits)
    return read_delimited(text, scratch, options, limits)


def _reworded(error: BaseException, source: Path, scratch: Path) -> OddshiftError:
    if isinstance(error, MemoryError):
        return TooLargeError("unpacked_too_large", "The table does not fit in memory. Send fewer rows or columns.")
    # The libraries written in Rust give the number in the text.
    number = getattr(error, "errno", None) or next(map(int, re.findall(r"\(os error (\d+)\)", str(error))), None)
    if number in (ENOSPC, EDQUOT) or os.strerror(ENOSPC) in str(error):
        return StorageFullError("storage_full", "The server has no disk space left to read the table.")
    if number in _OUR_FAULTS or not scratch.exists():
        return scratch_error(os.strerror(number or ENOENT))
    cause = str(error).partition("\n")[0].replace(str(scratch), "").replace(str(source), "the file")
    return InvalidInputError(
        "damaged_file", f"The file is damaged or cut short ({quoted(cause, 160)}). Export and send it again."
    )
