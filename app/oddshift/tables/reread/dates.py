"""New cells as dates, counted in days since 1970."""

import polars as pl

from oddshift.estimation.columns import level_as_number
from oddshift.tables.reread.cells import Cells, Model
from oddshift.tables.values.dates import date_readings


def as_days(moments: pl.Series) -> pl.Series:
    return moments.cast(pl.Datetime("ms")).dt.epoch("ms") / 86_400_000


def read_days(model: Model, cells: Cells, text: pl.Series) -> pl.Series:
    """For each distinct cell. Null where `text` is, or is no date."""
    own_order = cells.column.date_order if cells.column else None
    order = own_order or model.column.date_order or model.options.date_order
    dmy, mdy = date_readings(text)
    # Nobody writes the month first with dots.
    is_open = (dmy != mdy) & (~text.str.contains(r"^\d+\.") | (order == "mdy"))
    usual, other = (mdy, dmy) if order == "mdy" else (dmy, mdy)
    is_contradicted = own_order is None and (usual.is_null() & other.is_not_null()).any()
    if is_open.any() and (order is None or is_contradicted):
        index, where = cells.first(is_open)
        remedy = "Write the year first, or upload the file with `date_order` set."
        raise model.ambiguous(where, f"{dmy[index]:%Y-%m-%d}", f"{mdy[index]:%Y-%m-%d}", remedy)
    days = as_days(usual.fill_null(other))
    # A count of days, or one of ISO 8601's rarer forms.
    rest = [None if cell is None else level_as_number(cell) for cell in text.set(days.is_not_null(), None)]
    return days.fill_null(pl.Series(rest, dtype=pl.Float64).fill_nan(None))
