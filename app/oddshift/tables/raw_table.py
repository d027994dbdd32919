"""The untyped table that every format's reader hands on."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice
from oddshift.tables.summary import Reading

ROW = "row"
# A table of at most this many cells is worked on in memory; a larger one goes through scratch files.
IN_MEMORY_CELLS = 2_000_000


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
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)

    @property
    def is_small(self) -> bool:
        return self.max_height * len(self.names) <= IN_MEMORY_CELLS


def keys(width: int) -> list[str]:
    return [f"c{position}" for position in range(width)]


def no_rows() -> InvalidInputError:
    return InvalidInputError("no_rows", "The file is empty or has no data rows. Export the table again.")
