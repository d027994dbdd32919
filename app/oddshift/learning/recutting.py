"""Improves a tree of arms one node at a time, judging every cut by the constraints themselves.

Prices find only the trees that are best at some price. The best one within a bound is often not among those, but is
near one that is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.policies import Leaf, Split, leaf_values, walk_leaves
from oddshift.learning.limits import Limit
from oddshift.learning.prices import Prices
from oddshift.learning.problem import Merit
from oddshift.learning.splits import Binned

Node = Leaf | Split
# The turns from the root to a node. True is left.
Path = tuple[bool, ...]

_SWEEPS = 4
# Keeps a tree clear of its bounds, so that rounding cannot carry it over one.
_ROOM = 1e-10


@dataclass(frozen=True)
class _Sums:
    """Sums that a tree adds up: each row adds `amounts[its arm]` to the one sum that is its `group`."""

    amounts: Floats
    group: Ints
    groups: int

    @classmethod
    def of_limit(cls, limit: Limit, usage: Floats) -> "_Sums":
        loadings = limit.loadings
        return cls(usage * loadings.sum(axis=0), np.ravel(abs(loadings).argmax(axis=0)), loadings.shape[0])

    def by_bin(self, rows: Ints, arms: Ints, bins: Ints, count: int) -> Floats:
        """Of shape (bins, groups)."""
        cells = bins * self.groups + self.group[rows]
        return np.bincount(cells, self.amounts[arms, rows], count * self.groups).reshape(count, -1).astype(float)


def _depth(node: Node) -> int:
    return 0 if isinstance(node, Leaf) else 1 + max(_depth(node.left), _depth(node.right))


def _with_node(root: Node, path: Path, node: Node) -> Node:
    if not path:
        return node
    assert isinstance(root, Split)
    if path[0]:
        return replace(root, left=_with_node(root.left, path[1:], node))
    return replace(root, right=_with_node(root.right, path[1:], node))


def _sides(by_bin: np.ndarray) -> tuple[Floats, Floats]:
    """What lies left of each cut, and what right. The first cut has nothing to its left."""
    running = np.cumsum(by_bin, axis=-2)
    left = running - by_bin
    return left, running[..., -1:, :] - left


class Recutter:
    """`prices` has an option for each arm."""

    def __init__(self, prices: Prices, orderings: list[Binned], max_depth: int, min_leaf_rows: int) -> None:
        self._problem, self._max_depth, self._min_leaf_rows = prices.problem, max_depth, min_leaf_rows
        everyone = np.zeros(len(self._problem), dtype=np.intp)
        self._orderings = orderings or [Binned(everyone, ())]
        self._leaves = [Leaf(float(arm)) for arm in range(len(prices.rewards))]
        self._sums = [_Sums(prices.rewards, everyone, 1), *map(_Sums.of_limit, self._problem.limits, prices.usage)]

    def _arms(self, node: Node) -> Ints:
        return leaf_values(node, self._problem.features, len(self._problem)).astype(np.intp)

    def _leaf_numbers(self, node: Node) -> Ints:
        leaves = walk_leaves(node, self._problem.features, np.ones(len(self._problem), dtype=bool))
        return np.argmax([reached for _, reached in leaves], axis=0)

    def _totals(self, root: Node, rows: Ints) -> list[Floats]:
        arms = self._arms(root)[rows]
        return [sums.by_bin(rows, arms, 0 * rows, 1)[0] for sums in self._sums]

    def _violation(self, totals: Sequence[Floats]) -> Floats:
        violation = np.zeros(totals[0].shape[:-1])
        for limit, sums in zip(self._problem.limits, totals[1:], strict=True):
            violation += np.maximum(limit.excess(sums @ limit.mix.T + limit.offset) + _ROOM, 0) ** 2
        return violation

    def merit(self, root: Node) -> Merit:
        totals = self._totals(root, np.arange(len(self._problem)))
        return Merit(float(self._violation(totals)), -float(totals[0][0]))

    def _are_large_enough(self, leaves: list[Ints], bins: Ints, count: int) -> tuple[Bools, Bools]:
        """For each subtree and cut: whether its leaves would all be large enough on the left, and on the right."""
        fits = []
        for own in leaves:
            width = int(own.max(initial=0)) + 1
            sizes = _sides(np.bincount(bins * width + own, minlength=count * width).reshape(count, -1))
            fits.append([((size == 0) | (size >= self._min_leaf_rows)).all(axis=1) for size in sizes])
        left, right = np.swapaxes(fits, 0, 1)
        return left, right

    def _recut(self, root: Node, node: Node, reached: Bools, room: int) -> Iterator[tuple[Merit, Node]]:
        """For each ordering, the best node of at most `room` levels that its cuts make of this one's parts."""
        parts = [node, node.left, node.right] if isinstance(node, Split) else []
        subtrees = list(dict.fromkeys([*self._leaves, *(part for part in parts if _depth(part) < room)]))
        rows, elsewhere = np.flatnonzero(reached), self._totals(root, np.flatnonzero(~reached))
        arms, leaves = ([find(each)[rows] for each in subtrees] for find in (self._arms, self._leaf_numbers))
        for ordering in self._orderings:
            bins, count = ordering.bins[rows].astype(np.intp), len(ordering.splits) + 1
            totals = []
            for sums, rest in zip(self._sums, elsewhere, strict=True):
                left, right = _sides(np.array([sums.by_bin(rows, own, bins, count) for own in arms]))
                totals.append(rest + left[:, None] + right[None, :])
            fits_left, fits_right = self._are_large_enough(leaves, bins, count)
            is_allowed = fits_left[:, None] & fits_right[None, :]
            is_allowed[..., 1:] &= room > 0
            violation = np.where(is_allowed, self._violation(totals), np.inf)
            values = np.where(violation == violation.min(), totals[0][..., 0], -np.inf)
            on_left, on_right, cut = np.unravel_index(values.argmax(), values.shape)
            best = subtrees[on_right]
            if cut:
                best = replace(ordering.splits[cut - 1], left=subtrees[on_left], right=best)
            yield Merit(float(violation.min()), -float(values.max())), best

    def _sweep(self, root: Node, path: Path, node: Node, reached: Bools) -> Node:
        """Recuts this node, and then those below it."""
        merit, best = min(self._recut(root, node, reached, self._max_depth - len(path)), key=lambda found: found[0])
        if merit < self.merit(root):
            root, node = _with_node(root, path, best), best
        if isinstance(node, Leaf):
            return root
        goes_left = node.goes_left(self._problem.features)
        root = self._sweep(root, (*path, True), node.left, reached & goes_left)
        return self._sweep(root, (*path, False), node.right, reached & ~goes_left)

    def improve(self, root: Node) -> Node:
        for _ in range(_SWEEPS):
            before, root = root, self._sweep(root, (), root, np.ones(len(self._problem), dtype=bool))
            if root == before:
                break
        return root
