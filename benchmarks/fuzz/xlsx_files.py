"""Workbooks from two writers, with their XML spelt in other ways or damaged. The reference is openpyxl."""

import io
import random
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

import openpyxl
import xlsxwriter

from benchmarks.fuzz.cases import Case, Table, damaged, difference, random_table

_SHEET = "xl/worksheets/sheet1.xml"
_INSERTS = [b"<", b">", b'"', b"/", b"</c>", b"</row>", b"<c>", b"&", b"9", b"A", b' t="s"', b"<!--"]
_UNTYPED_CELL = re.compile(rb'<c((?: [rs]="\w+")*)><v>([^<]+)</v>')
_RESPELLINGS: list[Callable[[bytes], bytes]] = [
    lambda xml: re.sub(rb'<c r="(\w+)"([^>]*?)(/?)>', rb"<c\2 r='\1'\3>", xml),
    lambda xml: re.sub(rb"<(c|row) ", rb"\n  <\1\n   ", xml),
    lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b'xmlns="', b'xmlns:x="'),
    lambda xml: re.sub(rb"<dimension [^>]*>", b"", xml),
    lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', xml),
]


def _by_xlsxwriter(draw: random.Random, table: Table) -> bytes:
    buffer, top, left = io.BytesIO(), draw.choice([0, 0, 2]), draw.choice([0, 0, 1, 27])
    settings = {"default_date_format": "yyyy-mm-dd", "in_memory": True, "date_1904": draw.random() < 0.2}
    with xlsxwriter.Workbook(buffer, settings) as book:
        sheet, percentage = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        for position, (name, values) in enumerate(table.items(), left):
            is_percentage = isinstance(values[0], float) and draw.random() < 0.3
            sheet.write(top, position, name)
            sheet.write_column(top + 1, position, values, percentage if is_percentage else None)
    return buffer.getvalue()


def _by_openpyxl(rows: list[Any]) -> bytes:
    buffer, book = io.BytesIO(), openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in book.active.iter_rows():
        for cell in cells:
            # Text that begins with = would be written as a formula.
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    book.save(buffer)
    return buffer.getvalue()


def _with_part(content: bytes, choose: Callable[[list[str]], str], change: Callable[[bytes], bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new:
        part = choose(old.namelist())
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return buffer.getvalue()


def _rows(content: bytes) -> list[list[Any]]:
    with warnings.catch_warnings(action="ignore"):
        sheet = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets[0]
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def _reference_table(content: bytes) -> Table:
    rows = [row for row in _rows(content) if any(cell is not None for cell in row)]
    return {
        name: [value.date() if isinstance(value, datetime) else value for value in values]
        for name, *values in zip(*rows, strict=True)
        if name is not None
    }


def _as_text_unless_number(cell: re.Match[bytes]) -> bytes:
    """Some programs write text in a cell that has no type. The reader keeps it, where the reference refuses."""
    try:
        float(cell[2])
    except ValueError:
        return b'<c%s t="str"><v>%s</v>' % (cell[1], cell[2])
    return cell[0]


def _references(content: bytes) -> Iterator[bytes]:
    try:
        typed = _with_part(content, lambda _: _SHEET, lambda xml: _UNTYPED_CELL.sub(_as_text_unless_number, xml))
        plain = _by_openpyxl(_rows(typed))
    except Exception:  # It refuses a damaged file in many ways.
        return
    yield plain


def make(draw: random.Random, is_damaged: bool) -> Case:
    table = random_table(draw)
    if draw.random() < 0.7:
        content = _by_xlsxwriter(draw, table)
    else:
        content = _by_openpyxl([list(table), *zip(*table.values(), strict=True)])
    if not is_damaged:
        if draw.random() < 0.5:
            content = _with_part(content, lambda _: _SHEET, draw.choice(_RESPELLINGS))
        assert difference(_reference_table(content), table) is None
        return Case(content, table)

    def any_part(names: list[str]) -> str:
        return draw.choice([_SHEET] * 4 + [name for name in names if name.startswith("xl/") and "theme" not in name])

    if draw.random() < 0.15:
        broken = content[:4] + damaged(draw, content[4:])
    else:
        # Once only, since harmless damage that the reference refuses would hide what it makes of the rest.
        broken = _with_part(content, any_part, lambda xml: damaged(draw, xml, _INSERTS, most=1))
    return Case(broken, table, {}, lambda: _references(broken), may_be_called_damaged=True, rounding=1e-15)
