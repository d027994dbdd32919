from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from oddshift.estimation.columns import Categories, as_categories, cross
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import IncrementalTree, Leaf, LinearRule, walk_leaves
from oddshift.learning.constraints import Budget, Fairness, TailRisk
from oddshift.learning.learn import Sweep, learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.splits import TreeFinder
from oddshift.learning.tree import TreeClass
from tests.support.samples import known_sample, naive_scores

CLASSES = [LinearClass(), TreeClass(), RuleClass()]
by_class = pytest.mark.parametrize("policy_class", CLASSES, ids=lambda c: type(c).__name__)


def brute_force(columns, rewards, rows, depth, min_rows):
    best = rewards[:, rows].sum(axis=1).max()
    for column in columns if depth else ():
        for cut, missing_left in product(np.unique(column[rows & ~np.isnan(column)]), (False, True)):
            left = rows & ((column <= cut) | (np.isnan(column) & missing_left))
            sides = (left, rows & ~left)
            if min(side.sum() for side in sides) >= min_rows:
                best = max(best, sum(brute_force(columns, rewards, side, depth - 1, min_rows) for side in sides))
    return best


@pytest.mark.parametrize(("seed", "depth", "min_rows"), [(0, 1, 1), (1, 2, 1), (2, 2, 4), (3, 2, 7), (4, 2, 2)])
def test_the_tree_finder_matches_brute_force(seed, depth, min_rows):
    random = np.random.default_rng(seed)
    frame = {"u": random.normal(size=30), "v": random.integers(0, 5, 30) * 1.0, "w": random.normal(size=30)}
    frame["w"][:4] = np.nan
    deltas, rewards = np.array([1, 0.1, 10]), random.normal(size=(3, 30))
    tree, everyone = TreeFinder(frame, 30, deltas, min_rows).best(rewards, depth), np.ones(30, dtype=bool)
    found = rewards[(IncrementalTree(tree).odds_ratio(frame, 30) == deltas[:, None]).argmax(axis=0), np.arange(30)]
    assert found.sum() == pytest.approx(brute_force(frame.values(), rewards, everyone, depth, min_rows))
    assert min(rows.sum() for _, rows in walk_leaves(tree, frame, everyone)) >= min_rows


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_tree_search_is_no_worse_than_brute_force_over_its_bounds(seed):
    frame, sample = known_sample(40, seed)
    result = learn(Problem(sample, frame), TreeClass(10, 2, 4))[0]
    rewards = np.array([naive_scores(sample, delta) for delta in (0.1, 1, 10)]) / 40
    assert result.in_sample.value.estimate >= brute_force(frame.values(), rewards, np.ones(40, bool), 2, 4) - 1e-9


@pytest.mark.parametrize(("seed", "most", "budget"), list(product(range(4), (10, 100, None), (1.0, 0.3))))
def test_the_linear_search_is_no_worse_than_a_dense_grid(seed, most, budget):
    frame, sample = known_sample(200, seed)
    result = learn(Problem(sample, {"x": frame["x"]}, (Budget(budget),)), LinearClass(most))[0]
    intercepts, slopes = np.array(list(product(np.linspace(-10, 10, 101), repeat=2))).T[:, :, None]
    delta = np.exp(intercepts + slopes * frame["x"]).clip(1 / (most or 1e30), most)
    allowed = shifted_probability(delta, sample.nuisances.propensity).mean(axis=1) <= budget
    assert result.in_sample.value.estimate >= naive_scores(sample, delta).mean(axis=1)[allowed].max() - 1e-5


def test_one_lucky_row_does_not_turn_the_linear_search_to_treating_everyone():
    frame, sample = known_sample(500)
    lucky = np.flatnonzero((sample.observations.treated == 1) & (frame["x"] < -1))[0]
    sample.nuisances.propensity[0, lucky], sample.observations.outcome[lucky] = 0.002, 5
    policy = learn(Problem(sample, frame | {"noise": np.sin(np.arange(500))}), LinearClass(None))[0].policy
    assert policy.coefficients["x"] > 5


def test_the_rule_search_finds_the_best_threshold_within_a_budget():
    frame, sample = known_sample(150)
    problem = Problem(sample, {"x": frame["x"]}, (Budget(0.3),))
    rules = [LinearRule(-sign * cut, {"x": sign}) for cut in frame["x"] for sign in (1, -1)]
    assert problem.merit(learn(problem, RuleClass())[0].policy) <= min(map(problem.merit, rules))


@by_class
@pytest.mark.parametrize("estimator", ["one_step", "outcome_regression", "ipw"])
@pytest.mark.parametrize("higher_is_better", [True, False])
def test_every_class_meets_combined_constraints_and_improves(policy_class, estimator, higher_is_better):
    frame, sample = known_sample(1500)
    cost, sign = 1 + frame["s"], 1 if higher_is_better else -1
    constraints = (
        Fairness(cross([frame["s"], (frame["z"] > 0) * 1.0]), 0.06),
        Fairness(as_categories(frame["s"]), 0.05, among_treated=True),
        Budget(0.5, cost),
        TailRisk(0.2, -2 * sign, higher_is_better),
    )
    problem = Problem(sample, frame, constraints, estimator, higher_is_better)
    result = learn(problem, policy_class)[0]
    d = problem.shift(result.policy).probability[0]
    assert result.feasible
    assert all(value <= c.bound for value, c in zip(result.constraint_values, constraints, strict=True))
    assert np.mean(d * cost) <= 0.5
    assert sign * np.mean((d - sample.nuisances.propensity) * sample.effect) > 0.15


@pytest.mark.parametrize("policy_class", CLASSES[:2], ids=lambda c: type(c).__name__)
def test_an_unreachable_budget_reports_the_least_reachable(policy_class):
    frame, sample = known_sample(400)
    result = learn(Problem(sample, frame, (Budget(0.001),)), policy_class)[0]
    assert not result.feasible
    assert result.constraint_values[0] == pytest.approx(shifted_probability(0.01, sample.nuisances.propensity).mean())


@pytest.mark.parametrize("policy_class", CLASSES[:2], ids=lambda c: type(c).__name__)
def test_exact_parity_is_met_to_within_rounding(policy_class):
    frame, sample = known_sample(500)
    result = learn(Problem(sample, frame, (Fairness(as_categories(frame["s"]), 0),)), policy_class)[0]
    assert result.feasible and result.constraint_values[0] <= 1e-9
    assert result.in_sample.difference.estimate > 0.2


@by_class
def test_a_looser_budget_is_never_worse(policy_class):
    frame, sample = known_sample(500)
    budgets = [0.05, 0.1, 0.2, 0.4, 0.8]
    _, *frontier = learn(Problem(sample, frame, (Budget(0.3),)), policy_class, sweep=Sweep(0, budgets))
    values = [point.in_sample.value.estimate for point in frontier]
    assert values == sorted(values) and values[0] < values[-1]
    assert all(point.constraint_values[0] <= budget for point, budget in zip(frontier, budgets, strict=True))


def test_coefficients_come_in_the_datas_units():
    frame, sample = known_sample(500)
    problem = Problem(sample, frame, estimator="outcome_regression")
    rescaled = replace(problem, features=frame | {"x": 5000 + 1000 * frame["x"]})
    plain, scaled = (learn(p, LinearClass())[0].policy for p in (problem, rescaled))
    assert 1000 * scaled.coefficients["x"] == pytest.approx(plain.coefficients["x"], rel=1e-3)


def test_a_tree_groups_levels_by_their_benefit():
    frame, sample = known_sample(2000)
    region = Categories(np.array([2, 0, 3, 1])[np.digitize(frame["x"], [-1, -0.25, 0.7])], ("a", "b", "c", "d"))
    root = learn(Problem(sample, {"region": region}, estimator="outcome_regression"), TreeClass(max_depth=1))[
        0
    ].policy.root
    assert (root.levels, root.left, root.right) == (("a", "c"), Leaf(0.01), Leaf(100))


@by_class
def test_no_usable_feature_gives_one_decision_for_all(policy_class):
    _, sample = known_sample(200)
    result = learn(
        Problem(sample, {"same": np.full(200, 0.1), "tiny": np.arange(200) * 1e-200}, (Budget(0.5),)), policy_class
    )[0]
    assert result.feasible and result.constraint_values[0] <= 0.5
