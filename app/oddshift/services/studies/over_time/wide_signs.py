"""Signs that a request does not say of a wide table what its user means."""

import re
from collections.abc import Iterator

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.propensities import source_of

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)", re.DOTALL)
# With fewer blanks than this, two columns may share them by chance.
_LEAST_BLANKS = 5


def refuse_later_baselines(asked: OverTime, covariates: list[str]) -> None:
    """A covariate that is no key is read in every period, so it must not be one that was measured in a later one."""
    for key, names in (asked.columns or {}).items():
        for index, name in enumerate(covariates):
            if name in names[1:] and name not in (asked.columns or {}):
                raise InvalidInputError(
                    "column_after_treatment",
                    f"'{name}' belongs to period {names.index(name) + 1}, so it cannot be a baseline covariate. Give "
                    f"{quoted(key)} as the covariate instead.",
                    f"/covariates/{index}",
                )


def _is_numbered_as_later(name: str, treatments: list[str], table: StoredTable) -> bool:
    """Whether it is of a family, such as bp1 and bp2, whose numbers are those of the treatment's columns."""
    own = _NUMBERED.fullmatch(name)
    numbers = [found[2] for each in treatments if (found := _NUMBERED.fullmatch(each))]
    if own is None or own[2] not in numbers[1:]:
        return False
    return all(f"{own[1]}{number}{own[3]}" in table.columns for number in numbers)


def _is_blank_as_later(name: str, treatments: list[str], table: StoredTable) -> bool:
    """Whether it is blank for just those who had left by a later period."""
    missing = table.columns[name].missing
    alike = [each for each in treatments[1:] if table.columns[each].missing == missing >= _LEAST_BLANKS]
    if not alike or table.columns[treatments[0]].missing == missing:
        return False
    own, *others = (column.is_null() for column in table.series([name, *alike]))
    return any((own == other).all() for other in others)


def wide_warnings(table: StoredTable, request: FitRequest, asked: OverTime, arms: Arms) -> Iterator[Notice]:
    """`table` is the wide one."""
    if asked.columns is None:
        return
    treatments = list(filter(None, asked.columns.get(request.treatment, ())))
    later = [
        name
        for name in request.covariates
        if name not in asked.columns
        and (_is_numbered_as_later(name, treatments, table) or _is_blank_as_later(name, treatments, table))
    ]
    if later:
        yield Notice(
            "baseline_looks_later",
            f"{listed(later)}: taken as known from the start, but looks like a later period's measurement. Adjusting "
            "for that would hide the effect of earlier treatments. If it is one, list it in over_time.columns, and "
            "give its key as the covariate.",
            Remedy("/over_time/columns"),
        )
    used = {request.treatment, request.outcome, request.weights, request.clusters, *request.covariates}
    used |= {*source_of(request).columns(arms), *(condition.column for condition in request.where or ())}
    if unused := [key for key in asked.columns if key not in used]:
        yield Notice(
            "key_not_used",
            f"{listed(unused)}: listed in over_time.columns, but not among the covariates, so it was not adjusted for.",
            Remedy("/covariates", (*request.covariates, *unused)),
        )
