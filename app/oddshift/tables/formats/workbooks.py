"""Excel workbooks. Cells become text, and are then laid out and typed like those of a CSV file."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import fastexcel
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.tables.formats.sheet_choice import Outline, data_sheet
from oddshift.tables.formats.xlsx_parts import SheetCells, copy_if_dated_from_1904, survey_sheets
from oddshift.tables.layout.header import (
    before_repeat,
    find_header,
    head_rows,
    is_word,
    numeric_columns,
    repeated_header,
)
from oddshift.tables.layout.outer_rows import trim_margins
from oddshift.tables.raw_table import ROW, ColumnHints, RawTable, in_sheet, keys, no_rows
from oddshift.tables.summary import Reading, ReadOptions, TableLimits
from oddshift.tables.values.numerals import TYPED_FRACTION

# A sheet is refused where its rectangle is both this large and this many times its cells.
_SPARSE_SPAN, _SPARSE_RATIO = 3_000_000, 100


class _Workbook:
    def __init__(self, path: Path, file_format: str, scratch: Path, limits: TableLimits) -> None:
        self.surveys = survey_sheets(path, limits) if file_format == "xlsx" else {}
        # The library picks its parser by the extension.
        named = scratch / f"workbook.{file_format}"
        is_from_1904 = file_format == "xlsx" and copy_if_dated_from_1904(path, named)
        if not is_from_1904:
            named.symlink_to(path.resolve())
        self.day_zero = "1904-01-01 " if is_from_1904 else "1899-12-31 "
        self._reader = fastexcel.read_excel(named)
        self.names = self._reader.sheet_names
        self._latest: tuple[str, str, fastexcel.ExcelSheet] | None = None

    def _is_sparse(self, name: str) -> bool:
        survey = self.surveys.get(name, SheetCells())
        return survey.span > max(_SPARSE_SPAN, _SPARSE_RATIO * survey.filled.total())

    def open(self, name: str, dtype: fastexcel.DType = "string") -> fastexcel.ExcelSheet:
        if self._is_sparse(name):
            survey = self.surveys[name]
            raise InvalidInputError(
                "stray_cell",
                f"Sheet {quoted(name)} has {survey.filled.total():,} cells, yet reaches row {survey.last_row:,} and "
                f"column {max(survey.filled) + 1:,}. Delete what lies far from the table (Ctrl+End goes there), or "
                "set `sheet`.",
            )
        # The sheet that was looked at last is usually the one that is read.
        if self._latest is None or self._latest[:2] != (name, dtype):
            self._latest = name, dtype, self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)
        return self._latest[2]

    def outlines(self) -> Iterator[Outline]:
        """Of the visible sheets. One that is too sparse to open is judged by its survey."""
        for name in self.names:
            if self._is_sparse(name):
                survey = self.surveys[name]
                numeric = sum(2 * survey.text[column] < count for column, count in survey.filled.items())
                yield Outline(name, max(2, *survey.filled.values()), max(2, len(survey.filled)), numeric)
                continue
            try:
                sheet = self.open(name)
            except fastexcel.CalamineError:
                # A chart on a sheet of its own has no cells to open.
                if name in self.surveys and not self.surveys[name].filled:
                    continue
                raise
            if sheet.visible == "visible" and sheet.width:
                rows = sheet.to_polars().tail(head_rows(sheet.width)).fill_null("").rows()
                yield Outline(name, sheet.height, sheet.width, len(numeric_columns(rows)))


def _choose_sheet(workbook: _Workbook, wanted: str | None) -> str:
    """The name of the sheet asked for, or else of the one that holds the data."""
    names = workbook.names
    if wanted is None:
        name = data_sheet(workbook.outlines())
        if name is None:
            raise InvalidInputError(
                "no_rows", f"No visible sheet has data rows. The sheets are {listed(names, 20)}; set `sheet` for one."
            ).mended_by("/sheet")
        return name
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_spelling = {name.strip().lower(): name for name in names}
    name = wanted if wanted in names else by_spelling.get(wanted.strip().lower(), by_number.get(wanted))
    if name is None:
        raise InvalidInputError(
            "invalid_option", f"`sheet` is {quoted(wanted)}, but the sheets are {listed(names, 20)}."
        ).mended_by("/sheet")
    return name


def _cells(workbook: _Workbook, sheet: fastexcel.ExcelSheet, head: int) -> pl.DataFrame:
    """As text, the library rounds numbers to nine decimals and puts times of day on the calendar's first day."""
    texts = sheet.to_polars().get_columns()
    is_kept = pl.int_range(len(texts[0]), eager=True) < head
    for text in texts:
        is_kept |= text.is_not_null()
    columns = {ROW: is_kept.arg_true() + 1}
    for key, text, number in zip(keys(len(texts)), texts, workbook.open(sheet.name, "float").to_polars(), strict=True):
        text, number = text.filter(is_kept), number.filter(is_kept)
        was_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        text = text.str.strip_prefix(workbook.day_zero)
        columns[key] = number.cast(pl.String).zip_with(was_rounded, text) if was_rounded.any() else text
    return pl.DataFrame(columns)


def _hints(survey: SheetCells | None, position: int, text: pl.Series, rows: pl.Series, header_row: int) -> ColumnHints:
    if survey is None:
        return ColumnHints(held_as="numbers")
    is_text = 2 * (survey.text[position] - bool(header_row)) > survey.filled[position] - bool(header_row)
    hints = ColumnHints(held_as="text" if is_text else "numbers")
    words_above = sum(map(is_word, text.head(header_row).drop_nulls()))
    hints.has_only_numbers = bool(survey.filled) and survey.text[position] <= words_above
    if survey.filled and not hints.has_only_numbers:
        # Some fractions are typed if there are too few text cells to account for them all.
        fractions = text.str.contains(TYPED_FRACTION).sum()
        words = text.count() - text.cast(pl.Float64, strict=False).count()
        hints.has_typed_fractions = survey.text[position] - words < fractions
    if shown := survey.percentages.get(position):
        is_shown = rows.is_in(shown) & text.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        cells = zip(rows.filter(is_shown), text.filter(is_shown), strict=True)
        hints.percentages = {row: f"{Decimal(number).scaleb(2):f}%" for row, number in cells}
    return hints


def _without_repeats(body: pl.DataFrame, names: Sequence[str], warnings: list[Notice]) -> pl.DataFrame:
    repeats = body if len(names) > 1 and any(map(is_word, names)) else body.clear()
    for key, name in zip(keys(len(names)), names, strict=True):
        if (repeats := repeats.filter(repeats[key].fill_null("") == name)).is_empty():
            return body
    warnings.append(repeated_header(repeats[ROW].to_list()))
    return body.filter(~body[ROW].is_in(repeats[ROW].implode()))


def read_workbook(path: Path, file_format: str, scratch: Path, options: ReadOptions, limits: TableLimits) -> RawTable:
    workbook = _Workbook(path, file_format, scratch, limits)
    name = _choose_sheet(workbook, options.sheet)
    others = [other for other in workbook.names if other != name]
    try:
        raw = _read_sheet(workbook, name, file_format, options, limits)
    except InvalidInputError as error:
        raise in_sheet(error, name, others) from None
    raw.other_sheets = others
    if options.sheet is None and others:
        message = f"Sheet {quoted(name)} was read. To read {listed(others, 20)}, set `sheet`."
        raw.warnings.append(Notice("other_sheets", message, Remedy("/sheet")))
    return raw


def _read_sheet(
    workbook: _Workbook, name: str, file_format: str, options: ReadOptions, limits: TableLimits
) -> RawTable:
    sheet = workbook.open(name)
    if not sheet.width:
        raise no_rows()
    limits.check_shape(columns=sheet.width)
    cells = _cells(workbook, sheet, count := head_rows(sheet.width) + (options.header_row or 0))
    head = cells.head(count).drop(ROW).fill_null("").rows()
    header_row, warnings = find_header(before_repeat(head), options.header_row)
    limits.check_shape(rows=cells.height - header_row)
    survey, columns = workbook.surveys.get(sheet.name), zip(keys(sheet.width), sheet.selected_columns, strict=True)
    body = cells.slice(header_row)
    raw = RawTable(
        (_without_repeats(body, head[header_row - 1], warnings) if header_row else body).lazy(),
        list(head[header_row - 1]) if header_row else [""] * sheet.width,
        cells.height - header_row,
        Reading(file_format, header_row=header_row, sheet=sheet.name),
        warnings,
        {key: _hints(survey, info.absolute_index, cells[key], cells[ROW], header_row) for key, info in columns},
    )
    trim_margins(raw)
    return raw
