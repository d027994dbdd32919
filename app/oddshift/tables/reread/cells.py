"""One column of new rows, and the study's column that it must be read like."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.tables.summary import Column, ReadOptions
from oddshift.tables.values.dates import as_days, date_readings
from oddshift.tables.values.markers import DEFAULT_MARKERS, NUMBER_MARKERS, numeric_markers
from oddshift.tables.values.numerals import both_readings
from oddshift.tables.values.spellings import tidy

Value = str | bool | int | float | None
# The columns of a frame of distinct cells. `held_as` is null for a cell of a text file, which does not say.
TEXT, HELD_AS = "text", "held_as"


def value_text(value: Value) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return None if value is None else str(value)


@dataclass(frozen=True)
class Cells:
    """A file's column and its upload's options or, where `column` is None, values sent inline.

    `typed` holds the numbers or dates that the source made of them, if it did. `write` gives TEXT and HELD_AS.
    """

    write: Callable[[], pl.DataFrame]
    typed: pl.Series | None = None
    column: Column | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    file_date_order: str | None = None

    @classmethod
    def inline(cls, values: Sequence[Value]) -> "Cells":
        def write() -> pl.DataFrame:
            held_as = ["text" if isinstance(value, str) else "numbers" for value in values]
            return pl.DataFrame({TEXT: pl.Series(list(map(value_text, values)), dtype=pl.String), HELD_AS: held_as})

        are_numbers = all(value is None or (type(value) in (int, float) and abs(value) < 1e300) for value in values)  # type: ignore[arg-type]
        numbers = [None if value is None else float(value) for value in values] if are_numbers else None
        return cls(write, None if numbers is None else pl.Series(numbers, dtype=pl.Float64))

    @cached_property
    def written(self) -> pl.DataFrame:
        return self.write()

    @cached_property
    def _unique(self) -> pl.DataFrame:
        return self.written.unique(maintain_order=True)

    @cached_property
    def distinct(self) -> pl.DataFrame:
        """Tidied, in the order in which they first come."""
        return self._unique.with_columns(tidy(self._unique[TEXT]).replace("", None))

    def spread(self, values: pl.Series) -> pl.Series:
        """From a value for each distinct cell to one for each row."""
        if len(self._unique) == len(self.written):
            return values
        table = self._unique.with_columns(value=values)
        return self.written.join(table, on=[TEXT, HELD_AS], how="left", nulls_equal=True, maintain_order="left")[
            "value"
        ]

    def first(self, flags: pl.Series) -> tuple[int, str]:
        """The first flagged distinct cell, and words that say where it is."""
        index = int(flags.fill_null(False).arg_true()[0])
        row = self.spread(flags.fill_null(False)).arg_true()[0]
        return index, f"row {row} (from 0) holds {quoted(self.distinct[TEXT][index], 100)}"


@dataclass(frozen=True)
class FittedColumn:
    """The study's column, with its upload's options. `labelled` is the caller's word on codes against labels."""

    column: Column
    options: ReadOptions
    labelled: Literal["codes", "labels"] | None = None

    def chosen_markers(self, cells: Cells) -> set[str]:
        return {*self.options.chosen_markers(self.column.name), *cells.options.chosen_markers(self.column.name)}

    def _marker_values(self, cells: Cells) -> list[float]:
        """A marker matches by value, so that it is found in a file that has typed it as a number or a date."""
        markers = self.chosen_markers(cells)
        values = [] if self.column.type == "date" else list(numeric_markers(markers).values())
        if spelt := [marker for marker in markers if re.search(r"\d[^\d]+\w*\d", marker)]:
            if self.column.type == "date":
                dmy, mdy = date_readings(pl.Series(spelt))
                found = as_days(mdy.fill_null(dmy) if self.column.date_order == "mdy" else dmy.fill_null(mdy))
            else:
                found = both_readings(pl.Series(spelt))[self.column.decimal == ","].cast(pl.Float64)
            values += found.drop_nulls().to_list()
        return values

    def is_missing_number(self, cells: Cells, numbers: pl.Series, are_labels: bool = False) -> pl.Series:
        is_missing = ~numbers.is_finite()
        declared = () if are_labels else self.column.missing_codes or ()
        for low, high in (*((value, value) for value in self._marker_values(cells)), *declared):
            if not isinstance(low, str):
                is_missing |= numbers.is_between(low, high)
        return is_missing.fill_null(True)

    def without_markers(self, cells: Cells, text: pl.Series, levels: Sequence[str]) -> pl.Series:
        """Among numbers the usual markers are missing whatever was chosen, since they can be nothing else."""
        column, markers = self.column, self.chosen_markers(cells)
        if self.options.missing is None or column.type != "category":
            markers |= DEFAULT_MARKERS - {*levels, *(column.codes or ())}
        if column.type != "category":
            markers |= NUMBER_MARKERS
        markers |= {low for low, _ in column.missing_codes or () if isinstance(low, str)}
        is_missing = text.is_in(list(markers))
        if column.codes or column.missing_codes:
            codes = text.cast(pl.Float64, strict=False)
            is_missing |= codes.is_not_null() & self.is_missing_number(cells, codes)
        return text.set(is_missing.fill_null(False), None)

    def ambiguous(self, where: str, one: str, other: str, remedy: str) -> InvalidInputError:
        return InvalidInputError(
            "ambiguous_value",
            f"In column {quoted(self.column.name)}, {where}, which could be {one} or {other}. {remedy}",
        )
