"""Writes tables as other programs save them."""

import gzip
import io
import struct
import tempfile
import zipfile
from datetime import date
from pathlib import Path

import polars as pl
import pyreadstat
import xlsxwriter


def saved(table, method, **options):
    buffer = io.BytesIO()
    getattr(table, f"write_{method}")(buffer, **options)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(table, formats=None, corner=(0, 0), **options):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd", "in_memory": True, **options}) as book:
        sheet = book.add_worksheet()
        for position, series in enumerate(table, corner[1]):
            shown = (formats or {}).get(series.name)
            sheet.write(corner[0], position, series.name)
            sheet.write_column(
                corner[0] + 1, position, series.to_list(), shown and book.add_format({"num_format": shown})
            )
    return buffer.getvalue()


def statistical(table, ending="dta", **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{ending}")(table, path := Path(folder, "table"), **options)
        return path.read_bytes()


# R's serialisation, written out here so that the library that reads it is tested against something else.
_NIL, _NA = struct.pack(">i", 254), -(2**31)


def _string(text):
    if text is None:
        return struct.pack(">ii", 9, -1)
    return struct.pack(">ii", 9 | 8 << 12, len(text.encode())) + text.encode()


def r_pairs(named):
    symbols = (struct.pack(">ii", 2 | 1 << 10, 1) + _string(name) + value for name, value in named.items())
    return b"".join(symbols) + _NIL


def r_vector(kind, values, **attributes):
    code, item = {
        "logical": (10, lambda value: struct.pack(">i", _NA if value is None else value)),
        "integer": (13, lambda value: struct.pack(">i", _NA if value is None else value)),
        "double": (14, lambda value: struct.pack(">d", float("nan") if value is None else value)),
        "character": (16, _string),
        "list": (19, bytes),
    }[kind]
    named = {
        name.strip("_").replace("row_", "row."): value if isinstance(value, bytes) else r_vector("character", value)
        for name, value in attributes.items()
    }
    flags = code | bool(named) << 9 | ("class" in named) << 8
    return struct.pack(">ii", flags, len(values)) + b"".join(map(item, values)) + (r_pairs(named) if named else b"")


def _r_column(series):
    if series.dtype == pl.Date:
        return r_vector("double", [day and (day - date(1970, 1, 1)).days for day in series], class_=["Date"])
    kinds = {pl.String: "character", pl.Boolean: "logical", pl.Int64: "integer", pl.Float64: "double"}
    return r_vector(kinds[series.dtype], series.to_list())


def r_frame(columns, rows):
    numbered = r_vector("integer", [None, -rows])
    return r_vector(
        "list", list(columns.values()), names=list(columns), row_names=numbered, class_=["tbl", "data.frame"]
    )


def r_file(content, magic=b""):
    return gzip.compress(magic + b"X\n" + struct.pack(">iiii", 3, 0x40300, 0x30500, 5) + b"UTF-8" + content)


def rds(table):
    return r_file(r_frame({series.name: _r_column(series) for series in table}, len(table)))
