"""A table of counts as the people that it stands for."""

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.services.datasets.table import StoredTable

_MOST_PEOPLE = 1e15
# People are written out one by one up to these limits. Beyond them, a row is cut into pieces that stand for several.
_WRITTEN_ROWS, _WRITTEN_CELLS = 1_000_000, 50_000_000


def read_counts(table: StoredTable, name: str, rows: Ints) -> Floats:
    counts = table.numbers(name, "/frequency")[rows]
    if (bad := ~(counts >= 0) | (counts != np.round(counts))).any():
        first = "missing" if np.isnan(counts[bad][0]) else f"{counts[bad][0]:g}"
        raise InvalidInputError(
            "invalid_frequency",
            f"The frequency '{name}' must be a whole number from 0, and in {int(bad.sum()):,} rows it is not: the "
            f"first is {first}. For sampling weights, use weights.",
            "/frequency",
        )
    if counts.sum() > _MOST_PEOPLE:
        raise InvalidInputError("invalid_frequency", f"The frequency '{name}' sums to more than 1e15.", "/frequency")
    return counts


def _cap(counts: Floats, most: int) -> float:
    """The largest number to which counts can be held so that they sum to no more than `most`."""
    ordered = np.sort(counts)
    caps = (most - (np.cumsum(ordered) - ordered)) / np.arange(len(ordered), 0, -1)
    is_held = caps < ordered
    return float(np.floor(caps[is_held.argmax()])) if is_held.any() else np.inf


def pieces(counts: Floats, folds: int, covariates: int) -> tuple[Ints, Floats | None]:
    """How often each row is repeated and, unless that is once for each person, how many each repeat stands for."""
    most = min(_WRITTEN_ROWS, _WRITTEN_CELLS // max(covariates, 1))
    # Where there is room, every fold gets a piece of every row.
    least = np.clip(2 * most // len(counts), 1, folds)
    # Only the largest counts are cut, so a small group keeps all its people for the models to learn from.
    repeats = np.minimum(counts, max(_cap(counts, most), least)).astype(np.int64)
    return repeats, None if (repeats == counts).all() else np.repeat(counts / repeats, repeats)
