import numpy as np
import pytest

from oddshift.estimation.columns import as_categories, cross
from oddshift.estimation.policies import IncrementalLinear
from oddshift.learning.constraints import Budget, Fairness, TailRisk
from oddshift.learning.problem import Problem
from oddshift.learning.surface import RuleSurface, Surface
from tests.support.samples import known_sample, make_sample


def constrained_problem(estimator):
    frame, sample = known_sample(300)
    random, n = np.random.default_rng(0), sample.nuisances
    outcome = np.where(random.random(300) < 0.2, np.nan, sample.observations.outcome)
    repeats = [np.vstack([values, values**2]) for values in (n.propensity, n.mu0, n.mu1, np.full((1, 300), 0.8))]
    weights = random.uniform(0.5, 2, 300)
    sample = make_sample(sample.observations.treated, outcome, *repeats[:3], weights, observed=repeats[3])
    constraints = (
        Fairness(cross([frame["s"], (frame["z"] > 0) * 1.0]), 0.01),
        Fairness(as_categories(frame["s"]), 0.01, among_treated=True),
        Budget(0.3, random.uniform(1, 2, 300)),
        TailRisk(0.1, -1),
        TailRisk(0.1, 1, higher_is_better=False, weighting="agreement"),
    )
    return Problem(sample, frame, constraints, estimator), np.column_stack([np.ones(300), frame["x"], frame["z"]])


@pytest.mark.parametrize("estimator", ["one_step", "outcome_regression", "ipw"])
@pytest.mark.parametrize(("kind", "setting"), [(Surface, 50.0), (Surface, 1.0), (RuleSurface, 4.0)])
def test_gradients_match_finite_differences(estimator, kind, setting):
    surface, beta = kind(*constrained_problem(estimator), setting), np.array([0.3, 0.8, -0.5])
    point = surface.at(beta)
    for axis, step in enumerate(1e-6 * np.eye(3)):
        above, below = surface.at(beta + step), surface.at(beta - step)
        assert point.gradient[axis] == pytest.approx((above.value - below.value) / 2e-6, abs=1e-7)
        for jacobian, high, low in zip(point.jacobians, above.moments, below.moments, strict=True):
            assert jacobian[:, axis] == pytest.approx((high - low) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("beta", [(0.3, 0.8, -0.5), (-4, 0, 0), (3, -2, 1)])
def test_the_searchs_limits_agree_with_the_reported_constraints(beta):
    problem, design = constrained_problem("one_step")
    policy = IncrementalLinear(beta[0], {"x": beta[1], "z": beta[2]})
    point = Surface(problem, design, 50).at(np.array(beta))
    assert point.value == pytest.approx(-problem.merit(policy).loss)
    for constraint, limit, moments in zip(problem.constraints, problem.limits, point.moments, strict=True):
        excess = constraint.measure(problem.shift(policy), problem.sample) - constraint.bound
        assert np.sign(limit.excess(moments)) == np.sign(excess)


@pytest.mark.parametrize("among_treated", [False, True])
def test_fairness_is_the_papers_formula(among_treated):
    frame, sample = known_sample(400)
    groups = np.digitize(frame["z"], [-0.5, 0.5]) * 1.0
    shift = Problem(sample, frame).shift(IncrementalLinear(0.5, {"x": 1}))
    rows = sample.observations.treated == 1 if among_treated else np.ones(400, dtype=bool)
    d = shift.probability[0]
    expected = np.sqrt(sum((d[rows & (groups == g)].mean() - d[rows].mean()) ** 2 for g in range(3)))
    assert Fairness(as_categories(groups), 0, among_treated).measure(shift, sample) == pytest.approx(expected)
