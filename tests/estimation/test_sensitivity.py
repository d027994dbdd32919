from dataclasses import replace

import numpy as np
import pytest

from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import CURRENT_PRACTICE, FixedChances, Incremental, Static, of_arms
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.estimation.sensitivity import Reweighting, Strength, bound_difference
from oddshift.estimation.totals import RowScores
from tests.support.campaign import arms_sample
from tests.support.client import simulated

STRENGTH = Strength(0.05, 0.08)


def squares(sample, policy, baseline=CURRENT_PRACTICE):
    own, other = (Reweighting.of(p, policy_shift(p, {}, sample, 0.01), {}, sample, 0.01) for p in (policy, baseline))
    return own.squares(other, sample)


def bounds(sample, policy, baseline=CURRENT_PRACTICE, strength=STRENGTH):
    difference = evaluate(sample, {}, [policy], baseline, simultaneous=False).results[0].difference
    changes = RowScores(sample, {}, baseline, "one_step", 0.01)(policy)
    return bound_difference(difference, changes, squares(sample, policy, baseline), sample, strength, 0.95)


@pytest.fixture(scope="module")
def sample():
    table = simulated(300)
    nuisances = Nuisances(*(table[name].to_numpy()[None] for name in ("p", "m0", "m1")))
    return Sample(Observations(table["a"].to_numpy() * 1.0, table["y"].to_numpy()), nuisances)


@pytest.mark.parametrize("policy", [of_arms([Incremental(0.3), Incremental(4)]), FixedChances((0.2, 0.7))])
def test_the_score_of_the_weights_size_is_its_derivative_over_three_arms(policy):
    chances = np.array([0.5, 0.3, 0.2])

    def size(of):
        raised = of * [1, 0.3, 4]
        wanted = np.array([0.1, 0.2, 0.7]) if isinstance(policy, FixedChances) else raised / raised.sum()
        return np.sum((wanted - of) ** 2 / of)

    slopes = [(size(chances + step) - size(chances - step)) / 2e-6 for step in 1e-6 * (np.eye(3) - chances)]
    one_of_each = arms_sample(np.arange(3), np.zeros(3), np.tile(chances[:, None], 3), np.zeros((3, 3)))
    assert squares(one_of_each, policy)[0] == pytest.approx(size(chances) + np.array(slopes), abs=1e-7)


def test_people_who_are_never_or_always_treated_add_nothing():
    certain = Nuisances(np.array([[0.0, 1]]), np.zeros((1, 2)), np.ones((1, 2)))
    assert not squares(Sample(Observations(np.array([0.0, 1]), np.ones(2)), certain), Incremental(5)).any()


@pytest.mark.parametrize("population", ["everyone", "treated"])
def test_the_limits_agree_with_a_jackknife(sample, population):
    sample, pair = replace(sample, population=population), (Static(True), Static(False))
    found, rows = bounds(sample, *pair), np.arange(len(sample))
    again = [bounds(sample[rows != row], *pair) for row in rows]
    for side in ("lower", "upper"):
        error = np.std([getattr(each, side) for each in again]) * np.sqrt(len(rows) - 1)
        assert abs(getattr(found, f"{side}_limit") - getattr(found, side)) == pytest.approx(1.645 * error, rel=0.03)


def test_among_the_treated_the_scale_is_that_of_the_odds_weights(sample):
    treated, chance = sample.observations.treated, sample.nuisances.propensity[0]
    weights = (treated - (1 - treated) * chance / (1 - chance)) / treated.mean()
    size = np.mean(2 * treated / (1 - chance)) / treated.mean() ** 2 - np.mean(weights**2)
    found = bounds(replace(sample, population="treated"), Static(True), Static(False))
    assert found.scale == pytest.approx(np.sqrt(np.mean(sample.residual**2) * size))


@pytest.mark.parametrize(("delta", "side"), [(0.25, "upper"), (1, "lower")])
def test_at_each_robustness_value_its_bound_is_zero(sample, delta, side):
    pair = Incremental(delta), Incremental(1.25 - delta)
    found = bounds(sample, *pair, strength=Strength(0, 0, 0.5))
    assert 0 < found.robustness_value_of_limit < found.robustness_value
    for value, end in ((found.robustness_value, side), (found.robustness_value_of_limit, f"{side}_limit")):
        at_value = bounds(sample, *pair, strength=Strength(value, value, 0.5))
        assert getattr(at_value, end) == pytest.approx(0, abs=1e-9)
