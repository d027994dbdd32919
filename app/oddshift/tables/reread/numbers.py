"""New cells as numbers: decimal marks, percentages, currencies and detection limits."""

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.tables.reread.cells import HELD_AS, Cells, FittedColumn
from oddshift.tables.summary import FRACTION
from oddshift.tables.values.detection_limits import LIMIT, without_limits
from oddshift.tables.values.numerals import UNIT, both_readings

# Plain numbers are fractions if none is above the first, and percentage points if one is above the second.
_LARGEST_FRACTION, _CLEARLY_POINTS = 1, 10


def _decimal_mark(as_fitted: FittedColumn, cells: Cells, shown: set[str]) -> str | None:
    """The mark by which to read 2.184 and 2,184, or None where the study and the new rows do not agree on one.

    `shown` are the marks that some cell of this column can only be read with.
    """
    fitted = as_fitted.column.decimal
    if cells.column is None:
        return fitted if shown <= {fitted} else None
    own = cells.options.decimal or cells.column.decimal
    # A point is the default, and shows in codes such as 250.1 too, so it needs this column's own word against a comma.
    if fitted == "," and own != "," and not cells.options.decimal:
        return "." if shown == {"."} else None
    return own or fitted


def _plain_numerals(as_fitted: FittedColumn, cells: Cells, text: pl.Series) -> pl.Series:
    point, comma = both_readings(text)
    is_number = (cells.distinct[HELD_AS] == "numbers").fill_null(False) & point.is_not_null()
    only = {".": ~is_number & comma.is_null() & point.is_not_null(), ",": point.is_null() & comma.is_not_null()}
    mark = _decimal_mark(as_fitted, cells, {mark for mark, flags in only.items() if flags.any()})
    if mark == ",":
        return point.zip_with(is_number, comma.fill_null(point))
    is_open = ~is_number & (point.cast(pl.Float64) != comma.cast(pl.Float64))
    if as_fitted.column.decimal is None and not only[","].any():
        is_open &= text.str.contains(",", literal=True)
    if mark is None and is_open.any():
        index, where = cells.first(is_open)
        remedy = "Send it as a JSON number, or upload the file with `decimal` set."
        raise as_fitted.ambiguous(where, point[index], comma[index], remedy)
    return point.fill_null(comma)


def _is_near_range(as_fitted: FittedColumn, numbers: pl.Series) -> pl.Series:
    low, high = as_fitted.column.minimum or 0, as_fitted.column.maximum or 0
    return numbers.is_between(low - abs(low) / 2, high + abs(high))


def _in_fitted_unit(as_fitted: FittedColumn, cells: Cells, plain: pl.Series, is_percentage: pl.Series) -> pl.Series:
    unit, numbers = as_fitted.column.unit, plain.cast(pl.Float64)
    if unit not in ("%", FRACTION) and not is_percentage.any():
        return numbers
    # Moving the point in the text gives the very number that the fraction would have been read as.
    hundredth = (plain + "e-2").cast(pl.Float64, strict=False).fill_null(numbers / 100)
    low, high = as_fitted.column.minimum, as_fitted.column.maximum
    largest, is_near = max(abs(low or 0), abs(high or 0)), _is_near_range(as_fitted, numbers)
    other = numbers * 100 if unit == "%" else hundredth
    is_other_near, is_plain = _is_near_range(as_fitted, other), unit not in ("%", FRACTION)
    if not is_plain:
        is_open, is_fraction = ~is_percentage & ~is_near & is_other_near, is_percentage & (unit == FRACTION)
    elif largest > _CLEARLY_POINTS:
        return numbers
    elif high is not None and largest <= _LARGEST_FRACTION:
        is_open, is_fraction = is_percentage & is_near & ~is_other_near, is_percentage
    else:
        is_open, is_fraction = is_percentage & (numbers != 0) & (is_near == is_other_near), is_percentage & ~is_near
    if is_open.any():
        index, where = cells.first(is_open)
        fitted = "" if high is None else f"The study's values run from {low:g} to {high:g}. "
        remedy = "Write it without the sign." if is_plain else "Write it with a % sign."
        raise as_fitted.ambiguous(where, f"{numbers[index]:g}", f"{other[index]:g}", fitted + remedy)
    return hundredth.zip_with(is_fraction.fill_null(False), numbers)


def read_numbers(as_fitted: FittedColumn, cells: Cells, text: pl.Series) -> pl.Series:
    """For each distinct cell. Null where `text` is, or is no number."""
    rule, fitted_unit = as_fitted.options.detection_limits or cells.options.detection_limits, as_fitted.column.unit
    if rule is None and (is_limit := text.str.contains(LIMIT)).any():
        raise InvalidInputError(
            "not_numeric",
            f"In column {quoted(as_fitted.column.name)}, {cells.first(is_limit)[1]}, a detection limit, and the study "
            "has no rule for those. Send a number, or upload the rows with `detection_limits` set.",
        )
    text, shares = without_limits(text, rule)
    units = text.str.extract(f"({UNIT})")
    if fitted_unit and (is_foreign := units != ("%" if fitted_unit == FRACTION else fitted_unit)).any():
        index, where = cells.first(is_foreign)
        raise as_fitted.ambiguous(where, f"in {units[index]}", f"in the study's {fitted_unit}", "Convert it.")
    truths = text.str.to_lowercase().replace_strict({"true": "1", "false": "0"}, default=None, return_dtype=pl.String)
    plain = _plain_numerals(as_fitted, cells, text).fill_null(truths)
    return _in_fitted_unit(as_fitted, cells, plain, (units == "%").fill_null(False)) * shares
