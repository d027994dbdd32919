"""Tables and pages as responses."""

from collections.abc import Iterator
from io import BytesIO
from itertools import chain
from typing import Any

import polars as pl
import xlsxwriter
from fastapi import Response
from fastapi.responses import HTMLResponse, StreamingResponse

from oddshift.errors import TooLargeError

PARQUET_TYPE = "application/vnd.apache.parquet"
CSV_CONTENT: dict[str, Any] = {"text/csv": {"schema": {"type": "string"}}}
PARQUET_CONTENT: dict[str, Any] = {PARQUET_TYPE: {"schema": {"type": "string", "format": "binary"}}}
WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
WORKBOOK_CONTENT: dict[str, Any] = {WORKBOOK_TYPE: {"schema": {"type": "string", "format": "binary"}}}
_CSV_CELLS = 500_000
# Excel's own limit, less the headings; and what can be written in some seconds.
_SHEET_ROWS, _WORKBOOK_CELLS = 2**20 - 1, 3_000_000


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def as_inert_text(cells: pl.Series) -> pl.Series:
    """Puts an apostrophe wherever a spreadsheet could see a formula begin, whichever separator it splits on."""
    is_number = cells.str.contains(r"^-[0-9]+(\.[0-9]+)?$").fill_null(True)
    return cells.zip_with(is_number, cells.str.replace_all(r"""(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])""", "${1}'${2}"))


def csv_download(table: pl.DataFrame, name: str) -> Response:
    """Any text in the cells must have been through `as_inert_text`. Headings go through it here."""

    def chunks() -> Iterator[str]:
        yield as_inert_text(pl.Series(table.columns)).to_frame().transpose().write_csv(include_header=False)
        for part in table.iter_slices(max(1, _CSV_CELLS // table.width)):
            yield part.write_csv(include_header=False)

    return StreamingResponse(chunks(), media_type="text/csv", headers=_attachment(f"{name}.csv"))


def parquet_download(table: pl.DataFrame, name: str) -> Response:
    buffer = BytesIO()
    table.write_parquet(buffer)
    return Response(buffer.getbuffer(), media_type=PARQUET_TYPE, headers=_attachment(f"{name}.parquet"))


def workbook_download(table: pl.DataFrame, name: str) -> Response:
    """Text goes into text cells, which a spreadsheet shows as they are and never runs."""
    if table.height > (most := min(_SHEET_ROWS, _WORKBOOK_CELLS // table.width)):
        raise TooLargeError("too_many_rows", f"A workbook of these is limited to {most:,} rows. Use Parquet or CSV.")
    buffer = BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.add_write_handler(str, lambda sheet, row, column, text, *_: sheet.write_string(row, column, text))
        for row, cells in enumerate(chain([table.columns], table.iter_rows())):
            sheet.write_row(row, 0, cells)
    return Response(buffer.getbuffer(), media_type=WORKBOOK_TYPE, headers=_attachment(f"{name}.xlsx"))


def report_page(html: str) -> HTMLResponse:
    """A report runs no script and fetches nothing, and the browser is told to hold it to that."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})
