"""The description of a whole table, added up a part at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from oddshift.notices import Notice
from oddshift.tables.joining.column_totals import ColumnTotals
from oddshift.tables.joining.levels import Levels, levels_from_counts, levels_from_values
from oddshift.tables.joining.part import PartSummary
from oddshift.tables.store.column import listed_levels
from oddshift.tables.store.marker_report import marker_warnings
from oddshift.tables.store.writing import final_warnings
from oddshift.tables.summary import Column, Reading, ReadOptions, TableSummary
from oddshift.tables.values.conventions import ColumnNotes
from oddshift.tables.values.spellings import tidy_name


@dataclass(frozen=True)
class JoinedTable:
    """By column, `types` has the name of its stored type, and `respelt` the labels that the parts spell otherwise."""

    summary: TableSummary
    types: dict[str, str]
    respelt: dict[str, dict[str, str]]


def _with_levels(column: Column, levels: Levels) -> Column:
    order = column.level_order
    if order:
        order = tuple(dict.fromkeys(levels.respelt.get(level, level) for level in order))
    return replace(column, levels=listed_levels(levels.frequent, order), distinct=levels.distinct, level_order=order)


class TableTotals:
    """The columns are in the order of the first part."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._rows = 0
        self._columns: dict[str, ColumnTotals] = {}
        self._reading = Reading("parquet")
        self._warnings: dict[str, Notice] = {}

    def add(self, part: PartSummary) -> None:
        self._rows += part.table.rows
        for column, noted in part.columns():
            if column.name not in self._columns:
                self._columns[column.name] = ColumnTotals(column, noted)
            self._columns[column.name].add(column, noted, part.table.rows, part.notes.path)
        for warning in part.notes.warnings:
            self._warnings.setdefault(warning.message, warning)
        known, own = self._reading, part.table.reading
        thousands, date_order = known.thousands or own.thousands, known.date_order or own.date_order
        self._reading = replace(known, thousands=thousands, date_order=date_order)

    def cell_names(self, part: PartSummary) -> dict[str, str]:
        """What a part that was added calls each column of its cells' file, by that column's name in the whole."""
        positions = {name: position for position, name in enumerate(self._columns)}
        return {
            f"{kind}_{positions[column.name]}": f"{kind}_{own_position}"
            for own_position, (column, noted) in enumerate(part.columns())
            for kind in noted.cells
        }

    def _levels(self, name: str, read: Callable[[str], Iterator[pl.Series]], scratch: Path) -> Levels:
        totals = self._columns[name]
        merges = name not in map(tidy_name, self._options.text_columns or ())
        if totals.counts is None:
            return levels_from_values(name, read(name), totals.most_levels, merges, scratch)
        return levels_from_counts(name, totals.counts, merges)

    def joined(self, read: Callable[[str], Iterator[pl.Series]], scratch: Path) -> JoinedTable:
        """`read` gives a column as text, a part at a time. It is called only for a category with many levels."""
        findings = ColumnNotes(list(self._warnings.values()))
        columns, respelt = [], {}
        for name, totals in self._columns.items():
            column = totals.described()
            findings.warnings += totals.warnings()
            if column.type == "category":
                levels = self._levels(name, read, scratch)
                column = _with_levels(column, levels)
                if levels.respelt:
                    respelt[name] = levels.respelt
                if levels.warning:
                    findings.warnings.append(levels.warning)
                # Judged here, since a part that holds nothing but NA cannot know that it is of a category.
                if unasked := sorted(set(column.markers or ()) - self._options.chosen_markers(name)):
                    findings.markers_in_categories[name] = unasked
            columns.append(column)
        findings.warnings += marker_warnings(columns, self._options)
        markers = {marker for column in columns for marker in column.markers or ()}
        reading = replace(self._reading, missing=tuple(sorted(markers)))
        summary = TableSummary(self._rows, tuple(columns), reading, final_warnings(findings, self._options))
        return JoinedTable(summary, {name: totals.stored_as for name, totals in self._columns.items()}, respelt)
