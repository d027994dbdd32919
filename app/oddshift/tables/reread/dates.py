"""New cells as dates, counted in days since 1970."""

import polars as pl

from oddshift.estimation.columns import level_as_number
from oddshift.tables.reread.cells import Cells, FittedColumn
from oddshift.tables.values.dates import as_days, date_readings

# A larger number is a spreadsheet's count from 1900, or digits such as 20240115.
_MOST_DAYS = 36_500


def read_days(as_fitted: FittedColumn, cells: Cells, text: pl.Series) -> pl.Series:
    """For each distinct cell. Null where `text` is, or is no date."""
    own_order = cells.options.date_order or (cells.column.date_order if cells.column else None)
    order = own_order or as_fitted.column.date_order or as_fitted.options.date_order
    dmy, mdy = date_readings(text)
    # Nobody writes the month first with dots, unless they have said so.
    is_dotted = text.str.contains(r"^\d+\.").fill_null(False)
    is_month_first = (cells.options.date_order or as_fitted.options.date_order) == "mdy"
    dotted = mdy.fill_null(dmy) if is_month_first else dmy.fill_null(mdy)
    dmy, mdy = dotted.zip_with(is_dotted, dmy), dotted.zip_with(is_dotted, mdy)
    usual, other = (mdy, dmy) if order == "mdy" else (dmy, mdy)
    is_open, shows_other = dmy != mdy, (usual.is_null() & other.is_not_null()).any()
    is_contradicted = own_order is None and (shows_other or cells.file_date_order not in (None, order))
    if is_open.any() and (order is None or is_contradicted):
        index, where = cells.first(is_open)
        remedy = "Write the year first, or upload the file with `date_order` set."
        raise as_fitted.ambiguous(where, f"{dmy[index]:%Y-%m-%d}", f"{mdy[index]:%Y-%m-%d}", remedy)
    days = as_days(usual.fill_null(other))
    # A count of days, or one of ISO 8601's rarer forms.
    rest = [None if cell is None else level_as_number(cell) for cell in text.set(days.is_not_null(), None)]
    counted = pl.Series(rest, dtype=pl.Float64).fill_nan(None)
    return days.fill_null(counted.set((counted.abs() > _MOST_DAYS).fill_null(False), None))
