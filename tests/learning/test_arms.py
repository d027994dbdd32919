from dataclasses import replace

import numpy as np
import pytest

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import as_categories
from oddshift.estimation.sample import ModelError
from oddshift.learning.constraints import Budget, Fairness, TailRisk
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.surface import Surface
from oddshift.learning.tree import TreeClass
from tests.support.campaign import by_arm, campaign, campaign_sample, true_value

TABLE = campaign(3000)
FRAME = {name: TABLE[name].to_numpy() for name in "xz"}
GROUPS = as_categories((TABLE["g"] == "M").to_numpy() * 1.0)
COSTS = np.array([0.0, 1, 3])[:, None] * np.ones(3000)
CONSTRAINTS = (Budget(0.8, COSTS), Fairness(GROUPS, 0.01), TailRisk(0.11, 3))


@pytest.mark.parametrize("estimator", ["one_step", "outcome_regression", "ipw"])
def test_gradients_match_finite_differences(estimator):
    sample, error = campaign_sample(TABLE), ModelError((0.1, 0.2, 0.3), (0.05, -0.1, 0.2), (0, 0, 0))
    sample = replace(sample, nuisances=replace(sample.nuisances, error=error))
    constraints = (*CONSTRAINTS, TailRisk(0.1, 3, weighting="agreement"))
    problem = Problem(sample, FRAME, constraints, estimator, costs=COSTS / 5)
    surface = Surface(problem, np.column_stack([np.ones(3000), *FRAME.values()]), 50)
    point = surface.at(beta := np.array([0.3, 0.8, -0.5, -0.2, 0.1, 0.6]))
    for axis, step in enumerate(1e-6 * np.eye(6)):
        above, below = surface.at(beta + step), surface.at(beta - step)
        assert point.gradient[axis] == pytest.approx((above.value - below.value) / 2e-6, abs=1e-7)
        for jacobian, high, low in zip(point.jacobians, above.moments, below.moments, strict=True):
            assert jacobian[:, axis] == pytest.approx((high - low) / 2e-6, abs=1e-7)


@pytest.mark.parametrize(("policy_class", "share"), [(LinearClass(10), 0.9), (TreeClass(10), 0.8)])
def test_a_policy_nears_the_best_that_its_bound_allows(policy_class, share):
    (learned,) = learn(Problem(campaign_sample(TABLE), FRAME), policy_class)
    corners = [np.array([1, call, visit])[:, None] * by_arm(TABLE, "p") for call in (0.1, 10) for visit in (0.1, 10)]
    best = np.max([(raised * by_arm(TABLE, "m")).sum(axis=0) / raised.sum(axis=0) for raised in corners], axis=0).mean()
    current, reached = (
        true_value(TABLE, d) for d in (np.ones(3), [np.ones(3000), *learned.policy.odds_ratio(FRAME, 3000)])
    )
    assert reached - current > share * (best - current)


@pytest.mark.parametrize("policy_class", [LinearClass(), TreeClass()])
def test_costs_parity_in_every_arm_and_the_tail_are_all_met(policy_class):
    problem = Problem(campaign_sample(TABLE), FRAME | {"g": GROUPS}, CONSTRAINTS)
    (learned,) = learn(problem, policy_class)
    chances = with_reference(problem.shift(learned.policy).probabilities)[:, 0]
    assert learned.feasible and learned.in_sample.difference.estimate > 0
    assert 0.75 < (chances * COSTS).sum(axis=0).mean() <= 0.8
    for of_arm in chances:
        assert np.hypot(*(of_arm[GROUPS.codes == group].mean() - of_arm.mean() for group in (0, 1))) <= 0.01
