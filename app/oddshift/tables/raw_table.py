"""The untyped table that every format's reader hands on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, listed, quoted
from oddshift.tables.summary import Code, HeldAs, Reading

ROW = "row"
# A long table goes through scratch files. A wide one never does, since that costs more with every column than it saves.
IN_MEMORY_CELLS, _WIDE_COLUMNS = 2_000_000, 100
_SAMPLE_CELLS = 50_000


@dataclass
class ColumnHints:
    """What a format says of a column beside its values. `percentages` are cells as they are shown, by row."""

    value_labels: dict[Any, str] = field(default_factory=dict)
    missing_codes: list[tuple[Code, Code]] = field(default_factory=list)
    percentages: dict[int, str] = field(default_factory=dict)
    held_as: HeldAs | None = None
    # The format holds every value as a number, so no decimal mark or thousands separator applies to their text.
    has_only_numbers: bool = False
    # It holds some fractions as numbers, in a column that has text too.
    has_typed_fractions: bool = False
    level_order: list[str] | None = None


@dataclass
class RawTable:
    """`frame` holds ROW, the row's number as the user sees it, and one column for each of `names`.

    Those columns go by `keys`, since the file's own names may be blank, repeated, or patterns to Polars.
    """

    frame: pl.LazyFrame
    names: list[str]
    max_height: int
    reading: Reading
    warnings: list[Notice] = field(default_factory=list)
    hints: dict[str, ColumnHints] = field(default_factory=dict)
    other_sheets: list[str] = field(default_factory=list)

    @property
    def is_in_memory(self) -> bool:
        return self.max_height * len(self.names) <= IN_MEMORY_CELLS or len(self.names) > _WIDE_COLUMNS


def sample_rows(width: int, most: int, least: int = 10) -> int:
    """How many rows to judge by, so that judging costs little however wide they are."""
    return min(most, max(least, _SAMPLE_CELLS // max(width, 1)))


def spill(frame: pl.LazyFrame, path: Path) -> pl.LazyFrame:
    frame.sink_ipc(path, compression="lz4")
    return pl.scan_ipc(path, glob=False)


def keys(width: int) -> list[str]:
    return [f"c{position}" for position in range(width)]


def in_sheet(error: InvalidInputError, sheet: str, others: Sequence[str]) -> InvalidInputError:
    """A refusal that says which sheet or data frame it is about, since the table may be in another."""
    advice = f" If the table is in {listed(others, 20)}, set `sheet`." if others else ""
    return error.reworded(f"{error.detail} {quoted(sheet)} was read.{advice}")


def no_rows() -> InvalidInputError:
    return InvalidInputError("no_rows", "The file is empty or has no data rows. Export the table again.")


def skipped_columns(names: list[str], others_remain: bool) -> list[Notice]:
    """For those of a typed format that hold more than one plain value in a cell."""
    if not others_remain:
        detail = f"Every column holds lists, structures or bytes: {listed(names)}. Flatten them into plain values."
        raise InvalidInputError("no_plain_columns", detail) if names else no_rows()
    message = f"Columns of lists, structures, bytes or unknown types were left out: {listed(names)}."
    return [Notice("columns_skipped", f"{message} Flatten them if you need them.")] if names else []
