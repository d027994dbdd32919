import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from oddshift.errors import InvalidInputError
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import incremental_shift, shifted_probability
from oddshift.estimation.policies import Incremental, IncrementalLinear, LinearRule, Static
from oddshift.estimation.quantiles import outcome_quantiles
from oddshift.estimation.sample import Nuisances, Sample
from tests.support.samples import known_sample, make_sample, naive_scores

DELTAS = np.geomspace(0.1, 10, 12)
CURVE = [Incremental(delta) for delta in DELTAS]


@pytest.mark.parametrize("policy", [Incremental(3), IncrementalLinear(0.2, {"x": 0.7})])
@pytest.mark.parametrize("copies", [1, 200])
def test_weights_and_clusters_that_straddle_blocks_match_a_naive_sum(policy, copies):
    random = np.random.default_rng(1)
    weights, clusters = random.uniform(0.2, 3, 30_000), np.minimum(random.integers(0, 60, 30_000), 40)
    frame, sample = known_sample(30_000, weights=weights, clusters=clusters)
    result = evaluate(sample, frame, [policy] * copies).results[-1]

    scores = naive_scores(sample, policy.odds_ratio(frame, 30_000))
    for estimate, rows in ((result.value, scores), (result.difference, scores - sample.observations.outcome)):
        mean = np.average(rows, weights=weights)
        error = np.linalg.norm(np.bincount(clusters, weights * (rows - mean))) / weights.sum() * np.sqrt(41 / 40)
        assert (estimate.estimate, estimate.std_error) == pytest.approx((mean, error))
        assert estimate.upper == pytest.approx(mean + stats.t.ppf(0.975, 40) * error)


def test_repeats_average_each_rows_score():
    _, sample = known_sample(500)
    n = sample.nuisances
    twice = Sample(sample.observations, Nuisances(*(np.vstack([v, v**2]) for v in (n.propensity, n.mu0, n.mu1))))
    scores = (naive_scores(twice, 2, 0) + naive_scores(twice, 2, 1)) / 2
    value = evaluate(twice, {}, [Incremental(2)]).results[0].value
    assert (value.estimate, value.std_error) == pytest.approx((scores.mean(), scores.std() / np.sqrt(500)))


def test_the_standard_estimators_match_their_textbook_forms():
    frame, sample = known_sample(400)
    a, y = sample.observations.treated, sample.observations.outcome
    p, rule = sample.nuisances.propensity[0].clip(0.1, 0.9), frame["x"] > 0.25
    fitted = np.where(rule, sample.nuisances.mu1[0], sample.nuisances.mu0[0])
    weight = (a == rule) / np.where(rule, p, 1 - p)
    expected = {"outcome_regression": fitted, "ipw": weight * y, "one_step": fitted + weight * (y - fitted)}
    for estimator, scores in expected.items():
        result = evaluate(sample, frame, [LinearRule(-0.25, {"x": 1})], estimator=estimator, floor=0.1).results[0]
        assert result.value.estimate == pytest.approx(scores.mean())
        assert (result.value.std_error is None) == (result.band is None) == (estimator != "one_step")
        assert result.effective_sample_size == pytest.approx(weight.sum() ** 2 / (weight @ weight))


def test_the_band_matches_a_multiplier_bootstrap():
    _, sample = known_sample(2000)
    scores = np.array([naive_scores(sample, delta) for delta in DELTAS])
    standard = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (2000, 5000))
    expected = np.quantile(np.abs(standard @ signs).max(axis=0) / np.sqrt(2000), 0.95)
    for result in evaluate(sample, {}, CURVE).results:
        assert (result.band.upper - result.value.estimate) / result.value.std_error == pytest.approx(expected, abs=0.06)


def test_the_test_of_no_effect_holds_its_level_and_has_power():
    def p_value(seed, effect):
        _, sample = known_sample(300, seed)
        seen, n = sample.observations, sample.nuisances
        outcome = n.mu0[0] + effect * seen.treated + np.random.default_rng([seed, 1]).standard_normal(300)
        moved = make_sample(seen.treated, outcome, n.propensity, n.mu0, n.mu0 + effect)
        return evaluate(moved, {}, [Incremental(delta) for delta in (0.2, 1, 2, 5)]).no_effect_p_value

    assert stats.kstest([p_value(seed, 0) for seed in range(200)], "uniform").pvalue > 0.01
    assert p_value(0, 1) < 1e-6


def test_a_subgroup_is_the_mean_of_its_rows_scores():
    frame, sample = known_sample(500)
    rows = np.flatnonzero(frame["s"])
    value = evaluate(sample, frame, [Incremental(4)], rows=rows).results[0].value
    assert value.estimate == pytest.approx(naive_scores(sample, 4)[rows].mean())


def test_a_large_mean_costs_the_standard_error_no_precision():
    _, sample = known_sample(20_000)
    seen, n = sample.observations, sample.nuisances
    far = make_sample(seen.treated, seen.outcome + 1e9, n.propensity, n.mu0 + 1e9, n.mu1 + 1e9)
    near_result, far_result = (evaluate(s, {}, CURVE).results[0] for s in (sample, far))
    assert far_result.value.std_error == pytest.approx(near_result.value.std_error, rel=1e-6)


def test_memory_does_not_grow_with_rows_times_policies():
    _, sample = known_sample(200_000)
    tracemalloc.start()
    evaluate(sample, {}, [Incremental(delta) for delta in np.geomspace(0.1, 10, 100)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 100 * 8 / 4


def test_only_a_direct_policy_needs_positivity():
    sample = make_sample([0, 1, 0, 1], [1, 2, 3, 4], [0, 0.5, 0.5, 0.5], [0] * 4, [1] * 4)
    assert evaluate(sample, {}, [Static(False), Incremental(2)], floor=0).results[0].unsupported_share == 0
    assert evaluate(sample, {}, [Static(True)]).results[0].unsupported_share == 0.25
    with pytest.raises(InvalidInputError, match="1 rows"):
        evaluate(sample, {}, [Static(True)], floor=0)


def test_withholding_from_some_rows_does_not_hide_treating_others_without_overlap():
    sample = make_sample([0, 1, 0, 0], [1, 2, 3, 4], [0.2] * 4, [0] * 4, [1] * 4)
    result = evaluate(sample, {"x": np.array([1.0, 0, 0, 0])}, [LinearRule(0, {"x": 1})], floor=0.3).results[0]
    assert result.unsupported_share == pytest.approx(0.8 / 4)


def true_median(delta):
    _, sample = known_sample(1_000_000, seed=99)
    random, n = np.random.default_rng(5), sample.nuisances
    treated = random.random(len(sample)) < shifted_probability(delta, n.propensity[0])
    return np.median(np.where(treated, n.mu1[0], n.mu0[0]) + random.standard_normal(len(sample)))


def test_quantile_intervals_cover_the_simulated_quantile():
    truth, covered = true_median(5.0), 0
    for seed in range(200):
        _, sample = known_sample(800, seed)
        (median,) = outcome_quantiles(incremental_shift(np.array(5.0), sample), sample, [0.5], "propensity", 0.95)
        covered += median.lower <= truth <= median.upper
    assert 184 <= covered < 200


def test_the_papers_quantile_weights_are_biased_where_ours_are_not():
    _, sample = known_sample(300_000)
    shift, truth = incremental_shift(np.array(5.0), sample), true_median(5.0)
    ours, papers = (outcome_quantiles(shift, sample, [0.5], w, 0.95)[0] for w in ("propensity", "agreement"))
    assert abs(ours.estimate - truth) < 0.02 < 0.1 < abs(papers.estimate - truth)
    assert papers.lower is None


def test_an_extreme_quantile_gets_no_interval():
    _, sample = known_sample(100)
    sample = Sample(replace(sample.observations, weights=np.ones(100)), sample.nuisances)
    (tail,) = outcome_quantiles(incremental_shift(np.array(1.0), sample), sample, [0.001], "propensity", 0.95)
    assert (tail.estimate, tail.lower) == (sample.observations.outcome.min(), None)
