"""Which rows belong together: copies of one person, and clusters whose own effects the models must learn."""

import numpy as np

from oddshift.estimation.columns import Categories, Column, Frame, Ints
from oddshift.estimation.sample import Observations

_MIX = np.uint64(0x9E3779B97F4A7C15)
# Fewer copies than this share of the rows take a 95% interval no lower than about 93%.
_LEAST_COPIED = 0.08
_LEAST_PEOPLE = 30
_LEAST_LEVEL_ROWS = 4
_CHECKED_ROWS = 200_000


def _fingerprint(columns: list[Column], start: np.ndarray) -> np.ndarray:
    mixed = start.copy()
    for column in columns:
        values = column.codes if isinstance(column, Categories) else column
        mixed ^= np.add(values, 0.0, dtype=np.float64).view(np.uint64)
        mixed ^= mixed >> np.uint64(32)
        mixed *= _MIX
        mixed ^= mixed >> np.uint64(29)
    return mixed


def _counts(fingerprints: np.ndarray) -> Ints:
    ordered = np.sort(fingerprints)
    return np.diff(np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])))


def _pairs(counts: Ints) -> float:
    return float(counts @ (counts - 1.0) / 2)


def copied_rows(covariates: Frame, seen: Observations) -> Ints | None:
    """A number for each person, where rows repeat on every column used more often than chance explains.

    Chance is how often two rows with different covariates agree on the treatment and the outcome.
    """
    rows, blank = len(seen), np.zeros(len(seen), dtype=np.uint64)
    alike = _fingerprint([*covariates.values(), *([] if seen.weights is None else [seen.weights])], blank)
    whole = _fingerprint([seen.taken * 1.0, seen.outcome], alike)
    counts = _counts(whole)
    if len(counts) > (1 - _LEAST_COPIED) * rows or len(counts) < _LEAST_PEOPLE:
        return None
    same, comparable = _pairs(counts), _pairs(_counts(alike))
    agreeing = _pairs(_counts(_fingerprint([seen.taken * 1.0, seen.outcome], blank)))
    expected = comparable * (agreeing - same + 1) / (rows * (rows - 1) / 2 - comparable + 1)
    # An outcome that the covariates all but decide also repeats, but in a few large groups.
    small_groups = len(counts) > rows / 50
    beyond_chance = same > 20 * expected or same - expected > 0.9 * (comparable - expected)
    copies = int(np.gcd.reduce(counts))
    if small_groups and beyond_chance and same > expected + 5 * np.sqrt(expected) + 3:
        return np.unique(whole, return_inverse=True)[1]
    if copies == 1 or not small_groups:
        return None
    # The whole table is repeated, and some people are also alike by chance.
    people = np.empty(rows, dtype=np.int64)
    people[np.argsort(whole, kind="stable")] = np.arange(rows) // copies
    return people


def _is_fixed_effect(column: Column, taken: Ints, clusters: Ints) -> bool:
    if not isinstance(column, Categories) and not np.array_equal(column, np.round(column), equal_nan=True):
        return False
    codes = np.unique(column.codes if isinstance(column, Categories) else column, return_inverse=True)[1]
    counts, one_cluster = np.bincount(codes), np.zeros(int(codes.max()) + 1, dtype=clusters.dtype)
    one_cluster[codes] = clusters
    nested = np.bincount(codes, one_cluster[codes] != clusters) == 0
    one_arm = np.zeros(len(counts), dtype=taken.dtype)
    one_arm[codes] = taken
    learnable = nested & (counts >= _LEAST_LEVEL_ROWS)
    # A number that ties between clusters is a measurement of them, not their name.
    least = 0.5 if isinstance(column, Categories) else 0.99
    mixed = counts[learnable & (np.bincount(codes, one_arm[codes] != taken) > 0)].sum()
    return bool(counts[nested].sum() >= least * len(codes) and mixed > 0.25 * len(codes))


def fixed_effects(covariates: Frame, seen: Observations) -> tuple[str, ...]:
    """The covariates whose levels each lie in one cluster and hold several arms. Whole-cluster folds hide them."""
    if seen.clusters is None:
        return ()
    # Whole clusters are sampled, so that levels keep their size.
    step = len(seen) // _CHECKED_ROWS + 1
    rows = np.flatnonzero(seen.clusters % step == seen.clusters[0] % step)
    taken, clusters = seen.taken[rows], seen.clusters[rows]
    return tuple(name for name, column in covariates.items() if _is_fixed_effect(column[rows], taken, clusters))
