"""The bound on the highest group's rate minus the lowest's, and parity over many arms."""

from dataclasses import replace

import numpy as np
import pytest

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import as_categories
from oddshift.estimation.policies import IncrementalLinear
from oddshift.estimation.sample import Nuisances
from oddshift.learning import arm_rates
from oddshift.learning.constraints import Fairness
from oddshift.learning.holdout import Nesting, held_out
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.surface import Surface
from oddshift.learning.tree import TreeClass
from tests.support.campaign import arms_sample
from tests.support.samples import known_sample

CLASSES = [LinearClass(), TreeClass(), RuleClass()]


def gap_of(groups, most, **fields):
    return Fairness(as_categories(groups * 1.0), most, gap_measure="largest_gap", **fields)


def largest_gap(problem, policy, groups, among_treated=False):
    counted = problem.sample.observations.treated == 1 if among_treated else True
    by_arm = with_reference(problem.shift(policy).probabilities)[:, 0]
    return max(np.ptp([d[(groups == g) & counted].mean() for g in np.unique(groups)]) for d in by_arm)


def many_arms(arms, rows):
    random = np.random.default_rng(0)
    x, group = random.standard_normal(rows), random.integers(0, 3, rows)
    chances = np.exp(0.3 * random.standard_normal((arms, 1)) * (x + group))
    chances /= chances.sum(axis=0)
    means = random.standard_normal((arms, 1)) * x + random.standard_normal((arms, 1)) * group
    arm = (random.random(rows) > chances.cumsum(axis=0)).sum(axis=0)
    outcome = means[arm, np.arange(rows)] + random.standard_normal(rows)
    return {"x": x, "g": as_categories(group * 1.0)}, group, arms_sample(arm, outcome, chances, means)


@pytest.mark.parametrize("policy_class", CLASSES, ids=lambda c: type(c).__name__)
@pytest.mark.parametrize(("count", "among_treated"), [(2, False), (4, True), (15, False)])
def test_the_gap_is_bounded_for_any_number_of_groups(policy_class, count, among_treated):
    frame, sample = known_sample(1500)
    groups = np.argsort(np.argsort(frame["z"] + frame["s"])) * count // 1500
    problem = Problem(sample, frame, (gap_of(groups, 0.1, among_treated=among_treated),))
    (result,) = learn(problem, policy_class)
    gap = largest_gap(problem, result.policy, groups, among_treated)
    assert result.feasible and not result.fallback
    assert result.constraint_values[0] == pytest.approx(gap) and gap <= 0.1


@pytest.mark.parametrize("policy_class", CLASSES[:2], ids=lambda c: type(c).__name__)
@pytest.mark.parametrize("most", [0, 0.03])
def test_for_two_groups_it_is_the_papers_measure_rescaled(policy_class, most):
    frame, sample = known_sample(800)
    scale = np.hypot(frame["s"].mean(), 1 - frame["s"].mean())
    constraints = gap_of(frame["s"], most), Fairness(as_categories(frame["s"]), most * scale)
    by_gap, by_root = (learn(Problem(sample, frame, (c,), "outcome_regression"), policy_class)[0] for c in constraints)
    assert by_gap.feasible and not by_gap.fallback
    assert by_gap.in_sample.difference.estimate == pytest.approx(by_root.in_sample.difference.estimate, rel=0.02)


@pytest.mark.parametrize("policy_class", CLASSES[:2], ids=lambda c: type(c).__name__)
@pytest.mark.parametrize("arms", [3, 7])
def test_it_holds_in_every_arm(policy_class, arms):
    frame, groups, sample = many_arms(arms, 700)
    problem = Problem(sample, frame, (gap_of(groups, 0.03),))
    (result,) = learn(problem, policy_class)
    assert result.feasible and result.in_sample.difference.estimate > 0
    assert result.constraint_values[0] == pytest.approx(largest_gap(problem, result.policy, groups))
    assert result.constraint_values[0] <= 0.03


def test_the_arms_rates_equal_the_general_formula_over_blocks_repeats_and_bounds(monkeypatch):
    monkeypatch.setattr(arm_rates, "_BLOCK_CELLS", 200)
    frame, groups, sample = many_arms(4, 300)
    chances, means = sample.nuisances.propensities, np.zeros((4, 2, 300))
    sample = replace(sample, nuisances=Nuisances.of_arms(np.concatenate([chances, 0.8 * chances], axis=1), means))
    fast = Problem(sample, frame, (gap_of(groups, 0.1), gap_of(frame["x"] > 0, 0.1, among_treated=True)))
    general = replace(fast)
    vars(general)["limits"] = tuple(replace(limit, arm=None) for limit in fast.limits)
    design, beta = np.column_stack([np.ones(300), frame["x"]]), np.array([0.3, 0.8, -0.5, -0.2, 0.1, 0.6])
    found, expected = (Surface(problem, design, 1.0).at(beta) for problem in (fast, general))
    for own, other in zip(found.moments + found.jacobians, expected.moments + expected.jacobians, strict=True):
        assert own == pytest.approx(other, abs=1e-12)


def test_the_held_out_interval_and_the_ceiling_cover_the_populations_gap():
    policy = IncrementalLinear(0.5, {"x": 1})

    class Fixed:
        def search(self, problem, random):
            return policy

    def problem_of(rows, seed):
        frame, sample = known_sample(rows, seed)
        return Problem(sample, frame, (gap_of(frame["s"] + 2 * (frame["z"] > 0), 1, confidence=0.9),))

    everyone = problem_of(400_000, 10**6)
    truth, covered = largest_gap(everyone, policy, everyone.constraints[0].groups.codes), np.zeros(2)
    for seed in range(60):
        problem = problem_of(600, seed)
        (gap,) = held_out(
            problem, Nesting(np.arange(600) % 3, problem.sample.nuisances, None), [policy] * 3, 0.95
        ).constraints
        covered += [gap.lower <= truth <= gap.upper, truth <= learn(problem, Fixed())[0].ceilings[0]]
    assert covered[0] >= 53 and covered[1] >= 50
