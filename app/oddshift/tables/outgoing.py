"""Tables on their way to a spreadsheet, in which users' text must stay text."""

from collections.abc import Iterator
from io import BytesIO, RawIOBase
from itertools import chain
from typing import Any, Literal

import polars as pl
import xlsxwriter

from oddshift.errors import TooLargeError

_CSV_CELLS = 500_000
# Excel's own limit, less the headings; and what can be written in some seconds.
_SHEET_ROWS, _WORKBOOK_CELLS = 2**20 - 1, 3_000_000
_FORMULA_SIGNS = "=+-@＝＋－＠"
# So few cells are searched faster here than by Polars.
_FEW_CELLS = 100


def as_inert_text(cells: pl.Series) -> pl.Series:
    """Puts an apostrophe wherever a spreadsheet could see a formula begin, whichever separator it splits on."""
    is_number = cells.str.contains(r"^-[0-9]+(\.[0-9]+)?$").fill_null(True)
    return cells.zip_with(is_number, cells.str.replace_all(r"""(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])""", "${1}'${2}"))


def count_unsafe(cells: pl.Series) -> int:
    """How many cells `as_inert_text` changes."""
    if len(cells) <= _FEW_CELLS and set(_FORMULA_SIGNS).isdisjoint("".join(filter(None, cells.to_list()))):
        return 0
    return int((as_inert_text(cells) != cells).sum())


def with_inert_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(map(as_inert_text, table.select(pl.col(pl.String))))


def csv_chunks(table: pl.DataFrame, with_headings: bool = True) -> Iterator[str]:
    """Any text in the cells must have been through `as_inert_text`. Headings go through it here."""
    if with_headings:
        yield as_inert_text(pl.Series(table.columns)).to_frame().transpose().write_csv(include_header=False)
    for part in table.iter_slices(max(1, _CSV_CELLS // table.width)):
        yield part.write_csv(include_header=False)


class _Outbox(RawIOBase):
    """A file whose bytes are taken away as they are written."""

    def __init__(self) -> None:
        self._waiting = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._waiting += data
        return len(data)

    def taken(self) -> bytes:
        waiting, self._waiting = self._waiting, bytearray()
        return bytes(waiting)


def parquet_chunks(parts: Iterator[pl.DataFrame]) -> Iterator[bytes]:
    """One file, of parts that have the same columns. Polars cannot add to a file that it has begun."""
    # Late, since it is slow to import.
    import pyarrow.parquet as pq

    outbox, tables = _Outbox(), (part.to_arrow() for part in parts)
    first = next(tables)
    with pq.ParquetWriter(outbox, first.schema, compression="zstd", use_dictionary=False) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            yield outbox.taken()
    yield outbox.taken()


def file_chunks(parts: Iterator[pl.DataFrame], file_format: Literal["csv", "parquet"]) -> Iterator[bytes]:
    """One file of all the parts. The first is made now, so that a fault in it is raised before anything is written."""
    first = next(parts)
    alike = chain([first], (part.select(first.columns) for part in parts))
    if file_format == "parquet":
        return parquet_chunks(alike)
    return (
        chunk.encode() for index, part in enumerate(alike) for chunk in csv_chunks(with_inert_text(part), not index)
    )


def check_sheet_size(rows: int, columns: int = 1) -> None:
    if rows > (most := min(_SHEET_ROWS, _WORKBOOK_CELLS // columns)):
        raise TooLargeError("too_many_rows", f"A workbook of these is limited to {most:,} rows. Use Parquet or CSV.")


def as_workbook(table: pl.DataFrame) -> BytesIO:
    """Text goes into text cells, which a spreadsheet shows as they are and never runs."""
    check_sheet_size(table.height, table.width)
    buffer = BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.add_write_handler(str, lambda sheet, row, column, text, *_: sheet.write_string(row, column, text))
        for row, cells in enumerate(chain([table.columns], table.iter_rows())):
            sheet.write_row(row, 0, cells)
    return buffer
