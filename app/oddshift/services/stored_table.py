"""A stored dataset's columns, checked by name and read as the arrays that the statistics use."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, Ints, as_categories, cross, match_level
from oddshift.notices import listed
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import Dataset, DatasetColumn
from oddshift.storage.artifacts import ArtifactStore, table_key

MAX_GROUPS = 100
_MAX_MAGNITUDE = 1e100
_READ_CELLS = 20_000_000


def unknown_column(name: str, known: Collection[str], where: str, pointer: str | None) -> InvalidInputError:
    by_case = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), by_case, n=1, cutoff=0.5)
    hint = f"Did you mean '{by_case[nearest[0]]}'?" if nearest else f"There are {listed(list(known), 20) or 'none'}."
    return InvalidInputError("unknown_column", f"There is no column '{name}' in {where}. {hint}", pointer)


def level_text(level: Level) -> str:
    if isinstance(level, bool):
        return str(level).lower()
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def find_level(level: Level, known: Sequence[str], described: DatasetColumn) -> str | None:
    """The known level that a user means, who may also give the code behind a value label."""
    text = level_text(level)
    labels = (label for label, code in (described.codes or {}).items() if level_text(code) == text and label in known)
    return match_level(text, known) or next(labels, None)


def _categories(series: pl.Series) -> Categories:
    text = series.cast(pl.String)
    levels = text.drop_nulls().unique().sort()
    codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Int32).fill_null(-1)
    return Categories(codes.to_numpy(), tuple(levels))


def to_column(series: pl.Series, as_levels: bool = False) -> Column:
    """Text gives categories. Booleans give 0 and 1, and dates give days since 1970, unless `as_levels`."""
    if series.dtype == pl.String or (as_levels and not series.dtype.is_numeric()):
        return _categories(series)
    if series.dtype.is_temporal():
        series = series.cast(pl.Datetime("ms")).dt.epoch("ms") / 86_400_000
    numbers = series.cast(pl.Float64).to_numpy()
    largest = float(np.fmax.reduce(np.abs(numbers), initial=0))
    if largest > _MAX_MAGNITUDE:
        raise InvalidInputError(
            "number_too_large", f"Column '{series.name}' holds {largest:g}, beyond the limit of 1e100. Rescale it."
        )
    if as_levels and series.dtype.is_integer() and largest > 2**53:
        return _categories(series)
    return as_categories(numbers) if as_levels else numbers


class StoredTable:
    """With `rows`, every column is cut down to those rows."""

    def __init__(self, store: ArtifactStore, dataset: Dataset, rows: Ints | None = None) -> None:
        self._store, self.dataset = store, dataset
        self._rows = None if rows is None or len(rows) == dataset.rows else rows
        self.columns = {column.name: column for column in dataset.columns}

    def describe(self, name: str, pointer: str | None) -> DatasetColumn:
        if name not in self.columns:
            raise unknown_column(name, self.columns, "the dataset", pointer)
        return self.columns[name]

    def series(self, names: list[str]) -> pl.DataFrame:
        table = self._store.get_frame(table_key(self.dataset.id), names)
        return table if self._rows is None else table[self._rows]

    def frame(self, names: Iterable[str], as_levels: Collection[str] = ()) -> dict[str, Column]:
        """Reads a few columns at a time, so that a large table is never in memory twice."""
        wanted, step = list(dict.fromkeys(names)), max(1, _READ_CELLS // self.dataset.rows)
        return {
            series.name: to_column(series, series.name in as_levels)
            for start in range(0, len(wanted), step)
            for series in self.series(wanted[start : start + step])
        }

    def check_magnitudes(self, names: list[str]) -> None:
        """Refuses huge numbers before a job is queued, unless reading the columns would itself be a job."""
        numeric = [name for name in names if self.columns[name].type == "number"]
        if len(numeric) * self.dataset.rows <= _READ_CELLS:
            self.frame(numeric)

    def numbers(self, name: str, pointer: str | None, complete: bool = False) -> Floats:
        described = self.describe(name, pointer)
        if described.type not in ("number", "boolean"):
            raise InvalidInputError(
                "not_numeric", f"Column '{name}' must hold numbers, but it is a {described.type}.", pointer
            )
        values = np.asarray(self.frame([name])[name])
        if complete and (missing := int(np.isnan(values).sum())):
            raise InvalidInputError(
                "missing_values", f"Column '{name}' needs a value in every row, and {missing:,} have none.", pointer
            )
        return values

    def categories(self, name: str, pointer: str | None) -> Categories:
        self.describe(name, pointer)
        return as_categories(self.frame([name], [name])[name])

    def groups(self, names: list[str], pointer: str) -> Categories:
        groups = cross(self.categories(name, pointer) for name in names)
        if len(groups.levels) > MAX_GROUPS:
            raise InvalidInputError(
                "too_many_groups",
                f"{listed(names)} makes {len(groups.levels):,} groups, and the limit is {MAX_GROUPS}. "
                "Use a column with fewer levels, such as bands.",
                pointer,
            )
        return groups
