"""A target dataset that has the study's own column of counts, or of weights."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.notices import Notice
from oddshift.schemas.fits import Fit
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.counts import pieces, read_counts


@dataclass(frozen=True)
class People:
    """`table` has a row for each person or, with `counts`, for each piece of a counted row."""

    table: StoredTable
    counts: Floats | None = None
    notices: list[Notice] = field(default_factory=list)


def _is_written_out(table: StoredTable, fit: Fit, counts: Floats) -> bool:
    """Whether each row is there as often as its count says, as when the column outlived the expansion."""
    names = [name for name in fit.covariates if name in table.columns]
    columns = [column.alias(str(place)) for place, column in enumerate(table.series(names))]
    copies = pl.DataFrame([*columns, pl.Series("count", counts)]).group_by(pl.all()).len()
    return bool((copies["len"] % copies["count"] == 0).all())


def _counted(table: StoredTable, fit: Fit, name: str) -> People:
    try:
        counts = read_counts(table, name, np.arange(table.height))
    except InvalidInputError as error:
        raise InvalidInputError(error.code, f"The target: {error.detail}", "/population/dataset_id") from None
    rows = np.flatnonzero(counts)
    if not len(rows):
        return People(table.at(rows))
    if _is_written_out(table, fit, counts):
        return People(table)
    repeats, each = pieces(counts[rows], fit.folds, len(fit.covariates))
    message = f"The target has the study's counts '{name}', so its rows stand for {counts.sum():,.0f} people."
    return People(table.at(np.repeat(rows, repeats)), each, [Notice("target_counted", message)])


def as_people(table: StoredTable, fit: Fit, weights: str | None) -> People:
    """The target's people. `weights` is the column that the request names for them, if any."""
    if fit.frequency is not None and fit.frequency in table.columns and fit.frequency != weights:
        return _counted(table, fit, fit.frequency)
    if fit.weights in table.columns and weights is None:
        message = (
            f"The target has the study's weights '{fit.weights}', but its rows were counted equally. To use them, set "
            "population.weights."
        )
        return People(table, notices=[Notice("target_not_weighted", message)])
    return People(table)
