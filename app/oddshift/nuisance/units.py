"""Which rows belong together: copies of one person, and clusters whose own effects the models must learn."""

import numpy as np

from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints
from oddshift.estimation.sample import Observations

_MIX = np.uint64(0x9E3779B97F4A7C15)
# Fewer copies than this share of the rows take a 95% interval no lower than about 93%.
_LEAST_COPIED = 0.08
_LEAST_PEOPLE = 30
_LARGE_GROUP, _LONE_SHARE = 10, 0.25
_OWN_OUTCOMES = 0.8
_LEAST_LEVEL_ROWS = 4
_CHECKED_ROWS = 200_000


def fingerprint(columns: list[Column], start: np.ndarray) -> np.ndarray:
    """A number for each row that is the same where `start` and all the columns are."""
    mixed = start.copy()
    for column in columns:
        values = column.codes if isinstance(column, Categories) else column
        mixed ^= np.add(values, 0.0, dtype=np.float64).view(np.uint64)
        mixed ^= mixed >> np.uint64(32)
        mixed *= _MIX
        mixed ^= mixed >> np.uint64(29)
    return mixed


def by_first_appearance(values: np.ndarray) -> Ints:
    """Numbers the distinct values from 0 as they are met."""
    _, first, which = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[which]


def _people(fingerprints: np.ndarray, counts: Floats | None) -> Ints:
    """How many have each fingerprint, in rising order of those."""
    if counts is not None:
        return np.bincount(np.unique(fingerprints, return_inverse=True)[1], counts).round().astype(np.int64)
    ordered = np.sort(fingerprints)
    return np.diff(np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])))


def _pairs(counts: Ints) -> float:
    return float(counts @ (counts - 1.0) / 2)


def _are_lone(alike: np.ndarray, whole: np.ndarray, result: np.ndarray, counts: Ints) -> bool:
    """Whether most groups of identical rows are large, and have their covariates to themselves.

    No model could learn from such a group but by heart. Those with the commonest treatment and outcome are passed over,
    since people who are never treated may well all have an outcome of 0.
    """
    first = np.unique(whole, return_index=True)[1]
    cell, result = (np.unique(values[first], return_inverse=True)[1] for values in (alike, result))
    is_unusual = result != np.bincount(result, counts).argmax()
    is_lone = is_unusual & (np.bincount(cell)[cell] == 1) & (counts >= _LARGE_GROUP)
    return bool(is_lone.sum() >= _LEAST_PEOPLE / 2 and counts[is_lone].sum() > _LONE_SHARE * counts[is_unusual].sum())


def copied_rows(covariates: Frame, seen: Observations) -> Ints | None:
    """A number for each person, where rows repeat on every column used more often than chance explains.

    Chance is how often two rows with different covariates agree on the treatment and the outcome. A row that stands for
    several people counts as that many rows.
    """
    people, blank, columns = seen.people, np.zeros(len(seen), dtype=np.uint64), list(covariates.values())
    if seen.weights is not None:
        columns.append(seen.weights if seen.counts is None else (seen.weights / seen.counts).astype(np.float32))
    alike = fingerprint(columns, blank)
    whole = fingerprint([seen.taken * 1.0, seen.outcome], alike)
    counts = _people(whole, seen.counts)
    if len(counts) > (1 - _LEAST_COPIED) * people or len(counts) < _LEAST_PEOPLE:
        return None
    result = fingerprint([seen.taken * 1.0, seen.outcome], blank)
    same, comparable, agreeing = (_pairs(_people(each, seen.counts)) for each in (whole, alike, result))
    expected = comparable * (agreeing - same + 1) / (people * (people - 1) / 2 - comparable + 1)
    beyond_chance = same > 20 * expected or same - expected > 0.9 * (comparable - expected)
    # An outcome that the covariates all but decide also repeats, but in a few large groups that share their covariates.
    small_groups = len(counts) > people / 50
    if small_groups and beyond_chance and same > expected + 5 * np.sqrt(expected) + 3:
        return by_first_appearance(whole)
    if not small_groups:
        return by_first_appearance(whole) if _are_lone(alike, whole, result, counts) else None
    copies = int(np.gcd.reduce(counts))
    if copies == 1 or seen.counts is not None:
        return None
    # The whole table is repeated, and some people are also alike by chance.
    person = np.empty(people, dtype=np.int64)
    person[np.argsort(whole, kind="stable")] = np.arange(people) // copies
    return by_first_appearance(person)


def holds_means(covariates: Frame, seen: Observations) -> bool:
    """Whether the people come in large groups, each with an outcome that is its own or the only one of its kind."""
    if seen.outcome_is_share:
        return False
    cell = fingerprint([*covariates.values(), seen.taken * 1.0], np.zeros(len(seen), dtype=np.uint64))
    sizes = _people(fingerprint([seen.outcome], cell), seen.counts)
    if np.median(sizes) < _LARGE_GROUP:
        return False
    return max(len(np.unique(cell)), len(np.unique(seen.outcome))) > _OWN_OUTCOMES * len(sizes)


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
