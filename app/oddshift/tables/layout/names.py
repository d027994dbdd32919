"""Gives every column a name of its own."""

import polars as pl

from oddshift.notices import joined, quoted
from oddshift.tables.values.conventions import ColumnNotes
from oddshift.tables.values.spellings import tidy_name


def unique_names(written: list[str], findings: ColumnNotes) -> dict[int, str]:
    """The name of the column at each position. A repeated name gets _2, _3 and so on; a blank one its position."""
    tidied = [tidy_name(name) for name in written]
    taken = set(tidied)
    names: dict[int, str] = {}
    used: set[str] = set()
    repeats = []
    for position, original in enumerate(tidied):
        is_row_name = position == 0 and any(tidied)
        name = stem = original or ("row_name" if is_row_name else f"column_{position + 1}")
        suffix = 1
        while name in used or (name != original and name in taken):
            suffix += 1
            name = f"{stem}_{suffix}"
        if original and name != original:
            repeats.append(f"{quoted(original)} in column {position + 1} is now {quoted(name)}")
        names[position] = name
        used.add(name)
    if repeats:
        findings.warn("duplicate_names", f"Some column names repeat: {joined(repeats)}. Use the new names.")
    return names


def is_filler(position: int, values: pl.Series, is_part: bool = False) -> bool:
    """Whether an unnamed column says nothing: it is empty, or it numbers the rows as R and pandas do."""
    if values.null_count() == len(values):
        return True
    if position > 0 or values.dtype != pl.Int64 or values.has_nulls():
        return False
    # A part of a table numbers its rows on from the part before.
    return (is_part or values[0] in (0, 1)) and bool((values.diff() == 1).all())
