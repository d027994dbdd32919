"""A study's sampling weights and clusters."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.notices import Notice
from oddshift.services.datasets.table import StoredTable


def read_weights(table: StoredTable, name: str, rows: Ints) -> Floats:
    weights = table.numbers(name, "/weights")[rows]
    if bad := int(np.count_nonzero(~(weights >= 0))):
        raise InvalidInputError(
            "invalid_weights", f"The weights '{name}' are negative or missing in {bad:,} rows.", "/weights"
        )
    return weights


def is_weighty(weights: Floats) -> Bools:
    """False for a weight of zero, or one so small beside the largest that its square would be."""
    return weights > 1e-30 * np.fmax.reduce(weights, initial=0)


def zero_weights_notice(count: int) -> Iterator[Notice]:
    if count:
        yield Notice(
            "zero_weights", f"{count:,} rows have a weight of zero and were left out. Check that this is meant."
        )


def cluster_names(table: StoredTable, name: str, rows: Ints) -> pl.Series:
    values = table.identifiers(table.series([name]).to_series(), any_case=True)[rows]
    if values.null_count():
        raise InvalidInputError(
            "missing_values", f"The clusters '{name}' are missing in {values.null_count():,} rows.", "/clusters"
        )
    return values


def read_clusters(table: StoredTable, name: str, rows: Ints) -> Ints:
    """Numbered from 1."""
    return cluster_names(table, name, rows).rank("dense").to_numpy().astype(np.int64)
