"""What an xlsx file's own XML says and the library does not: a sheet's extent, its cells' formats, and its calendar."""

import re
import shutil
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from oddshift.errors import TooLargeError
from oddshift.tables.summary import TableLimits
from oddshift.tables.unpack.containers import check_expansion

_BLOCK = 2**20
_WORKBOOK = "xl/workbook.xml"
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=\s)(?=[^<>]*?\sr=["']([A-Z]{1,4})([0-9]{1,10})["'])"""
    rb"""(?=(?:[^<>]*?\ss=["']([0-9]+))?)(?=(?:[^<>]*?\st=["'](\w+))?)[^<>]*(?<!/)>"""
)
_VALUE_BEGINS = rb"""["'][^<>]*(?<!/)>\s*<(?:\w+:)?v>"""
# The library reads a position of shared text that is no small number as 0, and any truth value but 0 as true.
_MISREAD_VALUE = re.compile(
    rb"""t=["'](?:s%s(?![0-9]{0,10}<)|b%s(?!(?:0|1|true|)<))[^<]+<""" % (_VALUE_BEGINS, _VALUE_BEGINS)
)
# Longer than any one tag.
_OVERLAP = 1024
_HOLDS_CELLS = re.compile(r"(?i)/(worksheets/[^/]+|sharedStrings)\.xml$")
# Those of the standard, and any in a namespace of its own.
_STYLE_ATTRIBUTE = re.compile(r"(numFmt|font|fill|border|xf)Id|quotePrefix|pivotButton|apply\w+|\{.*")
_BUILT_IN_PERCENTAGES = {"9", "10"}
_NUMBER_TYPES = (b"", b"n")
_TEXT_TYPES = (b"s", b"str", b"inlineStr")
_OTHER_TYPES = (b"b", b"d", b"e")

# A cell's column in letters, its row, its style and its type.
_Cell = tuple[bytes, bytes, bytes, bytes]


@dataclass
class SheetCells:
    """Columns count from 0, and rows from 1."""

    filled: Counter[int] = field(default_factory=Counter)
    text: Counter[int] = field(default_factory=Counter)
    percentages: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    last_row: int = 0

    @property
    def span(self) -> int:
        return self.last_row * (max(self.filled, default=-1) + 1)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(archive.read(part)).findall(path) if part in archive.namelist() else []


@dataclass(frozen=True)
class _Styles:
    """How many styles the workbook has, and the numbers of those that show a percentage."""

    count: int
    percentages: set[bytes]


def _check_formats(customs: list[ElementTree.Element], styles: list[ElementTree.Element]) -> None:
    """The library takes a number format that it cannot read for none, which turns dates into serial numbers."""
    for custom in customs:
        if not custom.get("numFmtId", "").isdigit() or "formatCode" not in custom.attrib:
            raise ValueError("a number format lacks its number or its code")
    for style in styles:
        has_unknown_attribute = any(not _STYLE_ATTRIBUTE.fullmatch(name) for name in style.attrib)
        # A style may leave its number format out, but beside an unknown attribute that looks like damage.
        number_format = style.get("numFmtId", "" if has_unknown_attribute else "0")
        if not number_format.isdigit():
            raise ValueError("a style's number format cannot be read")


def _styles(archive: zipfile.ZipFile) -> _Styles:
    customs = _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    _check_formats(customs, styles)

    formats = set(_BUILT_IN_PERCENTAGES)
    for custom in customs:
        # A sign in quotes or after a backslash is only printed, and does not multiply by 100.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId", ""))
    percentages = {b"%d" % index for index, style in enumerate(styles) if style.get("numFmtId") in formats}
    return _Styles(len(styles), percentages)


def _check_cells(styles_and_types: set[tuple[bytes, bytes]], styles: _Styles) -> None:
    """The library guesses at a type or a style that it does not know, and only its style makes a number a date."""
    for style, kind in styles_and_types:
        if kind not in (*_NUMBER_TYPES, *_TEXT_TYPES, *_OTHER_TYPES):
            raise ValueError("a cell has a type that does not exist")
        if kind in _NUMBER_TYPES and style and 0 < styles.count <= int(style):
            raise ValueError("a cell has a style that the workbook lacks")


def _check_part(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """The library passes over broken XML, and with it the cells that are there."""
    parser, recent = expat.ParserCreate(), b""
    with archive.open(member) as part:
        while block := part.read(_BLOCK):
            parser.Parse(block)
            recent = recent[-_OVERLAP:] + block
            if _MISREAD_VALUE.search(recent):
                raise ValueError("a cell's value does not suit its type")
    parser.Parse(b"", True)


def _filled_cells(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[list[_Cell]]:
    """A block of the file at a time. A tag that is cut by a block's end waits for the next."""
    pending = b""
    with archive.open(member) as part:
        while block := part.read(_BLOCK):
            pending += block
            end = pending.rfind(b">") + 1
            yield _FILLED_CELL.findall(pending, 0, end)
            pending = pending[end:][-_OVERLAP:]


def _count(sheet: SheetCells, cells: list[_Cell], styles: _Styles) -> None:
    sheet.last_row = max([sheet.last_row, *map(int, {row for _, row, _, _ in cells})])
    for (letters, kind), count in Counter((letters, kind) for letters, _, _, kind in cells).items():
        sheet.filled[_column(letters)] += count
        if kind in _TEXT_TYPES:
            sheet.text[_column(letters)] += count
    if styles.percentages:
        for letters, row, style, kind in cells:
            if style in styles.percentages and kind in _NUMBER_TYPES:
                sheet.percentages[_column(letters)].append(int(row))


def _scan(archive: zipfile.ZipFile, member: zipfile.ZipInfo, styles: _Styles) -> SheetCells:
    holds_cells = _HOLDS_CELLS.search(member.filename)
    if holds_cells:
        _check_part(archive, member)
    sheet = SheetCells()
    for cells in _filled_cells(archive, member):
        if holds_cells:
            _check_cells({(style, kind) for _, _, style, kind in cells}, styles)
        _count(sheet, cells, styles)
    return sheet


def _too_large(limit: str) -> TooLargeError:
    return TooLargeError("workbook_too_large", f"The workbook is over the limit of {limit}. Save the sheet as CSV.")


def survey_sheets(path: Path, limits: TableLimits) -> dict[str, SheetCells]:
    """By name. The library allocates a sheet's whole rectangle, so the limits are checked here, before it starts."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_expansion(size, path.stat().st_size, limits)
        if size > limits.max_workbook_bytes:
            raise _too_large(f"{limits.max_workbook_bytes:,} bytes unpacked")
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.infolist()):
            raise ValueError("a part of the workbook is not packed with Deflate")
        styles = _styles(archive)
        parts = {m.filename: _scan(archive, m, styles) for m in archive.infolist() if m.filename.endswith(".xml")}
        if any(part.span > limits.max_workbook_cells for part in parts.values()):
            raise _too_large(f"{limits.max_workbook_cells:,} cells from A1 to a sheet's last row and column")
        links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
        targets = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links
        }
        sheets = {}
        for sheet in _elements(archive, _WORKBOOK, "{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            sheets[sheet.get("name", "")] = parts.get(targets.get(link, ""), SheetCells())
        return sheets


def copy_if_dated_from_1904(path: Path, target: Path) -> bool:
    """Excel repeats the element that says so in an extension, without the flag, and the library believes the last."""
    with zipfile.ZipFile(path) as archive:
        workbook = archive.read(_WORKBOOK)
        if not re.search(rb"""\sdate1904=["'](1|true)["']""", workbook):
            return False
        with zipfile.ZipFile(target, "w") as copy:
            copy.writestr(_WORKBOOK, re.sub(rb"(?s)<(\w+:)?extLst\b.*</(\w+:)?extLst>", b"", workbook))
            for name in set(archive.namelist()) - {_WORKBOOK}:
                with archive.open(name) as old, copy.open(name, "w", force_zip64=True) as new:
                    shutil.copyfileobj(old, new)
    return True
