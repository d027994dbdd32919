"""A time column as numbers that rise with time, however it is written."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from oddshift.estimation.columns import Floats, level_as_number
from oddshift.services.datasets.table import StoredTable, as_categories_of, to_column

Time = int | float | str

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>\d{4})"


def _month(year: int, part: str) -> float:
    month = int(part) if part.isdigit() else _MONTHS.index(part[:3].lower()) + 1
    return date(year, month, 1).year * 12 + month


def _quarter(year: int, part: str) -> float:
    return year * 4 + int(part)


def _week(year: int, part: str) -> float:
    return date.fromisocalendar(year, int(part), 1).toordinal() // 7


# Each counts in its own unit: months, quarters or weeks.
_SPELLINGS: tuple[tuple[str, Callable[[int, str], float]], ...] = (
    (rf"{_YEAR}(?:[-/]|-?M)(?P<part>\d\d?)", _month),
    (rf"(?P<part>\d\d?|[a-z]{{3,9}})[-/ ]{_YEAR}", _month),
    (rf"{_YEAR}[- ]?Q(?P<part>[1-4])", _quarter),
    (rf"Q(?P<part>[1-4])[-/ ]?{_YEAR}", _quarter),
    (rf"{_YEAR}-?W(?P<part>\d\d?)", _week),
)


def shown(value: date | float | str | None) -> Time:
    """A time, or a subject's name, as a message or a result gives it."""
    if value is None:
        return "no time"
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, str):
        return value
    return int(value) if float(value).is_integer() else value


@dataclass(frozen=True)
class Times:
    """`values` are NaN where the cell is blank or names no time. `cells` are what is shown of each."""

    values: Floats
    cells: pl.Series

    def shown(self, row: int) -> Time:
        return shown(self.cells[int(row)])


def _calendar_count(level: str, pattern: str, count: Callable[[int, str], float]) -> float:
    if found := re.fullmatch(pattern, level.strip(), re.IGNORECASE):
        with suppress(ValueError):
            return count(int(found["year"]), found["part"])
    return np.nan


def _in_given_order(levels: tuple[str, ...], order: list[str]) -> Floats:
    numbers = np.array([level_as_number(level) for level in order])
    # Levels that are rising numbers also say how far apart they are.
    places = numbers if (np.diff(numbers) > 0).all() and not np.isnan(numbers).any() else np.arange(len(order)) * 1.0
    by_level = dict(zip(order, places, strict=True))
    return np.array([by_level.get(level, np.nan) for level in levels])


def read_times(table: StoredTable, name: str) -> Times:
    cells = table.series([name]).to_series()
    if cells.dtype != pl.String:
        return Times(np.asarray(to_column(cells)), cells)
    column = as_categories_of(cells)
    numbers = np.array([level_as_number(level, dates=False) for level in column.levels])
    if order := table.ordered_levels(name):
        by_level = _in_given_order(column.levels, order)
    else:
        readings = [np.array([level_as_number(level) for level in column.levels])]
        readings += [np.array([_calendar_count(level, *way) for level in column.levels]) for way in _SPELLINGS]
        # Of two readings that serve as well, the calendar's is taken.
        by_level = max(reversed(readings), key=lambda reading: np.isfinite(reading).sum())
    values = np.append(np.where(np.isfinite(by_level), by_level, np.nan), np.nan)[column.codes]
    return Times(values, pl.Series(values).fill_nan(None) if np.array_equal(by_level, numbers) else cells)
