"""Columns that describe a subject, and are written on its first row alone."""

from collections.abc import Collection
from functools import cache, cached_property

import numpy as np
import polars as pl

from oddshift.estimation.columns import Ints
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.studies.over_time.visits import Roster

# Of the subjects who have a value at all, this share must have it by their first treatment.
_KNOWN_AT_START = 0.9


class _Filler:
    """Finds, for a whole dataset, the row from which each cell of a column is to be read."""

    def __init__(self, table: StoredTable, request: FitRequest, as_written: Collection[str]) -> None:
        assert request.over_time is not None
        self.table, self._asked, self._treatment = table, request.over_time, request.treatment
        self._as_written = {request.treatment, request.outcome, self._asked.subject, self._asked.time, *as_written}
        self.sources = cache(self._sources)

    @cached_property
    def _in_order(self) -> pl.DataFrame:
        roster = Roster.of(self.table, self._asked)
        treated = self.table.series([self._treatment]).to_series().is_not_null()
        rows = pl.DataFrame({"subject": roster.subject, "time": roster.times.values, "treated": treated})
        rows = rows.with_row_index("row").filter(pl.col("subject") >= 0).sort("subject", "time", maintain_order=True)
        return rows.with_columns(is_early=(pl.col("treated").cum_sum() - pl.col("treated")).over("subject") == 0)

    def _sources(self, name: str) -> Ints | None:
        """None for a column that is to be read as it stands."""
        if name in self._as_written or not self.table.columns[name].missing:
            return None
        rows, value = self._in_order, pl.col("value")
        rows = rows.with_columns(value=self.table.series([name]).to_series().gather(rows["row"]))
        written = rows.drop_nulls("value").group_by("subject").agg(value.n_unique(), pl.col("is_early").any())
        if (
            written.is_empty()
            or (written["value"] > 1).any()
            or written["is_early"].to_numpy().mean() < _KNOWN_AT_START
        ):
            return None
        source = pl.when(value.is_not_null()).then("row").forward_fill().over("subject").fill_null(pl.col("row"))
        sources = np.arange(self.table.dataset.rows)
        sources[rows["row"].to_numpy()] = rows.select(source).to_series().to_numpy()
        return sources if (sources != np.arange(len(sources))).any() else None


class SubjectTable(StoredTable):
    """A long table in which a column that never changes within a subject is carried forward over its blanks."""

    def __init__(self, filler: _Filler, rows: Ints | None = None) -> None:
        super().__init__(filler.table.source, filler.table.dataset, rows)
        self._filler = filler

    @classmethod
    def of(cls, table: StoredTable, request: FitRequest, as_written: Collection[str] = ()) -> "SubjectTable":
        """The columns named in `as_written` are never filled."""
        return cls(_Filler(table.at(None), request, as_written))

    def at(self, rows: Ints | None) -> "SubjectTable":
        return SubjectTable(self._filler, rows)

    def is_carried(self, name: str) -> bool:
        """Whether any of these rows takes this column's value from another."""
        sources = self._filler.sources(name)
        return sources is not None and (self._rows is None or bool((sources[self._rows] != self._rows).any()))

    def _holding(self, name: str) -> StoredTable:
        """The plain table, at the rows that hold this column's cells."""
        sources = self._filler.sources(name)
        if sources is None:
            return self._filler.table.at(self._rows)
        return self._filler.table.at(sources if self._rows is None else sources[self._rows])

    def series(self, names: list[str]) -> pl.DataFrame:
        filled = [self._holding(name).series([name]).to_series() for name in names if self.is_carried(name)]
        return super().series(names).with_columns(filled)

    def _written(self, values: pl.Series) -> pl.Series:
        return self._holding(values.name)._written(values)
