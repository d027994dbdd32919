"""The search over trees with a δ in each leaf.

Constraints enter through multipliers. A small linear programme over the trees found so far prices each
constraint, the next tree is the best one at those prices, and each shape then has its leaves polished.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift, incremental_shift
from oddshift.estimation.policies import IncrementalTree, Leaf, Split, walk_leaves
from oddshift.learning.constraints import Limit
from oddshift.learning.problem import Problem
from oddshift.learning.solver import climb
from oddshift.learning.splits import TreeFinder
from oddshift.learning.surface import Surface

_PRICING_ROUNDS = 12
_MAX_PRICE = 50.0
_UNBOUNDED_DELTA = 1e12
_FINDER_ROWS = 200_000
_FINALISTS = 3


def _inequalities(limit: Limit) -> tuple[Floats, Floats]:
    """Linear inequalities S·m ≤ b that enclose the limit, in its units."""
    if limit.reach is None:
        return np.ones((1, 1)) / limit.unit, np.zeros(1)
    identity = np.eye(len(limit.reach))
    return np.vstack([identity, -identity]) / limit.unit, np.tile(limit.reach, 2) / limit.unit


def _with_deltas(node: Leaf | Split, deltas: Iterator[float]) -> Leaf | Split:
    if isinstance(node, Leaf):
        return Leaf(next(deltas))
    return replace(node, left=_with_deltas(node.left, deltas), right=_with_deltas(node.right, deltas))


def _pruned(node: Leaf | Split) -> Leaf | Split:
    if isinstance(node, Leaf):
        return node
    left, right = _pruned(node.left), _pruned(node.right)
    return left if left == right else replace(node, left=left, right=right)


class _Prices:
    def __init__(self, problem: Problem, options: Shift) -> None:
        self.problem = problem
        self.rewards = problem.rewards(options)
        self.usage = [problem.constrained(limit, options) for limit in problem.limits]
        self.inequalities = [_inequalities(limit) for limit in problem.limits]
        self.values: list[float] = []
        self.excesses: list[Floats] = []

    def add(self, tree: Leaf | Split) -> None:
        shift = self.problem.shift(IncrementalTree(tree))
        self.values.append(float(self.problem.rewards(shift).sum()))
        excess = [
            sides @ (limit.mix @ (limit.loadings @ self.problem.constrained(limit, shift)) + limit.offset) - bounds
            for limit, (sides, bounds) in zip(self.problem.limits, self.inequalities, strict=True)
        ]
        self.excesses.append(np.concatenate(excess))

    def priced_rewards(self) -> Floats:
        """Rewards less what each option uses, at the dual prices of the best mixture of the trees so far."""
        excesses = np.array(self.excesses).T
        rows, trees = excesses.shape
        mixture = linprog(
            np.concatenate([-np.array(self.values), np.full(rows, _MAX_PRICE)]),
            A_ub=np.hstack([excesses, -np.eye(rows)]),
            b_ub=np.zeros(rows),
            A_eq=np.concatenate([np.ones(trees), np.zeros(rows)])[None, :],
            b_eq=[1],
        )
        prices = -mixture.ineqlin.marginals if mixture.success else np.zeros(rows)
        rewards = self.rewards.copy()
        for limit, usage, (sides, _) in zip(self.problem.limits, self.usage, self.inequalities, strict=True):
            rewards -= usage * ((prices[: len(sides)] @ sides @ limit.mix) @ limit.loadings)
            prices = prices[len(sides) :]
        return rewards


@dataclass(frozen=True)
class TreeClass:
    max_odds_ratio: float | None = 100.0
    max_depth: int = 2
    min_leaf_rows: int = 20

    @property
    def _most(self) -> float:
        return self.max_odds_ratio or _UNBOUNDED_DELTA

    def search(self, problem: Problem, random: np.random.Generator) -> IncrementalTree:
        middle = min(self._most**0.5, 10.0)
        # Ties go to the first option, which is current practice.
        deltas = np.array([1, 1 / self._most, self._most, 1 / middle, middle])
        sampled = problem.scouting(random, _FINDER_ROWS)
        prices = _Prices(sampled, incremental_shift(deltas[:, None, None], sampled.sample))
        finder = TreeFinder(sampled.features, len(sampled), deltas, self.min_leaf_rows)

        trees = [finder.best(prices.rewards, self.max_depth)]
        corners: list[Leaf | Split] = [Leaf(float(delta)) for delta in deltas[:3]]
        if problem.merit(IncrementalTree(trees[0])).violation > 0:
            for tree in (*corners, *trees):
                prices.add(tree)
            for _ in range(_PRICING_ROUNDS):
                if (tree := finder.best(prices.priced_rewards(), self.max_depth)) in (*trees, *corners):
                    break
                prices.add(tree)
                trees.append(tree)
            trees.append(corners[0])

        scout = problem.scouting(random)
        if scout is not problem and len(trees) > _FINALISTS:
            trees = sorted((self._polish(scout, tree) for tree in trees), key=lambda t: scout.merit(IncrementalTree(t)))
            trees = trees[:_FINALISTS]
        candidates = [*corners, *trees, *(self._polish(problem, tree) for tree in trees)]
        return min((IncrementalTree(_pruned(tree)) for tree in candidates), key=problem.merit)

    def _polish(self, problem: Problem, tree: Leaf | Split) -> Leaf | Split:
        """The same shape with the best δ in each leaf."""
        leaves, members = zip(*walk_leaves(tree, problem.features, np.ones(len(problem), dtype=bool)), strict=True)
        bound = float(np.log(self._most))
        surface = Surface(problem, np.array(members, dtype=float).T, bound)
        current = np.log([leaf.delta for leaf in leaves])
        # From a corner the gradient is too faint to follow far, so a start nearer current practice is tried too.
        starts = (current, current.clip(-1.5, 1.5)) if problem.limits else (current,)
        best = min((climb(surface, start, bound) for start in starts), key=lambda solution: solution.merit).beta
        deltas = np.where(np.abs(best) > bound - 1e-9, self._most ** np.sign(best), np.exp(best))
        return _with_deltas(tree, iter(deltas.tolist()))
