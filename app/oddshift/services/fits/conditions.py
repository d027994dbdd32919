"""Which rows meet a fit's `where`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools
from oddshift.notices import Notice
from oddshift.schemas.fits import Condition, FitRequest, LeftOut
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable, find_level
from oddshift.services.fits.levels import evident_yes, named_level

_MEMBERSHIP_NAME = re.compile(
    r"(^|[\W_])(trial|rct|study|experiment|sample|source|enrol+ed|randomi[sz]ed|participant)($|[\W_])", re.IGNORECASE
)


def named_levels(table: StoredTable, condition: Condition, known: Sequence[str], pointer: str) -> list[str]:
    """The column's own spellings of the condition's levels, each of which must be among those `known`."""
    described, asked = table.columns[condition.column], enumerate(condition.levels or ())
    return [named_level(level, known, described, f"{pointer}/levels/{index}") for index, level in asked]


def levels_present(table: StoredTable, condition: Condition, known: Sequence[str]) -> list[str]:
    """The same for a shard, which may lack some."""
    found = (find_level(level, known, table.columns[condition.column]) for level in condition.levels or ())
    return [level for level in found if level is not None]


def _meets(table: StoredTable, condition: Condition, pointer: str, is_shard: bool = False) -> Bools:
    name = condition.column
    described, tests = table.describe(name, f"{pointer}/column"), []
    if condition.min is not None or condition.max is not None:
        if described.type == "category":
            raise InvalidInputError(
                "not_numeric", f"Column '{name}' is a category, so give levels, not min or max.", pointer
            )
        values = np.asarray(table.frame([name])[name])
        low, high = (edge if end is None else end for end, edge in ((condition.min, -np.inf), (condition.max, np.inf)))
        tests.append((values >= low) & (values <= high))
    if condition.levels is not None:
        column = table.categories(name, pointer)
        if is_shard:
            wanted = levels_present(table, condition, column.levels)
        else:
            wanted = named_levels(table, condition, column.levels, pointer)
        tests.append(column.recode(wanted) >= 0)
    blank = table.series([name]).to_series().is_null().to_numpy()
    if not tests:
        return blank if condition.missing else ~blank
    return np.all(tests, axis=0) | (blank & bool(condition.missing))


def require_rows(left_out: list[LeftOut], rows: int) -> None:
    """Refuses the first condition that leaves none of the table's `rows`."""
    for index, own in enumerate(left_out):
        if own.rows_dropped == rows:
            detail = f"None of the {rows:,} rows that remain meets the condition on '{own.column}'."
            raise InvalidInputError("no_rows", detail, f"/where/{index}")
        rows -= own.rows_dropped


def rows_meeting(
    table: StoredTable, conditions: list[Condition], is_shard: bool = False
) -> tuple[Bools, list[LeftOut]]:
    """A shard may lack a level that a condition names, and may have no row that meets it."""
    kept, left_out = np.ones(table.dataset.rows, dtype=bool), []
    for index, condition in enumerate(conditions):
        before = int(kept.sum())
        kept &= _meets(table, condition, f"/where/{index}", is_shard)
        left_out.append(LeftOut(column=condition.column, rows_dropped=before - int(kept.sum())))
        if not is_shard:
            require_rows(left_out, table.dataset.rows)
    return kept, left_out


def marks_membership(table: StoredTable, request: FitRequest, condition: Condition) -> bool:
    """Whether the condition's column only says who is in the study, and so nothing of what the others are like.

    It is a yes/no flag, or is named for the study or the source, or the rows that it leaves out were never studied.
    """
    if condition.column in request.covariates:
        return False
    if condition.levels is None and condition.min is None and condition.max is None:
        return True
    if _MEMBERSHIP_NAME.search(condition.column) or evident_yes(table.categories(condition.column, None).levels):
        return True
    others = table.series([request.treatment, request.outcome]).filter(~_meets(table, condition, ""))
    return others.height > 0 and others.drop_nulls().is_empty() and condition.levels is not None


def selection_warnings(request: FitRequest, left_out: list[LeftOut]) -> Iterator[Notice]:
    outcomes = {request.outcome, request.survival.time} if request.survival else {request.outcome}
    for condition, count in zip(request.where or (), left_out, strict=True):
        only_blanks = condition.min is None and condition.max is None and condition.levels is None
        if condition.column in outcomes and count.rows_dropped:
            yield Notice(
                "missing_outcome_dropped" if only_blanks else "selected_on_outcome",
                f"{count.rows_dropped:,} rows were left out for their outcome, which treatment may have changed, so "
                "values may be biased. Choose rows by what was known before treatment.",
            )


def cut_short_warnings(table: StoredTable, request: FitRequest, asked: OverTime) -> Iterator[Notice]:
    if conditions := [condition for condition in request.where or () if condition.column != asked.time]:
        kept, subjects = rows_meeting(table, conditions)[0], table.series([asked.subject]).to_series()
        if count := subjects.filter(kept).unique().is_in(subjects.filter(~kept).implode()).sum():
            yield Notice(
                "selected_over_time",
                f"where left out some rows, but not all, of {count:,} subjects. If treatment can change who meets it, "
                "values are biased. Choose subjects by what was known at their start.",
            )
