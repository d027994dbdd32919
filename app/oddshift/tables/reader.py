"""The entry point: unpack, read the format, type the columns, store."""

import os
import re
import tempfile
from dataclasses import replace
from errno import EACCES, EIO, EMFILE, ENFILE, ENOENT, EROFS, ESTALE
from pathlib import Path

import polars as pl

from oddshift.errors import (
    InvalidInputError,
    OddshiftError,
    StorageFullError,
    TooLargeError,
    is_disk_full,
    scratch_error,
)
from oddshift.notices import quoted
from oddshift.tables.formats.columnar import read_columnar
from oddshift.tables.formats.delimited import read_delimited
from oddshift.tables.formats.json_records import is_json, read_json
from oddshift.tables.formats.r_data import read_r_data
from oddshift.tables.formats.statistical import read_statistical
from oddshift.tables.formats.workbooks import read_workbook
from oddshift.tables.layout.parts import join_parts
from oddshift.tables.options import checked_options
from oddshift.tables.raw_table import ROW, RawTable, in_sheet
from oddshift.tables.store.part_notes import PartNotes
from oddshift.tables.store.writing import store
from oddshift.tables.summary import ReadOptions, TableLimits, TableSummary
from oddshift.tables.unpack.containers import identify, not_one_table, unpack
from oddshift.tables.unpack.decoding import decode

# Faults of the machine. A damaged file can cause others, such as a seek to before its start.
_OUR_FAULTS = (EACCES, EIO, EMFILE, ENFILE, ENOENT, EROFS, ESTALE)


def read_table(
    source: Path,
    destination: Path,
    options: ReadOptions,
    limits: TableLimits,
    cells: Path | None = None,
    part: PartNotes | None = None,
) -> TableSummary:
    """Reads `source`, whatever its format, and writes it to `destination` as typed Parquet.

    How cells were written goes to `cells`, if any must be kept. With `part`, it is one Parquet file of a larger table.
    Bad input raises InvalidInputError or TooLargeError, and leaves no file behind.
    """
    options = checked_options(options)
    limits.check_unpacked(source.stat().st_size)
    with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".reading-") as folder:
        scratch = Path(folder)
        try:
            raw = _read_part(source, scratch, part, limits) if part else _read_whole(source, scratch, options, limits)
            summary = _store(raw, scratch, options, limits, part)
        except OddshiftError:
            raise
        # Each parser fails on a damaged file in ways of its own, and a Rust panic is not an Exception.
        except BaseException as error:
            is_panic = type(error).__name__ == pl.exceptions.PanicException.__name__
            if not (isinstance(error, Exception) or is_panic):
                raise
            raise _reworded(error, source, scratch) from error
        (scratch / "table.parquet").replace(destination)
        if cells and (scratch / "cells.parquet").exists():
            (scratch / "cells.parquet").replace(cells)
    return summary


def _read_whole(source: Path, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    files, compression = unpack(source, scratch, limits)
    raw = join_parts(_read_parts(files, scratch, options, limits), limits)
    raw.reading = replace(raw.reading, compression=compression, other_sheets=tuple(raw.other_sheets))
    return raw


def _read_part(source: Path, scratch: Path, part: PartNotes, limits: TableLimits) -> RawTable:
    # In other formats the header, the notes at the end and the encoding would be guessed anew for each part.
    if identify(source) != "parquet":
        raise InvalidInputError(
            "unsupported_format", "A part must be a Parquet file. Send any other format whole, as one file or a zip."
        )
    raw = join_parts({part.path: read_columnar(source, "parquet", scratch, limits)}, limits)
    part.is_empty = raw.max_height == 0
    raw.frame = raw.frame.with_columns(pl.col(ROW) + part.first_row)
    return raw


def _store(
    raw: RawTable, scratch: Path, options: ReadOptions, limits: TableLimits, part: PartNotes | None
) -> TableSummary:
    try:
        return store(raw, scratch / "table.parquet", scratch / "cells.parquet", options, limits, part)
    except InvalidInputError as error:
        if raw.reading.sheet is None:
            raise
        raise in_sheet(error, raw.reading.sheet, raw.other_sheets) from None


def _read_parts(
    files: dict[str, Path], scratch: Path, options: ReadOptions, limits: TableLimits
) -> dict[str, RawTable]:
    parts = {}
    for number, (name, path) in enumerate(files.items()):
        (folder := scratch / f"part{number}").mkdir()
        try:
            parts[name] = _read_format(path, folder, options, limits)
        except InvalidInputError as error:
            if len(files) == 1:
                raise
            if error.code == "unsupported_format":
                raise not_one_table(list(files)) from None
            if error.code != "no_rows":
                raise error.reworded(f"In {quoted(name)}: {error.detail}") from None
    return parts


def _read_format(path: Path, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    file_format = identify(path)
    if file_format in ("parquet", "arrow", "arrow_stream"):
        return read_columnar(path, file_format, scratch, limits)
    if file_format in ("rds", "rdata"):
        return read_r_data(path, file_format, options, limits)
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
    if is_disk_full(error):
        return StorageFullError("storage_full", "The server has no disk space left to read the table.")
    if number in _OUR_FAULTS or not scratch.exists():
        return scratch_error(os.strerror(number or ENOENT))
    cause = str(error).partition("\n")[0].replace(str(scratch), "").replace(str(source), "the file")
    return InvalidInputError(
        "damaged_file", f"The file is damaged or cut short ({quoted(cause, 160)}). Export and send it again."
    )
