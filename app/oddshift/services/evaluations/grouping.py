"""The groups of `by`: a column's levels, or a number's bins."""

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


def _binned(values: Floats, bins: int | list[float], weights: Floats, are_dates: bool) -> Categories:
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
    return Categories(np.where(present, np.searchsorted(cuts, values), -1), levels)


def groups_of(opened: OpenFit, request: EvaluationRequest, target: TargetRows | None) -> Categories | None:
    """The group of each of the study's people, and then of any target's. A person's first row decides."""
    if (by := request.by) is None:
        return None
    first = opened.first_rows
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
        column, weights = stacked(column, target.like(by, column)), np.append(0 * weights, target.shares)
    if request.bins:
        column = _binned(as_numbers(column), request.bins, weights, described.type == "date")
    return check_group_count(cross([column]), [by], "/by", "Use a column with fewer levels or, for a number, bins.")
