"""What is noted while one part of a table is typed, so that the parts can be joined without reading them again."""

from dataclasses import dataclass, field

import polars as pl

from oddshift.notices import Notice
from oddshift.tables.store.column import Typed
from oddshift.tables.values.markers import NUMBER_MARKERS

STORED_TYPES: dict[str, pl.DataType] = {
    "integer": pl.Int64(),
    "float": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "timestamp": pl.Datetime("us"),
    "text": pl.String(),
}
_TYPE_NAMES = {dtype: name for name, dtype in STORED_TYPES.items()}
_MOST_NOTED_LEVELS = 1_000


@dataclass(frozen=True)
class PartColumn:
    """`stored_as` is one of STORED_TYPES, and `cells` are the kinds of column that the cells' file has for it."""

    stored_as: str
    cells: list[str]
    # Whether any of its numbers is written with a point or a comma, so that the decimal mark mattered.
    has_marks: bool
    # Whether it holds whole numbers that were written just as they print, and so could as well be a category's levels.
    is_plain_digits: bool
    # How many rows have each level of a category, unless the levels are many.
    counts: dict[str, int] | None
    warnings: list[Notice]


def _has_marks(typed: Typed) -> bool:
    values = typed.values
    if not values.dtype.is_integer():
        return values.dtype.is_float()
    if typed.places is not None and (typed.places > 0).any():
        return True
    if typed.text is None:
        return False
    return bool(typed.text.filter(values.is_not_null()).cast(pl.String).str.contains("[.,．，]").any())


def _is_plain_digits(typed: Typed) -> bool:
    if not typed.values.dtype.is_integer() or typed.places is not None:
        return False
    if typed.text is None:
        return True
    text = typed.text.cast(pl.String)
    # A dash is missing among numbers, but would be a level of a category.
    return not (text.filter(typed.values.is_not_null()).count() or text.is_in(list(NUMBER_MARKERS)).any())


def _counts(values: pl.Series) -> dict[str, int] | None:
    if values.dtype != pl.String:
        return None
    counts = values.drop_nulls().alias("level").value_counts()
    return dict(counts.iter_rows()) if len(counts) <= _MOST_NOTED_LEVELS else None


@dataclass
class PartNotes:
    """The part is the file at `path` in its folder, from `first_row` on. The reader fills in the rest."""

    path: str
    first_row: int = 0
    is_empty: bool = False
    # Those about no one column.
    warnings: list[Notice] = field(default_factory=list)
    columns: dict[str, PartColumn] = field(default_factory=dict)

    def note(self, name: str, typed: Typed, warnings: list[Notice]) -> None:
        cells = [kind for kind, kept in (("text", typed.text), ("places", typed.places)) if kept is not None]
        stored_as = _TYPE_NAMES[typed.values.dtype]
        self.columns[name] = PartColumn(
            stored_as, cells, _has_marks(typed), _is_plain_digits(typed), _counts(typed.values), warnings
        )
