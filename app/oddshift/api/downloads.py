"""Tables and pages as responses."""

from collections.abc import Iterator
from io import BytesIO
from typing import Any

import polars as pl
from fastapi import Response
from fastapi.responses import HTMLResponse, StreamingResponse

PARQUET_TYPE = "application/vnd.apache.parquet"
CSV_CONTENT: dict[str, Any] = {"text/csv": {"schema": {"type": "string"}}}
PARQUET_CONTENT: dict[str, Any] = {PARQUET_TYPE: {"schema": {"type": "string", "format": "binary"}}}
_CSV_CELLS = 500_000


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def as_inert_text(cells: pl.Series) -> pl.Series:
    """Puts an apostrophe wherever a spreadsheet could see a formula begin, whichever separator it splits on."""
    is_number = cells.str.contains(r"^-[0-9]+(\.[0-9]+)?$").fill_null(True)
    return cells.zip_with(is_number, cells.str.replace_all(r"""(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])""", "${1}'${2}"))


def csv_download(table: pl.DataFrame, name: str, headers: dict[str, str] | None = None) -> Response:
    """Any text in the cells must have been through `as_inert_text`. Headings go through it here."""

    def chunks() -> Iterator[str]:
        yield as_inert_text(pl.Series(table.columns)).to_frame().transpose().write_csv(include_header=False)
        for part in table.iter_slices(max(1, _CSV_CELLS // table.width)):
            yield part.write_csv(include_header=False)

    return StreamingResponse(chunks(), media_type="text/csv", headers=_attachment(f"{name}.csv") | (headers or {}))


def parquet_download(table: pl.DataFrame, name: str) -> Response:
    buffer = BytesIO()
    table.write_parquet(buffer)
    return Response(buffer.getbuffer(), media_type=PARQUET_TYPE, headers=_attachment(f"{name}.parquet"))


def report_page(html: str) -> HTMLResponse:
    """A report runs no script and fetches nothing, and the browser is told to hold it to that."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})
