"""Tables and pages as responses."""

import json
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any, Literal

import polars as pl
from fastapi import Response
from fastapi.responses import HTMLResponse, StreamingResponse

from oddshift.notices import Notice
from oddshift.schemas import common
from oddshift.schemas.common import Closed
from oddshift.tables.outgoing import as_workbook, csv_chunks, file_chunks, with_inert_text

PARQUET_TYPE = "application/vnd.apache.parquet"
CSV_CONTENT: dict[str, Any] = {"text/csv": {"schema": {"type": "string"}}}
PARQUET_CONTENT: dict[str, Any] = {PARQUET_TYPE: {"schema": {"type": "string", "format": "binary"}}}
WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
WORKBOOK_CONTENT: dict[str, Any] = {WORKBOOK_TYPE: {"schema": {"type": "string", "format": "binary"}}}
_FIGURE_TYPES = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}
# A generated client reads only the types that it knows, so the bytes are also declared as such.
FIGURE_CONTENT: dict[str, Any] = {
    media_type: {"schema": {"type": "string", "format": "binary"}}
    for media_type in ("application/octet-stream", *_FIGURE_TYPES.values())
}
_NO_SCRIPTS = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
TABLE_FILES = CSV_CONTENT | PARQUET_CONTENT
# Proxies refuse an answer whose headers pass 4 KB together.
_LONGEST_DETAILS = 3000


class TableFormat(Closed):
    format: Literal["csv", "parquet"] = "csv"


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def with_warnings(response: Response, warnings: Sequence[Notice | common.Notice]) -> Response:
    """A file has no place for them, so they go in headers: their codes, and then as many as fit in full, as JSON."""
    if warnings:
        response.headers["Oddshift-Warnings"] = ",".join(dict.fromkeys(warning.code for warning in warnings))
        described = [{"code": warning.code, "message": warning.message} for warning in warnings]
        while len(json.dumps(described)) > _LONGEST_DETAILS:
            described.pop()
        response.headers["Oddshift-Warning-Details"] = json.dumps(described)
    return response


def csv_download(table: pl.DataFrame, name: str) -> Response:
    """Any text in the cells must have been through `as_inert_text`."""
    return StreamingResponse(csv_chunks(table), media_type="text/csv", headers=attachment(f"{name}.csv"))


def parquet_download(table: pl.DataFrame, name: str) -> Response:
    buffer = BytesIO()
    table.write_parquet(buffer)
    return Response(buffer.getbuffer(), media_type=PARQUET_TYPE, headers=attachment(f"{name}.parquet"))


def workbook_download(table: pl.DataFrame, name: str) -> Response:
    return Response(as_workbook(table).getbuffer(), media_type=WORKBOOK_TYPE, headers=attachment(f"{name}.xlsx"))


def table_download(table: pl.DataFrame, name: str, file_format: Literal["csv", "parquet", "xlsx"]) -> Response:
    """Any table as a file, in which text stays text."""
    if file_format == "csv":
        return csv_download(with_inert_text(table), name)
    return parquet_download(table, name) if file_format == "parquet" else workbook_download(table, name)


def streamed_download(parts: Iterator[pl.DataFrame], name: str, file_format: Literal["csv", "parquet"]) -> Response:
    """A table that is sent a part at a time. The first is made now, so that what is wrong with it can be answered.

    A later fault breaks the connection off, so that no client takes the file for whole.
    """
    media_type = "text/csv" if file_format == "csv" else PARQUET_TYPE
    headers = attachment(f"{name}.{file_format}")
    return StreamingResponse(file_chunks(parts, file_format), media_type=media_type, headers=headers)


def figure_download(content: bytes, name: str, file_format: str) -> Response:
    headers = attachment(f"{name}.{file_format}") | _NO_SCRIPTS
    return Response(content, media_type=_FIGURE_TYPES[file_format], headers=headers)


def report_page(html: str) -> HTMLResponse:
    """A report runs no script and fetches nothing, and the browser is told to hold it to that."""
    return HTMLResponse(html, headers=_NO_SCRIPTS)
