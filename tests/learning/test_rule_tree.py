"""Trees of arms, against a search of every tree."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from oddshift.estimation.columns import Categories, cross
from oddshift.estimation.policies import FixedChances, walk_leaves
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.learning.constraints import Budget, Fairness
from oddshift.learning.problem import Problem
from oddshift.learning.rule_tree import RuleTreeClass

LEAST = 4


def small_problem(seed, arms, rows=40):
    random = np.random.default_rng(seed)
    taken = random.permutation(rows) % arms
    names = tuple(map(str, range(arms)))
    seen = Observations((taken > 0) * 1.0, random.normal(size=rows), arm=taken, arm_names=names)
    nuisances = Nuisances.of_arms(np.full((arms - 1, 1, rows), 1 / arms), random.normal(size=(arms, 1, rows)))
    features = {
        "x": random.normal(size=rows),
        "gappy": np.where(random.random(rows) < 0.2, np.nan, random.integers(0, 5, rows)),
        "g": Categories(random.integers(0, 4, rows), tuple("abcd")),
    }
    return Problem(Sample(seen, nuisances), features)


def every_split(features):
    for column in features.values():
        if isinstance(column, Categories):
            yield from (np.isin(column.codes, some) for size in (1, 2) for some in combinations(range(4), size))
            continue
        for cut in np.unique(column[~np.isnan(column)]):
            yield from (column <= cut, ~(column > cut))


def best_by_brute_force(rewards, splits, rows, depth):
    best = rewards[:, rows].sum(axis=1).max()
    for left in splits if depth else ():
        sides = rows & left, rows & ~left
        if min(map(np.sum, sides)) >= LEAST:
            best = max(best, sum(best_by_brute_force(rewards, splits, side, depth - 1) for side in sides))
    return best


@pytest.mark.parametrize("seed", range(8))
def test_a_tree_of_depth_two_is_the_best_there_is(seed):
    arms = 2 + seed % 3
    problem = small_problem(seed, arms)
    rewards = np.array([problem.rewards(problem.shift(FixedChances.of_arm(arm, arms))) for arm in range(arms)])
    best = best_by_brute_force(rewards, list(every_split(problem.features)), np.ones(len(problem), dtype=bool), 2)
    found = RuleTreeClass(2, LEAST).search(problem, np.random.default_rng(0))
    assert -problem.merit(found).loss == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_under_a_budget_one_split_is_the_best_there_is(seed):
    problem = replace(small_problem(seed, 2, 200), constraints=(Budget(0.2025),))
    never, always = (problem.rewards(shift) for shift in problem.never_and_always)
    sides = [side for left in every_split(problem.features) for side in (left, ~left) if LEAST <= side.sum() <= 40]
    best = never.sum() + max(0, *((always - never) @ side for side in sides))
    found = problem.merit(RuleTreeClass(1, LEAST).search(problem, np.random.default_rng(0)))
    assert (found.violation, -found.loss) == pytest.approx((0, best), abs=1e-12)


@pytest.mark.parametrize("arms", [2, 3])
def test_a_constrained_tree_keeps_its_bounds_its_depth_and_its_leaves(arms):
    problem = small_problem(1, arms, 600)
    fairness = Fairness(cross([problem.features["g"]]), 0.1, gap_measure="largest_gap")
    problem = replace(problem, constraints=(Budget(0.3), fairness))
    found = RuleTreeClass(3, 25).search(problem, np.random.default_rng(0))
    sizes = [rows.sum() for _, rows in walk_leaves(found.root, problem.features, np.ones(600, dtype=bool))]
    assert problem.merit(found).violation == 0 and 1 < len(sizes) <= 8 and min(sizes) >= 25
