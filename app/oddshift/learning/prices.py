"""Lets a search over trees see its constraints as prices.

A small linear programme finds the best mixture of the trees so far, and its dual prices each constraint.
"""

from collections.abc import Iterable
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import Policy
from oddshift.learning.limits import Limit
from oddshift.learning.problem import Problem

PRICING_ROUNDS = 12
_MAX_PRICE = 50.0
# With more groups, a largest gap is priced through a box around it, and only the polish meets it exactly.
_MOST_PAIRED_GROUPS = 12


def _inequalities(limit: Limit) -> tuple[Floats, Floats]:
    """Linear inequalities S·m ≤ b that enclose the limit, in its units."""
    if limit.reach is None:
        return np.ones((1, 1)) / limit.unit, np.zeros(1)
    identity = np.eye(len(limit.reach))
    if limit.span is not None and 1 < len(identity) <= _MOST_PAIRED_GROUPS:
        pairs = np.array([one - other for one, other in permutations(identity, 2)])
        return pairs / limit.unit, np.full(len(pairs), limit.span / limit.unit)
    return np.vstack([identity, -identity]) / limit.unit, np.tile(limit.reach, 2) / limit.unit


class Prices:
    """`options` are what a leaf may do. `rewards` has the shape (options, rows), as `usage` has for each limit."""

    def __init__(self, problem: Problem, options: Iterable[Shift]) -> None:
        self.problem = problem
        by_option = [
            [problem.rewards(shift), *(problem.constrained(limit, shift) for limit in problem.limits)]
            for shift in options
        ]
        self.rewards, *self.usage = (np.array(each) for each in zip(*by_option, strict=True))
        self.inequalities = [_inequalities(limit) for limit in problem.limits]
        self.values: list[float] = []
        self.excesses: list[Floats] = []

    def add(self, policy: Policy) -> None:
        shift = self.problem.shift(policy)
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
