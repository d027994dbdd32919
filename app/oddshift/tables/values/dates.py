"""Dates and timestamps written as text."""

import re

import polars as pl

from oddshift.notices import Remedy, quoted
from oddshift.tables.values.conventions import ColumnNotes, Conventions

_TIME = r"([T :]\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?)?$"
_YEAR_FIRST = r"^\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"
_YEAR_LAST = r"^(\d{1,2}[-/.]\d{1,2}[-/.]\d{4}|\d{1,2}/\d{1,2}/\d\d)"
_MONTH_NAMED = (
    r"^(\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{4}|[A-Za-z]{3,9} \d{1,2},? \d{4}|\d{1,2}-[A-Za-z]{3}-\d\d|\d\d[A-Za-z]{3}\d\d)"
)
_DATE = f"({_YEAR_FIRST}|{_YEAR_LAST}|{_MONTH_NAMED}){_TIME}"
_SHORT_YEAR = r"^(\d{1,2}[-/]\w{1,3}[-/]|\d\d[A-Za-z]{3})\d\d([ :]|$)"
_CLOCKS = ["", " %H:%M:%S%.f", " %H:%M", " %I:%M:%S %p", " %I:%M %p", " %H:%M:%S%.f%#z", " %H:%M%#z"]
_NAMED_DAYS = ["%Y-%m-%d", "%d %B %Y", "%d-%B-%Y", "%d%B%Y", "%B %d, %Y", "%B %d %Y"]
_DATE_NAME = re.compile(r"(?i)(?<![a-z])(date|datum|dob)|date$")
_DAYS = {"dmy": "%d-%m-%Y", "mdy": "%m-%d-%Y"}


def read_dates(name: str, values: pl.Series, date_order: str | None, findings: ColumnNotes) -> pl.Series | None:
    """The distinct `values` as timestamps, or None if they are not all clearly dates."""
    looks_like_date = values.str.contains(_DATE)
    if 2 * looks_like_date.sum() <= len(values):
        return None
    text = _standardized(values)
    year_last = values.filter(values.str.contains(_YEAR_LAST))
    if date_order:
        orders = [date_order]
    elif year_last.str.contains(r"^\d+\.").all():
        orders = ["dmy"]  # Nobody writes the month first with dots.
    else:
        orders = ["dmy", "mdy"]
    parsed = {order: _parse(text, [*_NAMED_DAYS, _DAYS[order]]) for order in orders}
    order = min(parsed, key=lambda candidate: parsed[candidate].null_count())
    dates = parsed[order]
    unread = values.filter(dates.is_null() | ~looks_like_date)
    if len(unread):
        findings.warn(
            "dates_kept_as_text",
            f"Column {quoted(name)} looks like dates, but {quoted(unread[0])} is not one, so it is a category. "
            "Mend the value, list it in `also_missing`, or check `date_order`.",
            Remedy("/also_missing"),
        )
        return None
    if any(not other.has_nulls() and not other.equals(dates) for other in parsed.values()):
        findings.warn(
            "ambiguous_dates",
            f"In column {quoted(name)}, {quoted(year_last[0])} could have the day or the month first, so the column "
            "is a category. Set `date_order` to `dmy` or `mdy` to read it as dates.",
            Remedy("/date_order"),
        )
        return None
    if len(year_last):
        findings.date_order = findings.of(name).date_order = order
    if values.str.contains(_SHORT_YEAR).any():
        findings.warn(
            "century_assumed",
            f"Column {quoted(name)} has two-digit years, which were read as 1969 to 2068. "
            "Write four digits if that is wrong.",
        )
    return dates


def as_days(moments: pl.Series) -> pl.Series:
    """Since 1970, which is how the statistics count."""
    return moments.cast(pl.Datetime("ms")).dt.epoch("ms") / 86_400_000


def date_readings(values: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each value by itself, with the day first and with the month first. Null where it is no date that way."""
    text = _standardized(values.set(~values.str.contains(_DATE).fill_null(False), None))
    dmy, mdy = (_parse(text, [*_NAMED_DAYS, days]) for days in _DAYS.values())
    return dmy, mdy


def without_marked_dates(name: str, moments: pl.Series, conventions: Conventions, findings: ColumnNotes) -> pl.Series:
    """A marker such as 1900-01-01 matches by value, however the file writes or holds its dates."""
    markers = sorted(conventions.chosen_markers)
    if not markers:
        return moments
    dmy, mdy = date_readings(pl.Series(markers))
    is_month_first = (findings.of(name).date_order or conventions.date_order) == "mdy"
    meant = mdy.fill_null(dmy) if is_month_first else dmy.fill_null(mdy)
    for marker, day in zip(markers, as_days(meant), strict=True):
        if day is not None:
            is_marked = (as_days(moments) == day).fill_null(False)
            findings.count_markers(name, {marker: int(is_marked.sum())})
            moments = moments.set(is_marked, None)
    return moments


def warn_of_day_counts(name: str, values: pl.Series, findings: ColumnNotes) -> None:
    """A spreadsheet's dates lose their format in some exports. Only the column's name can hint at that."""
    if values.dtype.is_numeric() and _DATE_NAME.search(name):
        days = values.drop_nulls()
        if len(days) and days.is_between(10_000, 60_000).all():
            findings.warn(
                "dates_as_numbers",
                f"Column {quoted(name)} holds numbers such as {days[0]}, which may be a spreadsheet's day counts. "
                "They stay numbers; if they are dates, format them as dates and export again.",
            )


def _standardized(values: pl.Series) -> pl.Series:
    return (
        values.str.replace(r"^(\d+)[/.](\d+)[/.](\d+)", "${1}-${2}-${3}")
        # SAS writes 25FEB2024:10:30:00, or 25FEB24.
        .str.replace(r"^(\d{1,2})([A-Za-z]{3})(\d\d(?:\d\d)?)(:|$| )", "${1}-${2}-${3}${4}")
        .str.replace(r"^(\d{1,2}-[A-Za-z]{3}-\d+):", "${1} ")
        .str.replace(r"^(\d{1,2}-\w{1,3}-)(69|[7-9]\d)( |$)", "${1}19${2}${3}")
        .str.replace(r"^(\d{1,2}-\w{1,3}-)(\d\d)( |$)", "${1}20${2}${3}")
        .str.replace(r"(\d)T(\d)", "${1} ${2}")
        .str.replace(r" ?(Z|UTC)$", "+00:00")
        .str.replace(r" ([+-][\d:]+)$", "${1}")
    )


def _parse(text: pl.Series, days: list[str]) -> pl.Series:
    dates = text.clear(len(text)).cast(pl.Datetime("us"))
    clocks = _CLOCKS if text.str.contains(":", literal=True).any() else [""]
    year_first = text.str.contains(r"^\d{4}-")
    for day in days:
        # %Y takes any number of digits, so it must not be offered a day or a month.
        offered = pl.select(pl.when(year_first == day.startswith("%Y")).then(text)).to_series()
        for clock in clocks:
            attempt = offered.str.to_datetime(day + clock, time_unit="us", strict=False, cache=False)
            dates = dates.fill_null(attempt.dt.replace_time_zone(None))
            if dates.null_count() == text.null_count():
                return dates
    return dates
