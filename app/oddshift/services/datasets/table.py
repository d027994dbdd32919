"""A stored dataset's columns, checked by name and read as the arrays that the statistics use."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from oddshift import tables
from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, Ints, as_categories, cross, match_level
from oddshift.notices import Notice, listed
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import Dataset, DatasetColumn
from oddshift.services.datasets.sources import TableSource, stored_source
from oddshift.services.shared.lost_rows import ROWS_MAY_BE_MISSING
from oddshift.storage.artifacts import ArtifactStore, cells_key, table_key
from oddshift.tables.reread.cells import HELD_AS, TEXT, Cells, value_text
from oddshift.tables.store.cells import as_spelt, identifying_text, written_text
from oddshift.tables.values.dates import as_days

MAX_GROUPS = 100
_MAX_MAGNITUDE = 1e100
_READ_CELLS = 20_000_000


def nearest_name(name: str, known: Collection[str]) -> str | None:
    """The known name that this one could be a misspelling of."""
    by_case = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), by_case, n=1, cutoff=0.5)
    return by_case[nearest[0]] if nearest else None


def unknown_column(name: str, known: Collection[str], where: str, pointer: str | None) -> InvalidInputError:
    meant = nearest_name(name, known)
    hint = f"Did you mean '{meant}'?" if meant else f"There are {listed(list(known), 20) or 'none'}."
    return InvalidInputError("unknown_column", f"There is no column '{name}' in {where}. {hint}", pointer)


def check_group_count(groups: Categories, names: list[str], pointer: str, advice: str) -> Categories:
    if len(groups.levels) > MAX_GROUPS:
        detail = f"{listed(names)} makes {len(groups.levels):,} groups, and the limit is {MAX_GROUPS}. {advice}"
        raise InvalidInputError("too_many_groups", detail, pointer)
    return groups


def level_text(level: Level) -> str:
    return str(value_text(level))


def find_level(level: Level, known: Sequence[str], described: DatasetColumn) -> str | None:
    """The known level that a user means, who may also give the code behind a value label."""
    text = level_text(level)
    labels = (label for label, code in (described.codes or {}).items() if level_text(code) == text and label in known)
    return match_level(text, known) or next(labels, None)


def as_categories_of(series: pl.Series) -> Categories:
    text = series.cast(pl.String)
    levels = text.drop_nulls().unique().sort()
    codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Int32).fill_null(-1)
    return Categories(codes.to_numpy(), tuple(levels))


def to_column(series: pl.Series, as_levels: bool = False) -> Column:
    """Text gives categories. Booleans give 0 and 1, and dates give days since 1970, unless `as_levels`."""
    if series.dtype == pl.String or (as_levels and not series.dtype.is_numeric()):
        return as_categories_of(series)
    if series.dtype.is_temporal():
        series = as_days(series)
    numbers = series.cast(pl.Float64).to_numpy()
    largest = float(np.fmax.reduce(np.abs(numbers), initial=0))
    if largest > _MAX_MAGNITUDE:
        raise InvalidInputError(
            "number_too_large", f"Column '{series.name}' holds {largest:g}, beyond the limit of 1e100. Rescale it."
        )
    if as_levels and series.dtype.is_integer() and largest > 2**53:
        return as_categories_of(series)
    return as_categories(numbers) if as_levels else numbers


def read_options(chosen: Mapping[str, Any]) -> tables.ReadOptions:
    fields: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in chosen.items()}
    return tables.ReadOptions(**fields)


class StoredTable:
    """With `rows`, every column is cut down to those rows, which may repeat.

    A shard is read `like` a sample of its whole table, wherever the reading depends on which values there are.
    """

    def __init__(
        self, store: TableSource, dataset: Dataset, rows: Ints | None = None, like: "StoredTable | None" = None
    ) -> None:
        self.like = like
        self.source = stored_source(store, dataset) if isinstance(store, ArtifactStore) else store
        self.dataset = dataset
        is_whole = rows is None or (len(rows) == dataset.rows and (np.diff(rows) > 0).all())
        self._rows = None if is_whole else rows
        self.columns = {column.name: column for column in dataset.columns}

    @property
    def height(self) -> int:
        return self.dataset.rows if self._rows is None else len(self._rows)

    @property
    def positions(self) -> Ints:
        """Each row's place in the whole dataset."""
        return np.arange(self.dataset.rows) if self._rows is None else self._rows

    def at(self, rows: Ints | None) -> "StoredTable":
        """`rows` are positions in the whole dataset."""
        return StoredTable(self.source, self.dataset, rows, self.like)

    def describe(self, name: str, pointer: str | None) -> DatasetColumn:
        if name not in self.columns:
            raise unknown_column(name, self.columns, "the dataset", pointer)
        return self.columns[name]

    def ordered_levels(self, name: str) -> list[str] | None:
        """Every level of an ordered category, in order, with those that no row has. None for any other column."""
        return self.columns[name].level_order

    def lost_row_warnings(self) -> list[Notice]:
        """The dataset's warning that it may lack rows, if it has one."""
        return [Notice(each.code, each.message) for each in self.dataset.warnings if each.code == ROWS_MAY_BE_MISSING]

    def series(self, names: list[str]) -> pl.DataFrame:
        table = self.source.get_frame(table_key(self.dataset.id), names)
        return table if self._rows is None else table[self._rows]

    @cached_property
    def options(self) -> tables.ReadOptions:
        return read_options(self.dataset.options.model_dump())

    def how_read(self, name: str) -> tables.Column:
        return tables.Column(**{field: value for field, value in self.columns[name] if field != "added"})

    @cached_property
    def _kept(self) -> dict[str, dict[str, str]]:
        """For each column, what the cells' file has of it."""
        names = self.source.column_names(cells_key(self.dataset.id)) if self.dataset.has_cell_file else []
        kept: dict[str, dict[str, str]] = {}
        for kind, position in (name.split("_") for name in names):
            kept.setdefault(self.dataset.columns[int(position)].name, {})[kind] = f"{kind}_{position}"
        return kept

    def _written(self, values: pl.Series) -> pl.Series:
        parts: dict[str, pl.Series] = {}
        if kept := self._kept.get(values.name):
            stored = self.source.get_frame(cells_key(self.dataset.id), list(kept.values()))
            parts = dict(zip(kept, stored if self._rows is None else stored[self._rows], strict=True))
        return written_text(values, parts.get("text"), parts.get("places"), self.columns[values.name].decimal)

    def cells(self, name: str) -> Cells:
        values, column = self.series([name]).to_series(), self.how_read(name)

        def write() -> pl.DataFrame:
            # Format 1 kept a labelled column's labels alone, and its numbers only as numbers.
            text, held_as = self._written(values), column.held_as
            if not self.dataset.keeps_cells and column.codes:
                text = text.replace({label: level_text(code) for label, code in column.codes.items()})
            if not self.dataset.keeps_cells and self.dataset.reading.decimal != "." and values.dtype.is_numeric():
                held_as = "numbers"
            return text.to_frame(TEXT).with_columns(pl.lit(held_as, pl.String).alias(HELD_AS))

        how = self.dataset.reading
        # Any cell of a sheet may be shown as a percentage, whatever its column's unit.
        has_shown = column.type == "number" and how.format == "xlsx" and "text" in self._kept.get(name, ())
        return Cells(
            write, None if column.type == "category" or has_shown else values, column, self.options, how.date_order
        )

    def identifiers(self, values: pl.Series, any_case: bool = False) -> pl.Series:
        """A column as it tells people or groups apart: by its spelling, where its values have run some together."""
        column = self.columns[values.name]
        is_plain = not (column.codes or column.unit or column.decimal == "," or self.options.detection_limits)
        may_differ = column.type == "number" or (any_case and column.type == "category")
        if not (is_plain and may_differ and values.name in self._kept):
            return values
        if self.like is None:
            return identifying_text(values, self._written(values))
        sampled = self.like.series([values.name]).to_series()
        is_by_value = self.like.identifiers(sampled, any_case) is sampled
        return values if is_by_value else as_spelt(values, self._written(values))

    def frame(self, names: Iterable[str], as_levels: Collection[str] = ()) -> dict[str, Column]:
        """Reads a few columns at a time, so that a large table is never in memory twice."""
        wanted, step = list(dict.fromkeys(names)), max(1, _READ_CELLS // self.dataset.rows)
        return {
            series.name: to_column(self.identifiers(series), True) if series.name in as_levels else to_column(series)
            for start in range(0, len(wanted), step)
            for series in self.series(wanted[start : start + step])
        }

    def check_magnitudes(self, names: list[str]) -> None:
        """Refuses huge numbers before a job is queued, unless reading the columns would itself be a job."""
        numeric = [name for name in names if self.columns[name].type == "number"]
        if len(numeric) * self.dataset.rows <= _READ_CELLS:
            self.frame(numeric)

    def numbers(self, name: str, pointer: str | None) -> Floats:
        described = self.describe(name, pointer)
        if described.type not in ("number", "boolean"):
            raise InvalidInputError(
                "not_numeric", f"Column '{name}' must hold numbers, but it is a {described.type}.", pointer
            )
        return np.asarray(self.frame([name])[name])

    def complete_numbers(self, name: str, pointer: str | None) -> Floats:
        values = self.numbers(name, pointer)
        if missing := int(np.isnan(values).sum()):
            raise InvalidInputError(
                "missing_values", f"Column '{name}' needs a value in every row, and {missing:,} have none.", pointer
            )
        return values

    def categories(self, name: str, pointer: str | None) -> Categories:
        self.describe(name, pointer)
        return as_categories(to_column(self.series([name]).to_series(), as_levels=True))

    def groups(self, names: list[str], pointer: str) -> Categories:
        for name in names:
            self.describe(name, pointer)
        groups = cross(map(self.frame(names, names).__getitem__, names))
        return check_group_count(groups, names, pointer, "Use a column with fewer levels, such as bands.")
