"""Groups of rows that lie together in many numbers at once, as they do in an embedding.

The groups are found from the covariates alone, by Ward's clustering, and are offered at several levels of detail.
Points and centres have the shape (dimensions, count).
"""

from collections.abc import Iterator

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.bases import closeness
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of
from oddshift.nuisance.learners.numerics import SMALL
from oddshift.nuisance.learners.terms import Part, block

# Budget: fewer numbers than this, each with this many values, are left to the surfaces.
_LEAST_AXES, _LEAST_VALUES = 6, 20
# Budget: with more numbers than this, only so many leading components are computed.
_MANY_AXES, _COMPONENTS = 200, 30
# Budget: the rows that show whether there are groups, that Ward's method first and last reads, and that place centres.
_PROBED_ROWS, _FIRST_ROWS, _WARD_ROWS, _PLACING_ROWS = 1600, 500, 1200, 6000
# Tuned: rows are clumped if their squared distance to a neighbour is at most this share of that among normal rows.
_CLUMPED = 0.85
# Derived: sums of this many unrelated rows are close to normal.
_BLENDED = 4
# Tuned: in fewer components than this, even normal rows look clumped.
_LEAST_COMPONENTS = 3
# Tuned: the groups from which the columns are weighed; the fewest and most that are offered; and the rows for each.
_FIRST_GROUPS, _FEWEST_GROUPS, _MOST_GROUPS, _ROWS_FOR_A_GROUP = 40, 4, 160, 10
# Budget: each level of detail has this many times the groups of the one before.
_FINER = 1.6
# Guard: the least shares of a column's variance that are taken to lie within the groups, and between them.
_LEAST_WITHIN, _LEAST_BETWEEN = 0.03, 1e-3
# Tuned: in nats.
_COST = 4


def _squared_distances(points: Floats, others: Floats) -> Floats:
    """Of shape (others, points)."""
    return np.square(points).sum(axis=0) - 2 * closeness(points, others)


def _leading_components(points: Floats) -> tuple[Floats, Floats]:
    """The variances and directions of standardised points, the largest first."""
    if len(points) <= _MANY_AXES:
        sizes, directions = np.linalg.eigh(np.cov(points))
        return sizes[::-1], directions[:, ::-1]
    # Late, since it takes a second and a process that trains nothing never needs it.
    from sklearn.utils.extmath import randomized_svd

    directions, roots, _ = randomized_svd(points, min(_COMPONENTS, points.shape[1]), random_state=0)
    return roots**2 / points.shape[1], directions


def _are_clumped(points: Floats) -> bool:
    """Whether rows lie nearer to one another than normal ones with the same covariance would."""

    def blended(own: Floats) -> Floats:
        return np.sum([np.roll(own, 2**step, axis=1) for step in range(_BLENDED)], axis=0) / _BLENDED**0.5

    def to_a_neighbour(one: Floats, other: Floats) -> float:
        return float(_squared_distances(one, other).min(axis=0).mean())

    one, other = np.array_split(points.astype(np.float32), 2, axis=1)
    return to_a_neighbour(one, other) < _CLUMPED * to_a_neighbour(blended(one), blended(other))


def _first_weights(places: Floats) -> Floats | None:
    """How much each column shares with the others. None where the rows are not clumped in what they share."""
    places = (places - places.mean(axis=1, keepdims=True)) / (places.std(axis=1, keepdims=True) + SMALL)
    sizes, directions = _leading_components(places)
    # The largest variance that unrelated columns would show, by the law of Marchenko and Pastur.
    shared = int((sizes > (1 + np.sqrt(len(places) / places.shape[1])) ** 2).sum())
    if shared < 2 or not _are_clumped(directions[:, : max(shared, _LEAST_COMPONENTS)].T @ places):
        return None
    return np.sqrt(directions[:, :shared] ** 2 @ sizes[:shared]).astype(np.float32)


def _ward_tree(points: Floats) -> Floats:
    squares = squareform(_squared_distances(points, points), checks=False)
    return hierarchy.linkage(np.sqrt(np.maximum(squares, 0)), "ward")


def _means(points: Floats, groups: Ints) -> Floats:
    members = (groups == np.unique(groups)[:, None]).astype(np.float32)
    return points @ members.T / members.sum(axis=1)


def _centres(points: Floats, tree: Floats, count: int) -> tuple[Floats, Floats]:
    """Cuts a tree of the first points, and takes two steps of k-means. Also gives each column's variance within."""
    centres = _means(points[:, : len(tree) + 1], hierarchy.fcluster(tree, count, "maxclust"))
    for _ in range(2):
        centres = _means(points, closeness(points, centres).argmax(axis=0))
    return centres, np.square(points - centres[:, closeness(points, centres).argmax(axis=0)]).mean(axis=1)


def _reweighed(values: Floats, weights: Floats, count: int) -> Floats:
    """Weights under which a column counts for as much as it tells the groups apart."""
    points = values * weights[:, None]
    centres, within = _centres(points, _ward_tree(points[:, :_FIRST_ROWS]), count)
    within = (within / (points.var(axis=1) + SMALL**2)).clip(_LEAST_WITHIN, 1)
    by_chance = centres.shape[1] / points.shape[1]
    return np.sqrt(np.maximum(1 - within - by_chance, _LEAST_BETWEEN) / within)


def _counts(tree: Floats, most: int) -> set[int]:
    """A ladder of numbers of groups, and the one at which the tree's merges jump most in cost."""
    heights = tree[::-1, 2][_FEWEST_GROUPS - 2 : most + 1]
    natural = _FEWEST_GROUPS + int(np.argmax(heights[:-1] / (heights[1:] + SMALL)))
    steps = int(np.log(most / _FEWEST_GROUPS) / np.log(_FINER))
    return {natural, *(int(most / _FINER**step) for step in range(steps))}


def _groupings(rows: Rows) -> Iterator[tuple[Part, Part]]:
    """For each level of detail: shares as sharp as a normal mixture's, and shares that blend neighbouring groups."""
    axes = tuple(axis for axis, number in enumerate(rows.encoder.numbers) if number.distinct >= _LEAST_VALUES)
    most = min(_MOST_GROUPS, len(rows) // _ROWS_FOR_A_GROUP)
    if len(axes) < _LEAST_AXES or most < 2 * _FEWEST_GROUPS:
        return
    some = np.random.default_rng(0).choice(len(rows), min(len(rows), _PLACING_ROWS), replace=False)
    weights = _first_weights(rows.data.position[np.ix_(np.array(axes), some[:_PROBED_ROWS])])
    if weights is None:
        return
    values = rows.data.linear[np.ix_(np.array(axes), some)]
    for _ in range(2):
        weights = _reweighed(values[:, :_PROBED_ROWS], weights, min(most, _FIRST_GROUPS))

    def shares_around(centres: Floats, variance: float) -> Part:
        places, scales = (tuple((each / np.sqrt(variance + SMALL)).ravel().tolist()) for each in (centres, weights))
        return Part("nearest", axes, centres.shape[1], points=places, weights=scales)

    points = values * weights[:, None]
    tree = _ward_tree(points[:, :_WARD_ROWS])
    for count in sorted(_counts(tree, most)):
        centres, within = _centres(points, tree, count)
        if centres.shape[1] > 1:
            half_spacing = np.median(np.sqrt(np.sort(_squared_distances(centres, centres), axis=0)[1].clip(0))) / 2
            noise = float(np.average(within, weights=weights**2))
            yield shares_around(centres, noise / 2), shares_around(centres, half_spacing**2)


def grouping_candidates(evidence: Evidence) -> Iterator[Candidate]:
    """The best level of detail, sharp or blended."""
    tried = [(evidence.weigh([block(sharp)], _COST), blended) for sharp, blended in _groupings(evidence.rows)]
    if tried:
        best, blended = max(tried, key=lambda pair: pair[0].gain)
        yield best_of(best, evidence.weigh([block(blended)], _COST))
