"""The two ways to read a column of new rows. Inline values and files both come through here."""

from collections.abc import Sequence

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import level_as_number, number_as_level
from oddshift.notices import Notice
from oddshift.tables.reread.cells import TEXT, Cells, FittedColumn
from oddshift.tables.reread.dates import read_days
from oddshift.tables.reread.labels import resolve_labels
from oddshift.tables.reread.matching import Matcher
from oddshift.tables.reread.numbers import read_numbers
from oddshift.tables.summary import FRACTION
from oddshift.tables.values.dates import as_days

_MAX_MAGNITUDE = 1e100


def needs_text(as_fitted: FittedColumn, cells: Cells) -> bool:
    """Whether the cells could mean something else to the study than their own source made of them."""
    fitted, own, typed = as_fitted.column, cells.column, cells.typed
    if typed is None or fitted.type == "category" or fitted.codes or fitted.unit in ("%", FRACTION):
        return True
    if fitted.type == "date" and not typed.dtype.is_temporal():
        return True
    if own is None:
        return False
    if own.unit or own.codes or own.value_labels or cells.options.detection_limits:
        return True
    if own.type == "date":
        return fitted.type != "date" or (own.date_order == "dmy" and as_fitted.options.date_order == "mdy")
    return fitted.decimal == "," and own.decimal != "," and own.held_as != "numbers"


def _meant(as_fitted: FittedColumn, cells: Cells, levels: Sequence[str], warnings: list[Notice]) -> pl.Series:
    text = as_fitted.without_markers(cells, cells.distinct[TEXT], levels)
    text = resolve_labels(as_fitted, cells, text, levels, warnings)
    return text.replace(list(as_fitted.chosen_markers(cells)), None) if as_fitted.column.codes else text


def as_numbers(as_fitted: FittedColumn, cells: Cells, warnings: list[Notice]) -> pl.Series:
    """Dates are days since 1970, and booleans 0 or 1."""
    column = as_fitted.column
    if cells.typed is not None and not needs_text(as_fitted, cells):
        numbers = as_days(cells.typed) if cells.typed.dtype.is_temporal() else cells.typed.cast(pl.Float64)
        if not (numbers.abs() > _MAX_MAGNITUDE).any():
            return numbers.set(as_fitted.is_missing_number(cells, numbers), None)
    text = _meant(as_fitted, cells, (), warnings)
    numbers = (read_days if column.type == "date" else read_numbers)(as_fitted, cells, text)
    is_wrong = text.is_not_null() & (numbers.is_null() | (numbers.is_finite() & (numbers.abs() > _MAX_MAGNITUDE)))
    if is_wrong.any():
        raise InvalidInputError(
            "not_numeric",
            f"'{column.name}' must be a {column.type}, but {cells.first(is_wrong)[1]}. Use null for a missing value.",
        )
    return cells.spread(numbers.set(as_fitted.is_missing_number(cells, numbers, bool(column.codes)), None))


def _numbered_levels(as_fitted: FittedColumn, cells: Cells, levels: Sequence[str], warnings: list[Notice]) -> pl.Series:
    """For numbers, dates or booleans that the study used as categories."""

    def key(number: float) -> float:
        return round(number, 8) if as_fitted.column.type == "date" else number

    numbers, level_of = as_numbers(as_fitted, cells, warnings), {key(level_as_number(level)): level for level in levels}
    spelt = {number: level_of.get(key(number)) or number_as_level(number) for number in numbers.drop_nulls().unique()}
    found = numbers.replace_strict(spelt, default=None, return_dtype=pl.String)
    if len(level_of) == len(levels) and not (numbers.abs() >= 2**53).any():
        return found
    # The number does not tell these levels apart, as with the codes 250.1 and 250.10, so their spelling does.
    written = cells.spread(cells.distinct[TEXT])
    is_told_apart = written.is_in(list(levels)) | (numbers.abs() >= 2**53)
    return written.zip_with((is_told_apart & numbers.is_not_null()).fill_null(False), found)


def as_levels(
    as_fitted: FittedColumn, cells: Cells, levels: Sequence[str], named: Sequence[str], warnings: list[Notice]
) -> pl.Series:
    """Each cell as the one of the study's `levels` that it means, or else of those `named`, or else as it stands."""
    if as_fitted.column.type != "category":
        return _numbered_levels(as_fitted, cells, levels, warnings)
    text = _meant(as_fitted, cells, levels, warnings)
    if len(strangers := text.filter(~text.is_in(list(levels))).unique()):
        known, others = Matcher(levels), Matcher(named)
        text = text.replace({cell: level for cell in strangers if (level := known.find(cell) or others.find(cell))})
    return cells.spread(text)
