"""Rows to score, inline or from a dataset, read as the study's own columns were."""

import ast
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Floats
from oddshift.notices import Notice, listed
from oddshift.schemas.datasets import Dataset
from oddshift.services.datasets.table import StoredTable, as_categories_of, nearest_name, unknown_column
from oddshift.services.shared.lost_rows import ROWS_MAY_BE_MISSING
from oddshift.tables import Column
from oddshift.tables.reread import reading
from oddshift.tables.reread.cells import TEXT, Cells, FittedColumn, value_text

Labelled = Literal["codes", "labels"] | None
_UNIT_REMOVED = re.compile(r"The sign (.) was taken off column (.+); its numbers")


def _as_format_1_read_it(study: StoredTable, column: Column) -> Column:
    """It noted the decimal mark and the date order for the whole file, and a unit only in a warning."""
    how, units = study.dataset.reading, {column.name: column.unit}
    for found in filter(None, (_UNIT_REMOVED.match(warning.message) for warning in study.dataset.warnings)):
        with suppress(ValueError, SyntaxError):
            units[ast.literal_eval(found[2])] = found[1]
    return replace(column, decimal=how.decimal, date_order=how.date_order, unit=units[column.name])


def _with_range(study: StoredTable, column: Column) -> Column:
    """Format 1 did not note it."""
    values = study.series([column.name]).to_series().cast(pl.Float64).drop_nulls().to_numpy()
    return replace(column, minimum=values.min(), maximum=values.max()) if len(values) else column


def as_described_for_scoring(study: StoredTable, names: Collection[str]) -> Dataset:
    """The study's description, cut down to what reading these columns of new rows needs. It then needs no rows."""
    columns = []
    for described in (column for column in study.dataset.columns if column.name in names):
        column = study.how_read(described.name)
        if not study.dataset.keeps_cells and column.type == "number":
            column = _with_range(study, _as_format_1_read_it(study, column))
        known = {"unit": column.unit, "minimum": column.minimum, "maximum": column.maximum, "mean": None}
        columns.append(described.model_copy(update=known))
    warnings = [warning for warning in study.dataset.warnings if warning.code == ROWS_MAY_BE_MISSING]
    return study.dataset.model_copy(update={"name": None, "columns": columns, "warnings": warnings})


class NewRows:
    def __init__(
        self, source: StoredTable | Sequence[dict[str, Any]], study: StoredTable, labelled: Labelled, pointer: str
    ) -> None:
        self._table = source if isinstance(source, StoredTable) else None
        self._inline = () if isinstance(source, StoredTable) else source
        self._study, self._labelled, self.pointer = study, labelled, pointer
        self.names = set(self._table.columns) if self._table else {name for row in self._inline for name in row}
        self.count = self._table.height if self._table else len(self._inline)
        self._warnings: list[Notice] = []
        self._not_kept: list[str] = []

    def require(self, names: list[str], what: str = "the rows to score") -> None:
        if not (absent := [name for name in names if name not in self.names]):
            return
        # A column that is needed under its own name is no misspelling of another.
        detail = f"There is no column '{absent[0]}' in {what}"
        if len(absent) > 1:
            detail += f", nor {listed(absent[1:], 20)}"
        meant = nearest_name(absent[0], self.names - set(names))
        hint = f"Did you mean '{meant}'?" if meant else f"There are {listed(sorted(self.names), 30) or 'none'}."
        raise InvalidInputError("unknown_column", f"{detail}. {hint}", self.pointer)

    def warnings(self, names: list[str]) -> Iterator[Notice]:
        yield from dict.fromkeys(self._warnings)
        if self._table:
            yield from self._table.lost_row_warnings()
        if self._not_kept:
            yield Notice(
                "cells_not_kept",
                f"{listed(self._not_kept)}: these rows were uploaded before Oddshift kept how cells were written, so "
                "they may not be read as the study's were. Upload the file again.",
            )
        wanted = set(names)
        if lacking := [index for index, row in enumerate(self._inline) if not wanted <= row.keys()]:
            yield Notice(
                "absent_field",
                f"{len(lacking):,} rows lack a field, which was taken as missing: row {lacking[0]} (from 0) has no "
                f"'{min(wanted - self._inline[lacking[0]].keys())}'. Check its spelling, or send null.",
            )

    def _cells(self, name: str) -> Cells:
        if self._table is None:
            return Cells.inline([row.get(name) for row in self._inline])
        cells = self._table.cells(name)
        if self._table.dataset.keeps_cells or cells.column is None:
            return cells
        return replace(cells, column=replace(_as_format_1_read_it(self._table, cells.column), unit=None))

    def _model(self, name: str, as_levels: bool, cells: Cells) -> FittedColumn:
        study = self._study
        if name in study.columns:
            column = study.how_read(name)
        else:
            # It is whatever the policy takes it for, in its own file's unit.
            column = Column(name, "category" if as_levels else "number", 0, unit=getattr(cells.column, "unit", None))
        if not study.dataset.keeps_cells and name in study.columns:
            column = _as_format_1_read_it(study, column)
            if column.type == "number" and reading.needs_text(FittedColumn(column, study.options), cells):
                column = _with_range(study, column)
        return FittedColumn(column, study.options, self._labelled)

    def _is_read_already(self, model: FittedColumn, cells: Cells) -> bool:
        """For a dataset of format 1, whose values are all that there is."""
        if self._table is None or self._table.dataset.keeps_cells or cells.column is None:
            return False
        own, fitted = cells.column, model.column
        if self._table.dataset.sha256 == self._study.dataset.sha256 and cells.options == model.options:
            return True
        has_markers = model.options.missing is not None or bool(model.options.chosen_markers(fitted.name))
        lost_markers = own.missing > 0 and has_markers and fitted.type == "category"
        if own.type != fitted.type or fitted.unit or fitted.decimal == "," or lost_markers:
            self._not_kept.append(own.name)
        return False

    @contextmanager
    def _reading(self, name: str, as_levels: bool) -> Iterator[tuple[FittedColumn, Cells]]:
        cells = self._cells(name)
        model = self._model(name, as_levels, cells)
        try:
            # The study's own file needs no second reading, and its labels are labels.
            is_own = self._is_read_already(model, cells)
            yield (
                (replace(model, labelled="labels", column=replace(model.column, unit=None)) if is_own else model),
                cells,
            )
        except InvalidInputError as error:
            raise InvalidInputError(error.code, error.detail, self.pointer) from None

    def _inline_as_sent(self, name: str, column_type: str) -> list[Any] | None:
        """Inline values, where the study has no convention that could apply, so they need no reading."""
        column, values = self._study.columns.get(name), [row.get(name) for row in self._inline]
        if self._table or column is None or column.type != column_type or self._study.options.missing is not None:
            return None
        if self._study.options.chosen_markers(name):
            return None
        has_rules = column.codes or column.missing_codes or column.unit or not self._study.dataset.keeps_cells
        return None if has_rules else values

    def numbers(self, name: str) -> Floats:
        values = self._inline_as_sent(name, "number")
        if values and all(value is None or (type(value) in (int, float) and abs(value) <= 1e100) for value in values):
            return np.array(values, dtype=float)
        with self._reading(name, as_levels=False) as (model, cells):
            return reading.as_numbers(model, cells, self._warnings).fill_null(np.nan).to_numpy()

    def categories(self, name: str, known: Sequence[str], named: Sequence[str]) -> Categories:
        """The known levels come first, present or not, and a cell is matched to those and to the policy's `named` ones.

        That way a policy's levels match alike whoever is in the batch.
        """
        values, code_of = self._inline_as_sent(name, "category"), {level: code for code, level in enumerate(known)}
        if values and all(value is None or value in code_of for value in values):
            return Categories(np.array([code_of.get(value, -1) for value in values], dtype=np.int32), tuple(known))
        with self._reading(name, as_levels=True) as (model, cells):
            column = as_categories_of(reading.as_levels(model, cells, known, named, self._warnings))
        levels = tuple(dict.fromkeys([*known, *column.levels]))
        return Categories(column.recode(levels), levels)

    def identifiers(self, name: str) -> pl.Series:
        """As they were written."""
        if name not in self.names:
            raise unknown_column(name, self.names, "the rows to score", "/id_column")
        if self._table is None:
            return pl.Series([value_text(row.get(name)) for row in self._inline], dtype=pl.String)
        return self._cells(name).written[TEXT]
