import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import incremental_shift, value_scores
from oddshift.estimation.policies import Incremental, IncrementalLinear
from tests.support.samples import make_sample

numbers = st.floats(-1e3, 1e3)
propensities = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))
tables = st.lists(st.tuples(st.booleans(), numbers, propensities, numbers, numbers), min_size=2, max_size=30).map(
    lambda rows: np.array(rows, dtype=float).T
)


def value(table, delta, **options):
    return evaluate(make_sample(*table), {}, [Incremental(delta)], simultaneous=False, **options).results[0]


@given(tables)
def test_a_multiplier_of_one_gives_the_mean_outcome_for_any_nuisances(table):
    result = value(table, 1)
    assert result.value.estimate == pytest.approx(table[1].mean(), abs=1e-9)
    assert result.value.std_error == pytest.approx(table[1].std() / np.sqrt(table.shape[1]), abs=1e-9)
    assert (result.difference.estimate, result.difference.std_error) == (0, 0)


@given(tables, st.floats(-12, 12), st.sampled_from(["one_step", "outcome_regression", "ipw"]))
def test_extreme_propensities_and_multipliers_stay_finite(table, power, estimator):
    policies = [Incremental(10**power), Incremental(1e-12), Incremental(1e12), IncrementalLinear(1e100, {})]
    for result in evaluate(make_sample(*table), {}, policies, estimator=estimator).results:
        figures = [*vars(result.value).values(), *vars(result.treated_share).values(), result.effective_sample_size]
        assert np.isfinite([figure for figure in figures if figure is not None]).all()


@given(tables, st.floats(0.05, 20), numbers, st.floats(-50, 50))
def test_shifting_and_scaling_the_outcome_does_the_same_to_the_estimate(table, delta, shift, scale):
    moved = table.copy()
    moved[[1, 3, 4]] = shift + scale * table[[1, 3, 4]]
    before, after = value(table, delta).value, value(moved, delta).value
    assert after.estimate == pytest.approx(shift + scale * before.estimate, abs=1e-6)
    assert after.std_error == pytest.approx(abs(scale) * before.std_error, abs=1e-6)


@given(st.integers(0, 2**32), st.lists(st.floats(0.05, 20), min_size=3, max_size=3))
def test_the_influence_function_is_the_derivative_of_the_functional(seed, deltas):
    random, deltas = np.random.default_rng(seed), np.array(deltas)
    levels = random.normal(size=2)
    mass = random.dirichlet(np.full(12, 3.0)).reshape(3, 2, 2)

    def nuisances(mass):
        return mass[:, 1].sum(axis=1) / mass.sum(axis=(1, 2)), *((mass @ levels) / mass.sum(axis=2)).T

    def functional(mass):
        p, m0, m1 = nuisances(mass)
        return mass.sum(axis=(1, 2)) @ ((deltas * p * m1 + (1 - p) * m0) / (deltas * p + 1 - p))

    x, a, y = np.indices(mass.shape).reshape(3, -1)
    sample = make_sample(a, levels[y], *(values[x] for values in nuisances(mass)))
    influence = value_scores(incremental_shift(deltas[x], sample), sample, "one_step")[0] - functional(mass)
    towards = [np.eye(12)[point].reshape(mass.shape) - mass for point in range(12)]
    numerical = [(functional(mass + 1e-7 * step) - functional(mass - 1e-7 * step)) / 2e-7 for step in towards]
    assert influence == pytest.approx(numerical, abs=1e-5)
