"""Reads one part of a table."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from oddshift.errors import InvalidInputError
from oddshift.tables.reader import read_table
from oddshift.tables.store.part_notes import PartColumn, PartNotes
from oddshift.tables.summary import Column, ReadOptions, TableLimits, TableSummary


@dataclass(frozen=True)
class PartSummary:
    table: TableSummary
    notes: PartNotes

    def columns(self) -> Iterator[tuple[Column, PartColumn]]:
        return ((column, self.notes.columns[column.name]) for column in self.table.columns)


def read_part(
    source: Path, destination: Path, options: ReadOptions, limits: TableLimits, cells: Path, notes: PartNotes
) -> PartSummary | None:
    """As `read_table`. None for a part with no rows, of which nothing is written."""
    try:
        return PartSummary(read_table(source, destination, options, limits, cells, notes), notes)
    except InvalidInputError:
        # Some writers give an empty part other columns, which the options need not fit.
        if notes.is_empty:
            return None
        raise
