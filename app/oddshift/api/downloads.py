"""Tables and pages as responses."""

import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import polars as pl
from fastapi import Response
from fastapi.responses import HTMLResponse, StreamingResponse

from oddshift.notices import Notice
from oddshift.tables.outgoing import as_workbook, csv_chunks

PARQUET_TYPE = "application/vnd.apache.parquet"
CSV_CONTENT: dict[str, Any] = {"text/csv": {"schema": {"type": "string"}}}
PARQUET_CONTENT: dict[str, Any] = {PARQUET_TYPE: {"schema": {"type": "string", "format": "binary"}}}
WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
WORKBOOK_CONTENT: dict[str, Any] = {WORKBOOK_TYPE: {"schema": {"type": "string", "format": "binary"}}}


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def with_warnings(response: Response, warnings: Sequence[Notice]) -> Response:
    """A file has no place for them, so they go in headers: their codes, and then the whole of each as JSON."""
    if warnings:
        response.headers["Oddshift-Warnings"] = ",".join(dict.fromkeys(warning.code for warning in warnings))
        described = [{"code": warning.code, "message": warning.message} for warning in warnings]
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


def report_page(html: str) -> HTMLResponse:
    """A report runs no script and fetches nothing, and the browser is told to hold it to that."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})
