"""How long each person was followed, and what is wrong with the times."""

import re
from datetime import date

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.survival.follow_up import CENSORED, UNKNOWN
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable

# Blank times are refused where their share differs between those with an event and the censored by this much, and by
# this many standard errors.
_UNEVEN_SHARE, _UNEVEN_Z = 0.05, 3
# Databases write a far date, or a row of nines, for "not ended". A number is taken so if this many rows share it,
# and no other time reaches this share of it.
_FAR_DAY = (date(2099, 1, 1) - date(1970, 1, 1)).days
_NINES, _SHARED_BY, _APART = re.compile(r"9{3,}"), 5, 0.9
# Whole numbers between these look like a year, a month and a day run together, or like a year and a month.
_PACKED_DAYS, _PACKED_MONTHS = (1900_01_01, 9999_12_31), (1900_01, 2100_12)


def _check_types(table: StoredTable, asked: Survival) -> None:
    kinds = {"time": table.describe(asked.time, "/survival/time").type}
    if asked.start is not None:
        kinds["start"] = table.describe(asked.start, "/survival/start").type
    for field, kind in kinds.items():
        if kind not in ("number", "date"):
            raise InvalidInputError(
                "not_numeric",
                f"Column '{getattr(asked, field)}' must hold numbers or dates, but it is a {kind}. Write dates in "
                "full, as in 2024-03-31. If a mark such as + says who was censored, move it to a column of its own.",
                f"/survival/{field}",
            )
    if kinds == {"time": "date"}:
        detail = f"'{asked.time}' holds dates. Name the column of the dates on which follow-up began in survival.start."
        raise InvalidInputError("start_required", detail, "/survival/start").mended_by("/survival/start")
    if len(set(kinds.values())) > 1:
        raise InvalidInputError(
            "start_unlike_time",
            f"'{asked.time}' is a {kinds['time']} and '{asked.start}' a {kinds['start']}, so one cannot be taken from "
            "the other. If the time is already the length of follow-up, leave out survival.start.",
            "/survival/start",
        )


def _all_within(values: Floats, limits: tuple[int, int]) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known) and ((known >= limits[0]) & (known <= limits[1]) & (known % 1 == 0)).all())


def _refuse_packed_dates(values: Floats, name: str) -> None:
    """The difference of 20240101 and 20231231 is no length of time."""
    for limits, with_month, example in ((_PACKED_DAYS, values // 100, 20240331), (_PACKED_MONTHS, values, 202403)):
        if _all_within(values, limits) and _all_within(with_month % 100, (1, 12)):
            raise InvalidInputError(
                "not_numeric",
                f"'{name}' looks like dates that are written as numbers, such as {example}, whose differences are no "
                "lengths of time. Write them as in 2024-03-31, or give the length of follow-up.",
                "/survival/time",
            )


def _refuse_placeholder(values: Floats, is_date: bool, name: str) -> None:
    """It would count as follow-up that outlasts any horizon."""
    last = np.nanmax(values, initial=0)
    sharing = int((values == last).sum())
    is_nines = bool(_NINES.fullmatch(f"{last:.0f}")) and sharing >= _SHARED_BY
    stands_apart = np.max(values[values < last], initial=0) < _APART * last
    if (last >= _FAR_DAY) if is_date else (is_nines and stands_apart):
        shown = pl.Series([int(last)]).cast(pl.Date).cast(pl.String).item() if is_date else f"{last:.0f}"
        raise InvalidInputError(
            "placeholder_time",
            f"'{name}' is {shown} in {sharing:,} rows, which looks like a code for follow-up that has not ended. Put "
            "in its place the time at which each was last known to be free of the event.",
            "/survival/time",
        )


def elapsed(end: Floats, start: Floats, horizon: float) -> Floats:
    """Subtraction alone leaves rounding, by which 7.3 − 2.3 would fall short of a horizon of 5."""
    return (end - start).round(9 - int(np.log10(horizon)))


def read_times(table: StoredTable, asked: Survival, rows: Ints) -> Floats:
    """For every row of the dataset, with NaN for a blank. Only `rows`, which are on offer, must be valid."""
    _check_types(table, asked)
    columns = table.frame(asked.columns)
    times = np.asarray(columns[asked.time])
    _refuse_placeholder(times[rows], table.columns[asked.time].type == "date", asked.time)
    if asked.start is not None:
        _refuse_packed_dates(times[rows], asked.time)
        times = elapsed(times, np.asarray(columns[asked.start]), asked.horizon)
    if len(negative := rows[times[rows] < 0]):
        fault = "is negative" if asked.start is None else f"comes before '{asked.start}'"
        raise InvalidInputError(
            "negative_time",
            f"'{asked.time}' {fault} in {len(negative):,} rows. The first is row {negative[0] + 1:,}, with a follow-up "
            f"of {times[negative[0]]:g}. Mend them or, if that is a code, read the file with it as missing.",
            "/survival/time",
        )
    return times


def refuse_telling_blanks(times: Floats, ending: Ints, name: str) -> None:
    """A date of death is blank for the living. Leaving those out would keep only the people who had the event."""
    is_blank, is_censored = np.isnan(times[ending != UNKNOWN]), ending[ending != UNKNOWN] == CENSORED
    censored, failed = is_blank[is_censored], is_blank[~is_censored]
    if not (len(censored) and len(failed) and is_blank.any()):
        return
    gap = censored.mean() - failed.mean()
    if abs(gap) < max(_UNEVEN_SHARE, _UNEVEN_Z * is_blank.std() * np.sqrt(1 / len(censored) + 1 / len(failed))):
        return
    advice = "the time at which they were last known to be free of it" if gap > 0 else "the time of the event"
    raise InvalidInputError(
        "blank_times",
        f"The time is blank for {censored.sum():,} of the {len(censored):,} censored, and for {failed.sum():,} "
        f"of the {len(failed):,} with an event, so leaving them out would bias every risk. Fill '{name}' in with "
        f"{advice}.",
        "/survival/time",
    )
