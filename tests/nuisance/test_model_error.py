"""The allowance for the models' errors, against biases that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from oddshift.estimation.columns import Categories
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import incremental_shift, shifted_probability, value_scores
from oddshift.estimation.policies import Incremental, IncrementalLinear, Static
from oddshift.estimation.sample import ModelError, Observations, Sample
from oddshift.learning.problem import Problem
from oddshift.learning.surface import Surface
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto
from tests.support.samples import known_sample, make_sample


def with_errors(sample, **errors):
    return Sample(sample.observations, replace(sample.nuisances, error=ModelError.of_two_arms(**errors)))


@pytest.mark.parametrize("policy", [Incremental(0.3), Incremental(4), Static(True)], ids=str)
def test_the_correction_removes_the_bias_of_errors_of_a_known_size(policy):
    """Each arm and each sign of the error is a row, weighted by its chance, so the mean is the exact expectation."""
    propensity, size = 0.35, 0.15
    treated, sign = np.array([0, 0, 1, 1]), np.array([-1, 1, -1, 1])
    wrong = expit(np.log(propensity / (1 - propensity)) + size * sign)
    weights = np.where(treated, propensity, 1 - propensity)
    sample = make_sample(treated, 2.0 * treated, wrong, 0.2 * sign, 2 + 0.2 * sign, weights)
    truth = 2 * (1 if isinstance(policy, Static) else shifted_probability(policy.delta, propensity))
    plain, corrected = (
        evaluate(part, {}, [policy]).results[0].value.estimate - truth
        for part in (sample, with_errors(sample, logit_variance=size**2, covariance=0.2 * size))
    )
    assert abs(plain) > 0.005 and abs(corrected) < abs(plain) / 20


def test_current_practice_is_never_corrected_and_a_correction_widens_the_rest():
    sample = known_sample(500)[1]
    plain, corrected = (
        evaluate(part, {}, [Incremental(1), Incremental(3)]).results
        for part in (sample, with_errors(sample, covariance=0.3, doubt=0.2))
    )
    assert corrected[0].value.estimate == pytest.approx(sample.observations.outcome.mean())
    assert corrected[0].value.std_error == pytest.approx(plain[0].value.std_error)
    assert corrected[1].difference.std_error > 1.1 * plain[1].difference.std_error


def test_a_curve_a_single_policy_and_the_search_all_make_the_same_correction():
    frame, sample = known_sample(400)
    sample = with_errors(sample, logit_variance=0.3, covariance=0.2)
    constant, linear = (
        evaluate(sample, frame, [p]).results[0] for p in (Incremental(3), IncrementalLinear(np.log(3), {}))
    )
    assert vars(constant.difference) == pytest.approx(vars(linear.difference))
    problem, design = Problem(sample, frame), np.column_stack([np.ones(400), frame["x"]])

    def value(beta):
        scores = value_scores(incremental_shift(np.exp(design @ beta), sample), sample, "one_step")
        return scores[0] @ problem.reward_weights

    beta = np.array([0.4, -0.7])
    numerical = [(value(beta + step) - value(beta - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert Surface(problem, design, 50).at(beta).gradient == pytest.approx(numerical, rel=1e-5)


def test_the_propensitys_error_over_many_sites_is_estimated():
    random = np.random.default_rng(0)
    site = random.integers(0, 300, 3000)
    propensity = expit(random.standard_normal(300))[site]
    treated = (random.random(3000) < propensity) * 1.0
    frame = {"site": Categories(site, tuple(map(str, range(300))))}
    seen = Observations(treated, 3 * treated + random.standard_normal(3000))
    nuisances = cross_fit(Study(frame, seen, Auto(), Auto()))[1]
    fitted = nuisances.propensity[0]
    actual = np.mean((fitted - propensity) ** 2) / np.mean((fitted * (1 - fitted)) ** 2)
    assert nuisances.error.logit_variance[1] == pytest.approx(actual, rel=0.6)
