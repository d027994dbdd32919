"""Excel workbooks. Cells become text, and are then laid out and typed like those of a CSV file."""

import re
import zipfile
from pathlib import Path

import fastexcel
import polars as pl

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.notices import Notice
from oddshift.tables.layout.header import HEAD_ROWS, find_header
from oddshift.tables.layout.outer_rows import trim_margins
from oddshift.tables.raw_table import ROW, RawTable, keys, no_rows
from oddshift.tables.summary import Reading, ReadOptions, TableLimits
from oddshift.tables.unpack.containers import check_expansion
from oddshift.tables.wording import quoted, quoted_list

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,4})([0-9]{1,10})["'][^<>]*(?<!/)>""")


def read_workbook(path: Path, file_format: str, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    if file_format == "xlsx":
        _check_xlsx(path, limits)
    # The library picks its parser by the extension.
    link = scratch / f"workbook.{file_format}"
    link.symlink_to(path.resolve())
    workbook = fastexcel.read_excel(link)
    sheet, cells = _choose_sheet(workbook, options.sheet)
    limits.check_shape(columns=cells.width)
    cells = _restore_digits(cells, _load(workbook, sheet, "float"))

    head = cells.head(HEAD_ROWS + (options.header_row or 0)).fill_null("").rows()
    header_row, warnings = find_header(head, options.header_row)
    limits.check_shape(rows=cells.height - header_row)
    if options.sheet is None and (others := [name for name in workbook.sheet_names if name != sheet]):
        warnings.append(
            Notice("other_sheets", f"Sheet {quoted(sheet)} was read. To read {quoted_list(others, 20)}, set `sheet`.")
        )
    raw = RawTable(
        cells.with_row_index(ROW, 1).slice(header_row).lazy(),
        list(head[header_row - 1]) if header_row else [""] * cells.width,
        cells.height - header_row,
        Reading(file_format, header_row=header_row, sheet=sheet),
        warnings,
    )
    trim_margins(raw)
    return raw


def _load(workbook: fastexcel.ExcelReader, sheet: str, dtype: fastexcel.DType) -> pl.DataFrame:
    cells = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
    cells.columns = keys(cells.width)
    return cells


def _choose_sheet(workbook: fastexcel.ExcelReader, wanted: str | None) -> tuple[str, pl.DataFrame]:
    """The sheet asked for, or else the first visible one that holds more than a column of remarks."""
    names = workbook.sheet_names
    if wanted is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        by_spelling = {name.strip().lower(): name for name in names}
        name = wanted if wanted in names else by_spelling.get(wanted.strip().lower(), by_number.get(wanted))
        if name is None:
            raise InvalidInputError(
                "invalid_option", f"`sheet` is {quoted(wanted)}, but the sheets are {quoted_list(names, 20)}."
            )
        return name, _load(workbook, name, "string")
    fallback = None
    for name in names:
        if workbook.load_sheet(name, n_rows=0).visible != "visible":
            continue
        cells = _load(workbook, name, "string")
        if cells.width > 1 and cells.height > 1:
            return name, cells
        if fallback is None and cells.height > 1:
            fallback = name, cells
    if fallback is None:
        raise no_rows()
    return fallback


def _restore_digits(cells: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """As text, the library rounds numbers to nine decimals and puts times of day on the last day of 1899."""

    def restored(key: str) -> pl.Expr:
        text, number = pl.col(key), pl.lit(numbers[key])
        was_rounded = text.cast(pl.Float64, strict=False) != number
        return pl.when(was_rounded).then(number.cast(pl.String)).otherwise(text.str.strip_prefix("1899-12-31 "))

    return cells.select(restored(key).alias(key) for key in cells.columns)


def _check_xlsx(path: Path, limits: TableLimits) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_expansion(size, path.stat().st_size, limits)
        if size > limits.max_workbook_bytes:
            raise _too_large(f"{limits.max_workbook_bytes:,} bytes unpacked")
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("a part of the workbook is not packed with Deflate")
            if member.filename.endswith(".xml") and _spanned_cells(archive, member) > limits.max_workbook_cells:
                raise _too_large(f"{limits.max_workbook_cells:,} cells from A1 to a sheet's last row and column")


def _spanned_cells(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """The library allocates the whole rectangle, so one value in a far corner would take gigabytes."""
    letters: set[bytes] = set()
    height, overlap = 0, b""
    with archive.open(member) as part:
        while block := part.read(2**20):
            if cells := _FILLED_CELL.findall(overlap + block):
                columns, rows = zip(*cells, strict=True)
                letters.update(columns)
                height = max(height, *map(int, set(rows)))
            overlap = block[-256:]
    widths = (sum((letter - 64) * 26**power for power, letter in enumerate(column[::-1])) for column in letters)
    return height * max(widths, default=0)


def _too_large(limit: str) -> TooLargeError:
    return TooLargeError("workbook_too_large", f"The workbook is over the limit of {limit}. Save the sheet as CSV.")
