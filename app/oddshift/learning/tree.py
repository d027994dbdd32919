"""The search over trees with a δ for each arm in each leaf.

Constraints enter through multipliers. A small linear programme over the trees found so far prices each
constraint, the next tree is the best one at those prices, and each shape then has its leaves polished.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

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
from oddshift.learning.constraints import Limit
from oddshift.learning.features import extremes
from oddshift.learning.problem import SCOUTING_ROWS, Problem
from oddshift.learning.solver import climb
from oddshift.learning.splits import TreeFinder
from oddshift.learning.surface import Surface

_PRICING_ROUNDS = 12
_MAX_PRICE = 50.0
_UNBOUNDED_DELTA = 1e12
_FINDER_ROWS = 200_000
_FINALISTS = 3
# Parity bounds every arm's rates. With more limits on single arms than this, polishing every shape would take far
# longer than finding them.
_FEW_LIMITED_ARMS = 4
# With more groups, a largest gap is priced through a box around it, and only the polish meets it exactly.
_MOST_PAIRED_GROUPS = 12

Node = Leaf | Split
# A root for each arm beyond the reference, all of one shape.
Tree = tuple[Node, ...]


def _inequalities(limit: Limit) -> tuple[Floats, Floats]:
    """Linear inequalities S·m ≤ b that enclose the limit, in its units."""
    if limit.reach is None:
        return np.ones((1, 1)) / limit.unit, np.zeros(1)
    identity = np.eye(len(limit.reach))
    if limit.span is not None and 1 < len(identity) <= _MOST_PAIRED_GROUPS:
        pairs = np.array([one - other for one, other in permutations(identity, 2)])
        return pairs / limit.unit, np.full(len(pairs), limit.span / limit.unit)
    return np.vstack([identity, -identity]) / limit.unit, np.tile(limit.reach, 2) / limit.unit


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


class _Prices:
    def __init__(self, problem: Problem, options: Floats) -> None:
        self.problem = problem
        self.rewards = np.empty((len(options), len(problem)))
        self.usage = np.empty((len(problem.limits), *self.rewards.shape))
        for index, deltas in enumerate(options):
            shift = arms_shift(deltas[:, None, None], problem.sample)
            self.rewards[index] = problem.rewards(shift)
            for usage, limit in zip(self.usage, problem.limits, strict=True):
                usage[index] = problem.constrained(limit, shift)
        self.inequalities = [_inequalities(limit) for limit in problem.limits]
        self.values: list[float] = []
        self.excesses: list[Floats] = []

    def add(self, tree: Tree) -> None:
        shift = self.problem.shift(_policy(tree))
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
            A_ub=sparse.hstack([sparse.csr_array(excesses), -sparse.eye_array(rows)]),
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

    def most_promising(self, trees: list[Tree]) -> list[Tree]:
        """The few shapes that are worth most at the present prices, with the best option in each leaf."""
        rewards = self.priced_rewards()
        worths = [(rewards @ _members(self.problem, tree)).max(axis=0).sum() for tree in trees]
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
        prices, contrasts = _Prices(sampled, options), [(2 + arm, 1) for arm in range(arms)]
        finder = TreeFinder(
            sampled.features, len(sampled), np.arange(len(options)) * 1.0, self.min_leaf_rows, contrasts
        )

        def best(rewards: Floats) -> Tree:
            return _with_options(finder.best(rewards, self.max_depth), options)

        trees = [best(prices.rewards)]
        corners = [_with_options(Leaf(number), options) for number in range(2 + arms)]
        if problem.merit(_policy(trees[0])).violation > 0:
            for tree in (*corners, *trees):
                prices.add(tree)
            for _ in range(_PRICING_ROUNDS):
                if (tree := best(prices.priced_rewards())) in (*trees, *corners):
                    break
                prices.add(tree)
                trees.append(tree)
            if _has_many_limits(problem):
                trees = prices.most_promising(trees)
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
