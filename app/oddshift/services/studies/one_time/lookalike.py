"""Notices a table that follows subjects over time, in a fit that takes its rows as different people."""

import re
from collections.abc import Iterator

import polars as pl

from oddshift.notices import Notice, Remedy
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable

_TIME_NAME = re.compile(
    r"(^|[\W_])(t|time|year|yr|wave|period|visit|month|week|day|date|quarter|round|cycle|session)s?($|[\W_\d])",
    re.IGNORECASE,
)
_SUBJECT_NAME = re.compile(r"id$|(^|[\W_])(nr|nbr|no|subject|patient|person|user|customer|unit|firm)", re.IGNORECASE)
_MOST_TIMES, _MOST_SUBJECTS = 4, 8
_LEAST_SUBJECTS = 10


def _is_panel(subject: pl.Series, time: pl.Series, is_named: bool) -> bool:
    rows, subjects, times = len(subject), subject.n_unique(), time.n_unique()
    if not (_LEAST_SUBJECTS <= subjects <= rows / 1.5 and times > 1):
        return False
    # Among many distinct times, any column would be unique within each.
    is_filled = rows > 0.3 * subjects * times or (is_named and subjects >= rows / 50)
    return is_filled and pl.DataFrame([subject, time]).n_unique() >= 0.99 * rows


def panel_warnings(table: StoredTable, request: FitRequest) -> Iterator[Notice]:
    follow_up = request.survival.time if request.survival else None
    other_roles = (request.treatment, request.outcome, request.frequency, follow_up)
    columns = [c for c in table.dataset.columns if c.name not in other_roles]
    times = [c.name for c in columns if c.type == "date" or _TIME_NAME.search(c.name)][:_MOST_TIMES]
    named = [c.name for c in columns if c.name == request.clusters or _SUBJECT_NAME.search(c.name)]
    subjects = list(dict.fromkeys([*named, *(c.name for c in columns)]))[:_MOST_SUBJECTS]
    if not times or request.frequency:
        return
    found = table.series(list(dict.fromkeys([*times, *subjects])))
    for subject, time in ((s, t) for s in subjects for t in times if s != t):
        if _is_panel(found[subject], found[time], subject in named):
            tied = "" if request.clusters else " as if they were different people, so intervals may be too narrow,"
            yield Notice(
                "looks_like_panel",
                f"The table has a row for each '{subject}' and '{time}'. This fit takes the rows one by one{tied} and "
                "leaves out what one period's treatment does to the next. Give these columns in over_time.",
                Remedy("/over_time"),
            )
            return
