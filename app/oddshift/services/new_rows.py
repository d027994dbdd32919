"""Rows to score, inline or from a dataset, converted to the types and spellings that a fit knew."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, as_categories, level_as_number
from oddshift.notices import Notice
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.policies import ScoreRequest
from oddshift.services.context import Context
from oddshift.services.records import DATASETS, find
from oddshift.services.stored_table import StoredTable, find_level, level_text, unknown_column

_MAX_MATCHED_LEVELS = 1000


class NewRows:
    """`markers` are the words that meant "missing" in the fit's own file."""

    def __init__(self, context: Context, request: ScoreRequest, markers: list[str]) -> None:
        self._inline, self._markers, self._table = request.rows or [], markers, None
        if request.dataset_id is not None:
            self._table = StoredTable(context.store, find(context, DATASETS, request.dataset_id, "/dataset_id"))
        self.names = set(self._table.columns) if self._table else {name for row in self._inline for name in row}
        self.count = self._table.dataset.rows if self._table else len(self._inline)
        self.pointer = "/dataset_id" if self._table else "/rows"

    def require(self, names: list[str]) -> None:
        for name in names:
            if name not in self.names:
                raise unknown_column(name, self.names - set(names) or self.names, "the rows to score", self.pointer)

    def absent_field_warnings(self, names: list[str]) -> Iterator[Notice]:
        wanted = set(names)
        if lacking := [index for index, row in enumerate(self._inline) if not wanted <= row.keys()]:
            yield Notice(
                "absent_field",
                f"{len(lacking):,} rows lack a field, which was taken as missing: row {lacking[0]} (from 0) has no "
                f"'{min(wanted - self._inline[lacking[0]].keys())}'. Check its spelling, or send null.",
            )

    def _read(self, name: str, as_levels: bool) -> Column:
        if self._table:
            return self._table.frame([name], [name] * as_levels)[name]
        positions: dict[str, int] = {}
        texts = ("" if (cell := row.get(name)) is None else level_text(cell).strip() for row in self._inline)
        codes = [positions.setdefault(t, len(positions)) if t and t not in self._markers else -1 for t in texts]
        return Categories(np.array(codes), tuple(positions))

    def numbers(self, described: DatasetColumn) -> Floats:
        column = self._read(described.name, as_levels=False)
        if not isinstance(column, Categories):
            return column
        numbers = [level_as_number(level, dates=described.type == "date") for level in column.levels]
        if bad := [code for code, number in enumerate(numbers) if not abs(number) <= 1e100]:
            row = int(np.isin(column.codes, bad).argmax())
            raise InvalidInputError(
                "not_numeric",
                f"'{described.name}' must be a {described.type}, but row {row} (from 0) holds "
                f"'{column.levels[column.codes[row]][:100]}'. Use null for a missing value.",
                self.pointer,
            )
        return np.array([*numbers, np.nan])[column.codes]

    def categories(self, described: DatasetColumn, known: list[str]) -> Categories:
        """Every known level is among the result's, so a policy's levels match alike whoever is in the batch."""
        column, exact = as_categories(self._read(described.name, as_levels=True)), set(known)
        strangers = [level for level in column.levels if level not in exact][:_MAX_MATCHED_LEVELS]
        respelt = {level: find_level(level, known, described) or level for level in strangers}
        spelt = Categories(column.codes, tuple(respelt.get(level, level) for level in column.levels))
        levels = tuple(dict.fromkeys([*known, *spelt.levels]))
        return Categories(spelt.recode(levels), levels)
