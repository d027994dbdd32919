"""What holds for every column of one file, and what typing those columns has found."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

from oddshift.notices import Notice, Remedy
from oddshift.tables.values.markers import DEFAULT_MARKERS, NUMBER_MARKERS, numeric_markers


@dataclass(frozen=True)
class Conventions:
    markers: frozenset[str] = DEFAULT_MARKERS
    number_markers: frozenset[str] = NUMBER_MARKERS
    # Those of `markers` that the user listed.
    chosen_markers: frozenset[str] = frozenset()
    # The user's choice, or else what the file's clear columns show.
    decimal: str | None = None
    decimal_is_chosen: bool = False
    asked_decimal: str | None = None
    # False where 1.234 could be a thousand and more.
    trusts_point: bool = True
    # For one column: the format holds some of its fractions as numbers, which are written with a point.
    has_typed_fractions: bool = False
    date_order: str | None = None
    detection_limits: str | None = None
    # As the request gave it, so that a remedy can add to it.
    also_missing: tuple[str, ...] = ()
    # False for a part of a table, since only the whole shows which spelling is the most frequent.
    merges_spellings: bool = True

    @cached_property
    def numeric_markers(self) -> dict[str, float]:
        return numeric_markers(self.markers)

    def with_markers(self, chosen: frozenset[str]) -> "Conventions":
        if not chosen:
            return self
        return replace(self, markers=self.markers | chosen, chosen_markers=self.chosen_markers | chosen)


@dataclass
class ColumnFacts:
    """`decimal` is set only where the file, or the user, has settled it."""

    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    # How many values each marker took.
    markers: Counter[str] = field(default_factory=Counter)


@dataclass
class ColumnNotes:
    warnings: list[Notice] = field(default_factory=list)
    markers_in_categories: dict[str, list[str]] = field(default_factory=dict)
    decimal: str | None = None
    thousands: str | None = None
    date_order: str | None = None
    columns: dict[str, ColumnFacts] = field(default_factory=dict)

    def of(self, name: str) -> ColumnFacts:
        return self.columns.setdefault(name, ColumnFacts())

    def count_markers(self, name: str, counts: dict[str, int]) -> None:
        self.of(name).markers.update({marker: count for marker, count in counts.items() if count})

    def warn(self, code: str, message: str, remedy: Remedy | None = None) -> None:
        self.warnings.append(Notice(code, message, remedy))
