"""Puts a study's rows in an order that follows from their contents, so that the file's own order changes no result.

Folds, subsamples and sums all go by position. The order is by the covariates first, so a row's outcome moves it only
among rows that are otherwise the same.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from oddshift.estimation.columns import Ints
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.selection import StudyRows

# A few columns usually tell all rows apart, so they are read a few at a time.
_FIRST_COLUMNS, _LATER_COLUMNS = 3, 8
# Columns that the fit does not use break the last ties, for policies and subgroups that read them.
_MOST_OTHER_CELLS = 20_000_000


def _sorted_by(batches: Iterable[pl.DataFrame], count: int) -> Ints:
    """The stable order by each batch's columns in turn. It takes no more batches than it needs."""
    ranked = pl.DataFrame({"row": np.arange(count), "rank": np.zeros(count, dtype=np.uint32)})
    for batch in batches:
        keys = [column.alias(str(place)).gather(ranked["row"]) for place, column in enumerate(batch)]
        names = ["rank", *(key.name for key in keys)]
        ranked = ranked.with_columns(keys).sort(names, maintain_order=True)
        is_new = pl.any_horizontal(pl.col(names).ne_missing(pl.col(names).shift()))
        ranked = ranked.select("row", rank=is_new.cum_sum())
        if ranked["rank"][-1] == count:
            break
    return ranked["row"].to_numpy()


def _in_batches(table: StoredTable, names: list[str]) -> Iterator[pl.DataFrame]:
    start, size = 0, _FIRST_COLUMNS
    while start < len(names):
        yield table.series(names[start : start + size])
        start, size = start + size, _LATER_COLUMNS


def _known_before(table: StoredTable, request: FitRequest) -> list[str]:
    """Amounts come first, since their order does not hang on how levels are spelt."""

    def is_levels(name: str) -> bool:
        column = table.columns[name]
        is_flag = column.type == "number" and column.maximum == 1 and column.minimum == 0
        return name in request.categorical or column.type in ("category", "boolean") or is_flag

    design = [name for name in (request.weights, request.clusters) if name is not None]
    return list(dict.fromkeys([*sorted(request.covariates, key=is_levels), *design, request.treatment]))


def _shuffled(order: Ints) -> Ints:
    """So that neighbours are no more alike than any two rows."""
    return order[np.random.default_rng(0).permutation(len(order))]


def rows_in_content_order(
    table: StoredTable, request: FitRequest, selected: StudyRows, details: pl.DataFrame | None = None
) -> StudyRows:
    """For a study with a row for each person. `details` are whatever else was seen of each one's outcome."""
    seen, known = selected.observations, _known_before(table, request)
    used = {*known, request.outcome, request.frequency}
    # Added columns may be predictions that were made by these very folds, so they must not change them.
    others = sorted(name for name, column in table.columns.items() if name not in used and not column.added)
    others = others[: _MOST_OTHER_CELLS // len(seen)]
    table = table.at(selected.rows)

    def batches() -> Iterator[pl.DataFrame]:
        yield from _in_batches(table, known)
        yield pl.DataFrame({"outcome": seen.outcome, "count": 1 if seen.counts is None else seen.counts})
        yield from () if details is None else [details]
        yield from _in_batches(table, others)

    order = _sorted_by(batches(), len(seen))
    # The pieces of a counted row stay side by side, which is how the folds share them out evenly.
    order = _shuffled(order) if seen.counts is None else order
    return replace(selected, rows=selected.rows[order], observations=seen[order])


def people_in_content_order(first_rows: StoredTable, request: FitRequest) -> Ints:
    """The order of people who have several rows: by what their first rows hold, and then as they stand."""
    return _shuffled(_sorted_by(_in_batches(first_rows, _known_before(first_rows, request)), first_rows.height))
