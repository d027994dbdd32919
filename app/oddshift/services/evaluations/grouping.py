"""The groups of `by`: a column's levels, or a number's bins."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, as_numbers, cross, stacked
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.services.datasets.table import check_group_count
from oddshift.services.evaluations.target import TargetRows
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.opened import OpenFit

_EPOCH = datetime(1970, 1, 1)
_LAST_DAY, _FIRST_DAY = (datetime.max - _EPOCH).days, (datetime.min - _EPOCH).days
_LEAST_DIGITS = 4


def _cut_names(cuts: Floats, values: Floats, are_dates: bool, exact: bool) -> list[str]:
    """With the fewest digits that leave every row on its side of each cut."""
    if are_dates and _FIRST_DAY < cuts.min() <= cuts.max() < _LAST_DAY:
        return [(_EPOCH + timedelta(days=cut)).isoformat(" ").removesuffix(" 00:00:00") for cut in cuts.tolist()]
    ordered = np.sort(values)

    def name(cut: float) -> str:
        place = np.searchsorted(ordered, cut, "right")
        shorter = (float(f"{cut:.{digits}g}") for digits in range(17 if exact else _LEAST_DIGITS, 18))
        return f"{next(c for c in shorter if np.searchsorted(ordered, c, 'right') == place):.15g}"

    return list(map(name, cuts.tolist()))


@dataclass(frozen=True)
class Bins:
    cuts: Floats
    levels: tuple[str, ...]

    def of(self, values: Floats) -> Categories:
        return Categories(np.where(np.isnan(values), -1, np.searchsorted(self.cuts, values)), self.levels)


def _bins(values: Floats, bins: int | list[float], weights: Floats, are_dates: bool) -> Bins:
    """Quantiles are those under `weights`. Ties can leave fewer groups than were asked for."""
    present = ~np.isnan(values)
    counted = present & (weights > 0)
    if isinstance(bins, list):
        cuts = np.unique(bins)
    elif counted.any():
        # Just short of each share, so that rounding in the weights' sums moves no row.
        shares = np.arange(1, bins) / bins - 1e-12
        cuts = np.unique(np.quantile(values[counted], shares, weights=weights[counted], method="inverted_cdf"))
    else:
        cuts = np.zeros(1)
    names = _cut_names(cuts, values[present], are_dates, exact=isinstance(bins, list))
    levels = (f"up to {names[0]}", *(f"over {low}, up to {high}" for low, high in pairwise(names)), f"over {names[-1]}")
    return Bins(cuts, levels)


def _column_and_weights(
    opened: OpenFit, request: EvaluationRequest, target: TargetRows | None
) -> tuple[Column, Floats]:
    """The study's people and then any target's. A person's first row decides."""
    by, first = request.by, opened.first_rows
    assert by is not None
    table, described = opened.table.at(opened.fitted.rows[first]), opened.table.describe(by, "/by")
    refuse_results_as_inputs(opened, [by], "/by")
    if request.bins and described.type not in ("number", "date"):
        detail = f"Only a number or a date has bins, and '{by}' is a {described.type}. Leave out bins."
        raise InvalidInputError("not_numeric", detail, "/bins")
    column: Column = table.frame([by], () if request.bins else [by])[by]
    weights = opened.fitted.sample.observations[first].shares
    if request.among:
        weights = weights * (opened.fitted.sample.observations.treated == (request.among == "treated"))
    if target:
        return stacked(column, target.like(by, column)), np.append(0 * weights, target.shares)
    return column, weights


def bins_of(opened: OpenFit, request: EvaluationRequest, target: TargetRows | None = None) -> Bins | None:
    if request.by is None or not request.bins:
        return None
    column, weights = _column_and_weights(opened, request, target)
    return _bins(as_numbers(column), request.bins, weights, opened.table.columns[request.by].type == "date")


def checked_groups(groups: Categories, by: str) -> Categories:
    return check_group_count(groups, [by], "/by", "Use a column with fewer levels or, for a number, bins.")


def groups_of(
    opened: OpenFit, request: EvaluationRequest, target: TargetRows | None, bins: Bins | None = None
) -> Categories | None:
    """The group of each of the study's people, and then of any target's. A shard is given the `bins` of its sample."""
    if request.by is None:
        return None
    column = _column_and_weights(opened, request, target)[0]
    if bins := bins or bins_of(opened, request, target):
        column = bins.of(as_numbers(column))
    return checked_groups(cross([column]), request.by)
