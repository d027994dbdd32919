"""A database's columns, read as the study's were. They must hold numbers, dates and truth values as such."""

from collections.abc import Sequence

import numpy as np
from sqlglot import exp

from oddshift.estimation.columns import level_as_number, match_level
from oddshift.services.datasets.table import level_text
from oddshift.services.scores.scorer import Scorer
from oddshift.services.sql import expressions as sql
from oddshift.services.sql.expressions import Sql
from oddshift.tables.reread.labels import labels_of
from oddshift.tables.values.markers import DEFAULT_MARKERS, numeric_markers

_LARGEST = 1e100
_SECONDS_IN_A_DAY = 86_400


def _folded(level: str) -> str:
    return " ".join(level.casefold().split())


class Columns:
    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._study, self._uses = scorer, scorer.study.table, scorer.uses()

    def _type(self, name: str) -> str:
        if name in self._study.columns:
            return self._study.columns[name].type
        return "category" if self._scorer.reads_levels(name, self._uses) else "number"

    def _missing_ranges(self, name: str) -> list[tuple[float, float]]:
        markers, described = self._study.options.chosen_markers(name), self._study.columns.get(name)
        is_date = self._type(name) == "date"
        values = map(level_as_number, markers) if is_date else numeric_markers(set(markers)).values()
        declared = [
            (low, high) for low, high in (described and described.missing_codes) or () if isinstance(low, float)
        ]
        return [(value, value) for value in sorted(values) if np.isfinite(value)] + [
            (low, float(high)) for low, high in declared
        ]

    def _as_number(self, name: str) -> Sql:
        column = exp.Column(this=sql.name(name))
        if self._type(name) == "boolean":
            return sql.cast(sql.cast(column, "int"), "double")
        if self._type(name) == "date":
            return sql.quotient(exp.TimeToUnix(this=sql.cast(column, "timestamp")), sql.number(_SECONDS_IN_A_DAY))
        return sql.cast(column, "double")

    def number(self, name: str) -> Sql:
        """Null where it is missing, as a NaN is too. A date is in days since 1970."""
        value = self._as_number(name)
        marked = [
            (exp.Between(this=value.copy(), low=sql.number(low), high=sql.number(high)), exp.Null())
            for low, high in self._missing_ranges(name)
        ]
        return sql.first_of([*marked, (sql.at_most(exp.Abs(this=value.copy()), sql.number(_LARGEST)), value)])

    def chance(self, name: str) -> Sql:
        """Null where it is not from 0 to 1, as a percentage is not."""
        value = self._as_number(name)
        return sql.first_of([(exp.Between(this=value.copy(), low=sql.number(0), high=sql.number(1)), value)])

    def is_missing(self, name: str) -> Sql:
        if self._type(name) != "category":
            return sql.is_null(self.number(name))
        options, described = self._study.options, self._study.columns.get(name)
        markers = {"", *options.chosen_markers(name)}
        if options.missing is None:
            markers |= DEFAULT_MARKERS - {*self._known(name), *((described and described.codes) or ())}
        markers |= {level_text(low) for low, high in (described and described.missing_codes) or () if low == high}
        text = sql.trimmed(name)
        return sql.either([sql.is_null(text), sql.is_among(text, list(map(sql.text, sorted(markers))))])

    def _known(self, name: str) -> list[str]:
        return self._scorer.study.known_levels.get(name, [])

    def _spellings(self, name: str, level: str) -> list[str]:
        """The level and, where it is a value label, its code."""
        labels = labels_of(self._study.how_read(name)) if name in self._study.columns else {}
        return [level, *(code for code, label in labels.items() if label == level and code not in labels.values())]

    def has_level(self, name: str, levels: Sequence[str]) -> Sql:
        """Letter case and outer spaces make no difference, unless the study has levels that differ only so."""
        if self._type(name) != "category":
            values = [value for value in map(level_as_number, levels) if np.isfinite(value)]
            return sql.is_among(self.number(name), list(map(sql.number, values)))
        known, exact, alike = self._known(name), [], []
        for level in (match_level(each, known) or each for each in levels):
            is_alone = all(_folded(other) != _folded(level) for other in known if other != level)
            for spelling in self._spellings(name, level):
                exact += [] if is_alone else [sql.text(spelling)]
                alike += [exp.Lower(this=sql.text(spelling))] if is_alone else []
        text = sql.trimmed(name)
        tests = ((text, exact), (exp.Lower(this=text.copy()), alike))
        return sql.either([sql.is_among(value, choices) for value, choices in tests if choices])
