"""Signs that new rows are unlike those that a study's models were trained on."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from oddshift.estimation.columns import Bools, Categories, Floats, Frame, is_missing
from oddshift.notices import Notice, listed
from oddshift.nuisance.encoding import Encoder
from oddshift.schemas.fits import Condition
from oddshift.services.datasets.table import StoredTable, find_level, level_text
from oddshift.services.scores.new_rows import NewRows

# A batch of this many rows is warned of where a column's share of blanks is this much above the study's.
_ROWS_TO_JUDGE_BLANKS, _MORE_BLANKS = 50, 0.25
# A number is beyond the study once it is outside the range seen by this share of that range.
_BEYOND_RANGE = 0.1


def known_levels_of(encoders: Sequence[Encoder], table: StoredTable) -> dict[str, list[str]]:
    """Those that the models learned or, for any other column, those that the dataset lists in full."""
    learned: dict[str, set[str]] = {}
    for encoder in encoders:
        for category in encoder.categories:
            learned.setdefault(category.name, set()).update(category.levels)
    complete = {c.name: c.levels for c in table.columns.values() if c.levels and len(c.levels) == c.distinct}
    return complete | {name: sorted(levels) for name, levels in learned.items()}


def ranges_of(encoders: Sequence[Encoder]) -> dict[str, tuple[float, float]]:
    """The least and the greatest value of each number that the models read."""
    ends: dict[str, list[float]] = {}
    for encoder in encoders:
        for scale in encoder.numbers:
            ends.setdefault(scale.name, []).extend(scale.observed_range)
    return {name: (float(np.min(own)), float(np.max(own))) for name, own in ends.items()}


def level_warnings(frame: Frame, known: Mapping[str, list[str]], consequence: str) -> Iterator[Notice]:
    """Each column's known levels come first among its own."""
    for name, column in frame.items():
        if isinstance(column, Categories) and name in known and (unseen := column.levels[len(known[name]) :]):
            seen_rarely = f"Column '{name}' has {listed(unseen)}, which the fit saw rarely or never."
            yield Notice("unseen_level", f"{seen_rarely} {consequence} Check the spelling.")


def _reaches_beyond(values: Floats, centre: float, distance: float) -> bool:
    if len(values) == 1:
        return abs(values.item() - centre) > distance
    return bool((np.abs(values - centre) > distance).any())


def range_warnings(frame: Frame, ranges: Mapping[str, tuple[float, float]]) -> Iterator[Notice]:
    far = []
    for name, (low, high) in ranges.items():
        if name in frame and _reaches_beyond(np.asarray(frame[name]), (low + high) / 2, high - low):
            far.append(name)
    if far:
        yield Notice("outside_fitted_range", f"{listed(far)}: some values lie far from those fitted. Check the units.")


def beyond_study(frame: Frame, ranges: Mapping[str, tuple[float, float]], table: StoredTable) -> Bools:
    """The rows with a number some way outside its range, or with a level that the study's table does not have."""
    beyond = []
    for name, column in frame.items():
        described = table.columns[name]
        if not isinstance(column, Categories):
            low, high = ranges[name]
            beyond.append(np.abs(column - (low + high) / 2) > (0.5 + _BEYOND_RANGE) * (high - low))
        elif described.levels and len(described.levels) == described.distinct:
            beyond.append((column.recode(described.levels) < 0) & ~is_missing(column))
    return np.asarray(np.any(beyond, axis=0))


def outside_conditions(rows: NewRows, conditions: Sequence[Condition], table: StoredTable) -> Bools:
    """The rows with a value that a fit's `where` would have left out. A column that they lack is passed over."""
    outside = np.zeros(rows.count, dtype=bool)
    for condition in (each for each in conditions if each.column in rows.names):
        described = table.columns[condition.column]
        if condition.min is not None:
            outside |= rows.numbers(described.name) < condition.min
        if condition.max is not None:
            outside |= rows.numbers(described.name) > condition.max
        if condition.levels is not None:
            named = [level_text(level) for level in condition.levels]
            column = rows.categories(described.name, described.levels or [], named)
            wanted = filter(None, (find_level(level, column.levels, described) for level in condition.levels))
            outside |= (column.recode(wanted) < 0) & ~is_missing(column)
    return outside


def blank_warnings(frame: Frame, rows: int, table: StoredTable, changed: str) -> Iterator[Notice]:
    """`changed` is what the blanks bear on."""
    if rows < _ROWS_TO_JUDGE_BLANKS:
        return
    usual = {name: table.columns[name].missing / table.dataset.rows for name in frame if name in table.columns}
    if names := [name for name in usual if is_missing(frame[name]).mean() > usual[name] + _MORE_BLANKS]:
        yield Notice(
            "often_blank",
            f"{listed(names)}: far more values are blank than in the study, which changes {changed}. Check how the "
            "column was made.",
        )
