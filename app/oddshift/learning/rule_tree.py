"""The search over trees that give everyone in a leaf the same arm."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from oddshift.estimation.columns import Bools, Frame
from oddshift.estimation.policies import FixedChances, Leaf, RuleTree, Split
from oddshift.learning.prices import PRICING_ROUNDS, Prices
from oddshift.learning.problem import SCOUTING_ROWS, Problem
from oddshift.learning.recutting import Node, Recutter
from oddshift.learning.splits import TreeFinder

_FINDER_ROWS = 200_000
_FINALISTS = 2
# With more arms, levels are ranked only by each arm's benefit over the reference.
_MOST_PAIRED_ARMS = 4


def _pruned(node: Node, features: Frame, reached: Bools) -> Node:
    """Without splits that part nobody, or that change nothing."""
    if not isinstance(node, Split):
        return node
    goes_left = node.goes_left(features)
    left, right = _pruned(node.left, features, reached & goes_left), _pruned(node.right, features, reached & ~goes_left)
    if left == right or not (reached & ~goes_left).any():
        return left
    return replace(node, left=left, right=right) if (reached & goes_left).any() else right


class _Rows:
    """All that a search needs of some rows."""

    def __init__(self, problem: Problem, asked: "RuleTreeClass") -> None:
        self.problem, self._asked, arms = problem, asked, problem.treated_arms + 1
        self.prices = Prices(problem, (problem.shift(FixedChances.of_arm(arm, arms)) for arm in range(arms)))
        pairs = [(more, less) for less, more in combinations(range(arms), 2) if arms <= _MOST_PAIRED_ARMS or less == 0]
        self.finder = TreeFinder(
            problem.features, len(problem), np.arange(arms) * 1.0, asked.min_leaf_rows, pairs, True
        )

    def recutter(self) -> Recutter:
        orderings = self.finder.orderings(self.prices.rewards)
        return Recutter(self.prices, orderings, self._asked.max_depth, self._asked.min_leaf_rows)


@dataclass(frozen=True)
class RuleTreeClass:
    max_depth: int = 2
    min_leaf_rows: int = 20

    def _priced_trees(self, rows: _Rows, first: Node) -> list[Node]:
        """Each arm for everyone, `first`, and the best tree at each round's prices."""
        arms = rows.problem.treated_arms + 1
        trees: list[Node] = [*(Leaf(float(arm)) for arm in range(arms)), first]
        for tree in trees:
            rows.prices.add(RuleTree(tree, arms))
        for _ in range(PRICING_ROUNDS):
            tree = rows.finder.best(rows.prices.priced_rewards(), self.max_depth)
            if tree in trees:
                break
            rows.prices.add(RuleTree(tree, arms))
            trees.append(tree)
        return trees

    def _within_constraints(self, problem: Problem, trees: list[Node], random: np.random.Generator) -> Node:
        scout = problem.scouting(random)
        recutter = _Rows(scout, self).recutter()
        trees = sorted(dict.fromkeys(map(recutter.improve, trees)), key=recutter.merit)
        if scout is problem:
            return trees[0]
        recutter = _Rows(problem, self).recutter()
        return min(map(recutter.improve, trees[:_FINALISTS]), key=recutter.merit)

    def search(self, problem: Problem, random: np.random.Generator) -> RuleTree:
        arms = problem.treated_arms + 1
        rows = _Rows(problem.scouting(random, max(_FINDER_ROWS // problem.treated_arms, SCOUTING_ROWS)), self)
        best = rows.finder.best(rows.prices.rewards, self.max_depth)
        if problem.merit(RuleTree(best, arms)).violation > 0:
            best = self._within_constraints(problem, self._priced_trees(rows, best), random)
        return RuleTree(_pruned(best, problem.features, np.ones(len(problem), dtype=bool)), arms)
