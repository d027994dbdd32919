"""Looks for rows that repeat one another. A sample of rows would hide them, so this samples by their covariates."""

import numpy as np
import polars as pl

from oddshift.estimation.columns import Ints
from oddshift.estimation.observations import Observations
from oddshift.nuisance.units import copied_rows
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shards.keys import Keys, content_keys, uniforms
from oddshift.services.studies.interface import ShardableKind

_SEARCHED_ROWS = 200_000
# Covariates with few values put a great many rows in the search, or none. A shard gives no more than this multiple.
_MOST_EXCESS = 10


def _before(kind: ShardableKind) -> list[str]:
    return list(dict.fromkeys(filter(None, [*kind.request.covariates, kind.request.weights])))


def _after(kind: ShardableKind) -> list[str]:
    return [kind.request.outcome, *(role.column for role in kind.further_roles())]


def person_keys(kind: ShardableKind, table: StoredTable) -> Keys:
    """The same for rows that agree in every column that the fit uses."""
    return content_keys(table.series(list(dict.fromkeys([*_before(kind), kind.request.treatment, *_after(kind)]))))


def tally_of_alike(kind: ShardableKind, table: StoredTable, taken: Ints, of_all: int) -> pl.DataFrame:
    """A shard's part of the search: for some values of the covariates, how many had each treatment and outcome.

    `table` has the shard's share `of_all` the rows that could be used, and `taken` are their arms.
    """
    rate = _SEARCHED_ROWS / of_all
    alike = content_keys(table.series(_before(kind))) if _before(kind) else np.zeros(len(taken), dtype=np.uint64)
    is_searched = uniforms(alike, 0) < rate
    outcome = content_keys(table.series(_after(kind)).filter(is_searched))
    rows = pl.DataFrame({"alike": alike[is_searched], "taken": taken[is_searched], "outcome": outcome})
    tally = rows.group_by(rows.columns).len("rows")
    return tally.sort("alike", "outcome", "taken").head(int(_MOST_EXCESS * (rate * len(taken) + 100)))


def has_copies(tallies: list[pl.DataFrame]) -> bool:
    tally = pl.concat(tallies).group_by("alike", "taken", "outcome").agg(pl.col("rows").cast(pl.Float64).sum())
    if tally.is_empty():
        return False
    alike, taken, outcome, rows = (column.to_numpy() for column in tally)
    seen = Observations((taken > 0) * 1.0, outcome * 1.0, counts=rows, arm=taken)
    return copied_rows({"alike": alike * 1.0}, seen) is not None
