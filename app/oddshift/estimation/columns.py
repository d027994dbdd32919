"""The two kinds of column that the statistics read: numbers (NaN is missing) and categories."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Selection = slice | Ints | Bools

MISSING_LEVEL = "(missing)"
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Categories:
    """`codes` index into `levels`; -1 is missing."""

    codes: Ints
    levels: tuple[str, ...]

    def __getitem__(self, rows: Selection) -> "Categories":
        return Categories(self.codes[rows], self.levels)

    def __len__(self) -> int:
        return len(self.codes)

    def counts(self) -> Ints:
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def recode(self, levels: Iterable[str]) -> Ints:
        """Each row's position in `levels`, or -1."""
        position = {level: index for index, level in enumerate(levels)}
        return np.array([position.get(level, -1) for level in self.levels] + [-1], dtype=np.int32)[self.codes]

    def common_levels(self, most: int, min_rows: int) -> tuple[str, ...]:
        """The most frequent levels, commonest first."""
        counts = self.counts()
        return tuple(self.levels[i] for i in np.argsort(-counts, kind="stable")[:most] if counts[i] >= min_rows)


Column = Floats | Categories
Frame = Mapping[str, Column]


def take(frame: Frame, rows: Selection) -> dict[str, Column]:
    return {name: column[rows] for name, column in frame.items()}


def stacked(first: Column, second: Column) -> Column:
    """One column's rows, and then those of another of its kind."""
    if not isinstance(first, Categories):
        return np.concatenate([first, as_numbers(second)])
    levels = tuple(dict.fromkeys([*first.levels, *(other := as_categories(second)).levels]))
    return Categories(np.concatenate([first.codes, other.recode(levels)]), levels)


def is_missing(column: Column) -> Bools:
    return column.codes < 0 if isinstance(column, Categories) else np.isnan(column)


def number_as_level(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(float(value))


def level_as_number(level: str, dates: bool = True) -> float:
    """A date is days since 1970. NaN, which equals nothing, where the level is no kind of number."""
    with suppress(ValueError):
        return float(level)
    if dates:
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(level)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86_400
    return _TRUTH_VALUES.get(level.lower(), np.nan)


def match_level(level: str, known: Sequence[str]) -> str | None:
    """The known level that is meant, allowing for letter case, outer spaces, and 1.0 against 1."""
    if level in known:
        return level
    number = level_as_number(level)
    matches = [other for other in known if other.casefold() == level.strip().casefold()]
    matches = matches or [other for other in known if not np.isnan(number) and level_as_number(other) == number]
    return matches[0] if len(matches) == 1 else None


def as_categories(column: Column) -> Categories:
    if isinstance(column, Categories):
        return column
    present = ~np.isnan(column)
    values, inverse = np.unique(column[present], return_inverse=True)
    codes = np.full(len(column), -1, dtype=np.int32)
    codes[present] = inverse
    return Categories(codes, tuple(number_as_level(value) for value in values))


def as_numbers(column: Column) -> Floats:
    if isinstance(column, Categories):
        return np.array([level_as_number(level) for level in column.levels] + [np.nan])[column.codes]
    return column


def has_level(column: Column, levels: Iterable[str]) -> Bools:
    if isinstance(column, Categories):
        return column.recode(filter(None, (match_level(level, column.levels) for level in levels))) >= 0
    return np.isin(column, [level_as_number(level) for level in levels])


def cross(columns: Iterable[Column]) -> Categories:
    """The groups formed by the combinations that occur. Missing is a group of its own."""
    crossed: Categories | None = None
    for column in columns:
        part = as_categories(column)
        names = (*part.levels, MISSING_LEVEL)
        codes = np.where(part.codes < 0, len(part.levels), part.codes).astype(np.int64)
        if crossed is not None:
            codes += crossed.codes * len(names)
        seen, inverse = np.unique(codes, return_inverse=True)
        prefixes = [""] if crossed is None else [f"{level} / " for level in crossed.levels]
        crossed = Categories(inverse, tuple(prefixes[c // len(names)] + names[c % len(names)] for c in seen))
    if crossed is None:
        raise ValueError("cross needs at least one column")
    return crossed
