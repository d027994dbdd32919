"""A small regression tree, grown a level at a time on binned columns. Only its nodes' conditions are wanted.

scikit-learn's tree sorts the rows at every node, and takes several times as long.
"""

from collections.abc import Sequence

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.numerics import TINY, thinning
from oddshift.nuisance.learners.scan import bins
from oddshift.nuisance.learners.terms import Part

# Budget. A cut is moved to its exact place once its rule has entered the model.
_ROWS, _BINS, _DEPTH, _SPLITS = 5000, 64, 6, 19
# Tuned: the squared z-score that a split must reach, and the least that a side may weigh, in average rows.
_LEAST_SQUARED_Z, _LEAST_ROWS = 9, 3

# The conditions that lead to a node.
Path = tuple[Part, ...]


class _BinnedAxis:
    """An axis as the tree reads it. A category's levels are put in the order of their mean response."""

    def __init__(self, rows: Rows, axis: int, response: Floats, weights: Floats) -> None:
        self._axis, self._rows, self._level_bins = axis, rows, None
        if rows.data.is_category(axis):
            codes = rows.data.levels(axis)
            means = np.bincount(codes, weights * response) / (np.bincount(codes, weights) + weights.mean())
            self._level_bins = means.argsort().argsort() * min(_BINS, len(means)) // len(means)
            self.bins: Ints = self._level_bins[codes]
        else:
            self.bins = bins(rows.data, axis, _BINS)

    def sides(self, last_bin: int) -> tuple[Part, Part]:
        """The conditions for the bins up to this one, and for the rest."""
        axes = (self._axis,)
        if self._level_bins is None:
            cut = float(self._rows.data.line(self._axis)[self.bins <= last_bin].max())
            return Part("below", axes, at=cut), Part("above", axes, at=cut)
        is_low = self._level_bins <= last_bin
        low, high = (tuple(np.flatnonzero(side).tolist()) for side in (is_low, ~is_low))
        return Part("among", axes, points=low), Part("among", axes, points=high)


def _squared_z_scores(cells: Ints, nodes: int, response: Floats, weights: Floats) -> Floats:
    """Of every split, with the shape (nodes, axes × bins). `cells` numbers each row's node, axis and bin."""
    axes = len(cells)

    def up_to_each_bin(values: Floats) -> Floats:
        sums = np.bincount(cells.ravel(), np.tile(values, axes), nodes * axes * _BINS)
        return sums.reshape(nodes, axes, _BINS).cumsum(axis=2)

    low_sum, low_mass = up_to_each_bin(weights * response), up_to_each_bin(weights)
    total, mass = low_sum[..., -1:], low_mass[..., -1:] + TINY
    high_mass = mass - low_mass
    squares = (low_sum - total * low_mass / mass) ** 2 * mass / (low_mass * high_mass + TINY)
    is_allowed = np.minimum(low_mass, high_mass) >= _LEAST_ROWS * weights.mean()
    return (squares * is_allowed).reshape(nodes, -1)


def _extended(path: Path, side: Part) -> Path:
    """A later cut on the same side of the same number makes the earlier one idle."""
    return (*(part for part in path if (part.axes, part.basis) != (side.axes, side.basis)), side)


def tree_paths(rows: Rows, axes: Sequence[int], response: Floats, precisions: Floats) -> list[Path]:
    """The way to every node but the root. `precisions` are the inverse variances of the rows' responses."""
    columns = [_BinnedAxis(rows, axis, response, precisions) for axis in axes]
    some = thinning(len(rows), _ROWS)
    binned = np.array([column.bins[some] for column in columns])
    response, weights = response[some], precisions[some]
    cells_in_node = binned + np.arange(len(axes))[:, None] * _BINS

    paths: list[Path] = []
    level: list[Path] = [()]
    members, node = np.arange(len(response)), np.zeros(len(response), dtype=np.intp)
    for _ in range(_DEPTH):
        cells = cells_in_node[:, members] + node * (len(axes) * _BINS)
        squares = _squared_z_scores(cells, len(level), response[members], weights[members])
        strongest = squares.max(axis=1)
        column, last_bin = np.divmod(squares.argmax(axis=1), _BINS)
        splits_left = _SPLITS - len(paths) // 2
        parents = [each for each in np.argsort(-strongest)[:splits_left] if strongest[each] > _LEAST_SQUARED_Z]
        if not parents:
            break

        first_child = np.full(len(level), -1)
        first_child[parents] = 2 * np.arange(len(parents))
        goes_on = first_child[node] >= 0
        members, node = members[goes_on], node[goes_on]
        node = first_child[node] + (binned[column[node], members] > last_bin[node])
        level = [
            _extended(level[each], side) for each in parents for side in columns[column[each]].sides(last_bin[each])
        ]
        paths += level
    return paths
