"""The search over trees with a δ for each arm in each leaf.

Each tree is the best one at the constraints' prices so far, and each shape then has its leaves polished.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import arms_shift
from oddshift.estimation.policies import (
    IncrementalPolicy,
    IncrementalTree,
    Leaf,
    Split,
    leaves_of,
    of_arms,
    walk_leaves,
)
from oddshift.learning.features import extremes
from oddshift.learning.prices import PRICING_ROUNDS, Prices
from oddshift.learning.problem import SCOUTING_ROWS, Problem
from oddshift.learning.solver import climb
from oddshift.learning.splits import TreeFinder
from oddshift.learning.surface import Surface

_UNBOUNDED_DELTA = 1e12
_FINDER_ROWS = 200_000
_FINALISTS = 3
# Parity bounds every arm's rates. With more limits on single arms than this, polishing every shape would take far
# longer than finding them.
_FEW_LIMITED_ARMS = 4

Node = Leaf | Split
# A root for each arm beyond the reference, all of one shape.
Tree = tuple[Node, ...]


def _policy(tree: Tree) -> IncrementalPolicy:
    return of_arms([IncrementalTree(root) for root in tree])


def _with_deltas(node: Node, delta_of: Callable[[Leaf], float]) -> Node:
    """The leaves are visited from left to right."""
    if isinstance(node, Leaf):
        return Leaf(delta_of(node))
    return replace(node, left=_with_deltas(node.left, delta_of), right=_with_deltas(node.right, delta_of))


def _with_options(numbered: Node, options: Floats) -> Tree:
    """From a tree whose leaves hold the numbers of options."""

    def for_arm(deltas: Floats) -> Node:
        return _with_deltas(numbered, lambda leaf: float(deltas[int(leaf.delta)]))

    return tuple(map(for_arm, options.T))


def _in_order(shape: Node, deltas: Floats) -> Node:
    remaining = iter(deltas.tolist())
    return _with_deltas(shape, lambda _: next(remaining))


def _pruned(tree: Tree) -> Tree:
    if not (splits := [node for node in tree if isinstance(node, Split)]):
        return tree
    left, right = _pruned(tuple(split.left for split in splits)), _pruned(tuple(split.right for split in splits))
    if left == right:
        return left
    return tuple(replace(splits[0], left=one, right=other) for one, other in zip(left, right, strict=True))


def _members(problem: Problem, tree: Tree) -> Floats:
    """Of shape (rows, leaves): 1 where the row is in the leaf."""
    leaves = walk_leaves(tree[0], problem.features, np.ones(len(problem), dtype=bool))
    return np.array([rows for _, rows in leaves], dtype=float).T


def _has_many_limits(problem: Problem) -> bool:
    return len({limit.arm for limit in problem.limits} - {None}) > _FEW_LIMITED_ARMS


def _most_promising(prices: Prices, trees: list[Tree]) -> list[Tree]:
    """The few shapes that are worth most at the present prices, with the best option in each leaf."""
    rewards = prices.priced_rewards()
    worths = [(rewards @ _members(prices.problem, tree)).max(axis=0).sum() for tree in trees]
    return [trees[index] for index in np.argsort(np.negative(worths), kind="stable")[:_FINALISTS]]


@dataclass(frozen=True)
class TreeClass:
    max_odds_ratio: float | None = 100.0
    max_depth: int = 2
    min_leaf_rows: int = 20

    @property
    def _most(self) -> float:
        return self.max_odds_ratio or _UNBOUNDED_DELTA

    def _options(self, arms: int) -> Floats:
        """Current practice, which wins ties; the most that favours each arm; and some way towards each."""
        middle = min(self._most**0.5, 10.0)
        return np.vstack(
            [np.ones(arms), self._most ** extremes(arms), np.full(arms, 1 / middle), middle ** np.eye(arms)]
        )

    def search(self, problem: Problem, random: np.random.Generator) -> IncrementalPolicy:
        options, arms = self._options(problem.treated_arms), problem.treated_arms
        sampled = problem.scouting(random, max(_FINDER_ROWS // arms, SCOUTING_ROWS))
        prices = Prices(sampled, (arms_shift(deltas[:, None, None], sampled.sample) for deltas in options))
        contrasts = [(2 + arm, 1) for arm in range(arms)]
        finder = TreeFinder(
            sampled.features, len(sampled), np.arange(len(options)) * 1.0, self.min_leaf_rows, contrasts
        )

        def best(rewards: Floats) -> Tree:
            return _with_options(finder.best(rewards, self.max_depth), options)

        trees = [best(prices.rewards)]
        corners = [_with_options(Leaf(number), options) for number in range(2 + arms)]
        if problem.merit(_policy(trees[0])).violation > 0:
            for tree in (*corners, *trees):
                prices.add(_policy(tree))
            for _ in range(PRICING_ROUNDS):
                if (tree := best(prices.priced_rewards())) in (*trees, *corners):
                    break
                prices.add(_policy(tree))
                trees.append(tree)
            if _has_many_limits(problem):
                trees = _most_promising(prices, trees)
            trees.append(corners[0])

        scout = problem.scouting(random)
        if scout is not problem and len(trees) > _FINALISTS:
            trees = sorted((self._polish(scout, tree) for tree in trees), key=lambda t: scout.merit(_policy(t)))
            trees = trees[:_FINALISTS]
        candidates = [*corners, *trees, *(self._polish(problem, tree) for tree in trees)]
        return min((_policy(_pruned(tree)) for tree in candidates), key=problem.merit)

    def _polish(self, problem: Problem, tree: Tree) -> Tree:
        """The same shape with the best δ in each leaf."""
        bound = float(np.log(self._most))
        surface = Surface(problem, _members(problem, tree), bound)
        current = np.log([leaf.delta for root in tree for leaf in leaves_of(root)])
        # From a corner the gradient is too faint to follow far, so a start nearer current practice is tried too.
        starts = [current, current.clip(-1.5, 1.5)] if problem.limits else [current]
        if _has_many_limits(problem):
            starts = starts[1:]
        best = min((climb(surface, start, bound) for start in starts), key=lambda solution: solution.merit).beta
        deltas = np.where(np.abs(best) > bound - 1e-9, self._most ** np.sign(best), np.exp(best))
        return tuple(_in_order(tree[0], of_arm) for of_arm in deltas.reshape(len(tree), -1))
