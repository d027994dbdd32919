"""One column's description, added up a part at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from oddshift.notices import Notice, quoted
from oddshift.tables.store.part_notes import PartColumn
from oddshift.tables.summary import Column

# A part whose numbers happen to be whole, or whose times are all midnight, is stored in the narrower type.
_WIDER_TYPES = ("float", "timestamp")
_MOST_HELD_LEVELS = 10_000
# The figures in these warnings are those of one part.
_COUNTING_CODES = ("infinite_values", "mixed_column", "detection_limits")


def _lies_within(order: Sequence[str], longer: Sequence[str]) -> bool:
    remaining = iter(longer)
    return all(level in remaining for level in order)


class ColumnTotals:
    """The parts have passed an `Agreement`, so they differ only where one of them is blank or says less."""

    def __init__(self, first: Column, noted: PartColumn) -> None:
        self._column, self.stored_as = first, noted.stored_as
        self._present = self._missing = 0
        self._markers: Counter[str] = Counter()
        # Exact, so that it neither overflows nor drifts over thousands of parts.
        self._sum: Fraction | None = Fraction(0)
        self._has_marks = False
        self._orders: set[tuple[str, ...] | None] = set()
        self._warnings: dict[str, tuple[Notice, str]] = {}
        self._parts_warned: Counter[str] = Counter()
        # The rows of each level, or None where they are too many and must be counted from the stored parts.
        self.counts: Counter[str] | None = Counter()
        self.most_levels = 0

    def add(self, column: Column, noted: PartColumn, rows: int, path: str) -> None:
        self._missing += column.missing
        self._markers.update(column.markers or {})
        for warning in noted.warnings:
            self._warnings.setdefault(warning.code, (warning, path))
            self._parts_warned[warning.code] += 1
        present = rows - column.missing
        # A blank part says nothing of what the column holds.
        if not present:
            return
        # Digits become levels once any part has shown that they are codes.
        shows_codes = column.type == "category" and self._column.type == "number"
        if shows_codes or not self._present:
            self._column, self.stored_as = column, noted.stored_as
        self._present += present
        self._add_reading(column, noted)
        if noted.is_plain_digits:
            self._add_possible_codes(column, present)
        if column.type == self._column.type == "number":
            self._add_numbers(column, present)
        if column.type == "category":
            self._add_levels(column, noted)

    def _add_reading(self, column: Column, noted: PartColumn) -> None:
        known = self._column
        if noted.stored_as in _WIDER_TYPES:
            self.stored_as = noted.stored_as
        # A part whose numbers have no mark has only its other columns' word for it.
        decimal = known.decimal if self._has_marks else None
        if noted.has_marks:
            decimal = decimal or column.decimal
        elif not self._has_marks:
            decimal = known.decimal or column.decimal
        self._has_marks |= noted.has_marks
        self._column = replace(
            known,
            decimal=decimal,
            unit=known.unit or column.unit,
            date_order=known.date_order or column.date_order,
            held_as=known.held_as if known.held_as == column.held_as else "text",
        )

    def _add_numbers(self, column: Column, present: int) -> None:
        known = self._column
        ends = [end for end in (known.minimum, known.maximum, column.minimum, column.maximum) if end is not None]
        self._column = replace(known, minimum=min(ends), maximum=max(ends))
        if self._sum is None or column.mean is None:
            self._sum = None
        else:
            self._sum += Fraction(column.mean) * present

    def _add_possible_codes(self, column: Column, present: int) -> None:
        span = int((column.maximum or 0) - (column.minimum or 0)) + 1
        self.most_levels += min(present, span)
        self._orders.add(None)
        self.counts = None

    def _add_levels(self, column: Column, noted: PartColumn) -> None:
        self.most_levels += column.distinct or 0
        self._orders.add(None if column.level_order is None else tuple(column.level_order))
        if self.counts is None or noted.counts is None or len(self.counts) > _MOST_HELD_LEVELS:
            self.counts = None
        else:
            self.counts.update(noted.counts)

    def _level_order(self) -> tuple[str, ...] | None:
        """The order of some part, if it holds that of every other."""
        longest = max(filter(None, self._orders), key=len, default=())
        is_shared = all(order is not None and _lies_within(order, longest) for order in self._orders)
        return longest if longest and is_shared else None

    def described(self) -> Column:
        """All but a category's `levels` and `distinct`."""
        mean = None
        if self._column.type == "number" and self._present and self._sum is not None:
            mean = float(self._sum / self._present)
        order = self._level_order()
        markers = dict(sorted(self._markers.items())) or None
        return replace(
            self._column, missing=self._missing, markers=markers, mean=mean, ordered=bool(order), level_order=order
        )

    def warnings(self) -> list[Notice]:
        """One of each code."""
        found = []
        for code, (warning, path) in self._warnings.items():
            if code in _COUNTING_CODES:
                others = self._parts_warned[code] - 1
                more = f" The like holds in {others:,} more of the parts." if others else ""
                found.append(replace(warning, message=f"In a part from {quoted(path, 200)}: {warning.message}{more}"))
            else:
                found.append(warning)
        if any(self._orders) and not self._level_order():
            message = (
                f"The parts do not give the levels of column {quoted(self._column.name)} one order, so it has none. "
                "If the order matters, write every part with the same list of levels."
            )
            found.append(Notice("level_order_dropped", message))
        return found
