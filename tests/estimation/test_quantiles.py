"""Quantiles of many policies at once, against a plain computation of one at a time."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.designs import gaps
from oddshift.estimation.inference import critical_value, moments_of
from oddshift.estimation.influence import policy_shift, value_scores
from oddshift.estimation.policies import Incremental, Static
from oddshift.estimation.quantiles import outcome_weights, policy_quantiles
from oddshift.estimation.sample import Sample

LEVELS = [0.05, 0.3, 0.5, 0.9]


def plain_interval(sample, policy, level):
    seen, shift = sample.observations, policy_shift(policy, {}, sample, 0.01)
    known, weights = ~np.isnan(seen.outcome), outcome_weights(shift, sample, "propensity")

    def quantile(share):
        return float(np.quantile(seen.outcome[known], share - 1e-10, weights=weights[known], method="inverted_cdf"))

    point, chances = quantile(level), []
    event = seen.outcome <= point
    for arm, (mean,) in enumerate((sample.nuisances.mu0, sample.nuisances.mu1)):
        own = known & (seen.treated == arm)
        below = np.searchsorted(np.sort((seen.outcome - mean)[own]), point - mean) / own.sum()
        terms = np.column_stack([np.ones(len(mean)), below, mean])
        chances.append(np.clip(terms @ np.linalg.lstsq(terms[own], event[own] * 1.0)[0], 0, 1)[None])
    of_event = Sample(
        replace(seen, outcome=np.where(known, event, np.nan)), replace(sample.nuisances, mu0=chances[0], mu1=chances[1])
    )
    moments = moments_of(value_scores(shift, of_event, "one_step"), seen)
    centre = level - moments.mean[0] + weights @ event / weights.sum()
    reach = critical_value(0.95, moments.df) * np.sqrt(moments.covariance[0, 0])
    if not reach < centre < 1 - reach:
        return point, None, None
    return point, min(point, quantile(centre - reach)), max(point, quantile(centre + reach))


def drawn(rows, design):
    random = np.random.default_rng(0)
    sample = gaps(rows, random).observe(random)
    seen, nuisances = sample.observations, sample.nuisances
    if "weights" in design:
        seen = replace(seen, weights=random.random(rows) + 0.2)
    if "clusters" in design:
        seen = replace(seen, clusters=random.integers(0, rows // 10, rows))
    if "ties" in design:
        seen = replace(seen, outcome=np.round(seen.outcome))
    if "missing" in design:
        seen = replace(seen, outcome=np.where(random.random(rows) < 0.2, np.nan, seen.outcome))
        nuisances = replace(nuisances, observed=np.full((1, rows), 0.8))
    return Sample(seen, nuisances)


@pytest.mark.parametrize("design", ["plain", "weights", "weights and clusters", "ties", "missing"])
def test_a_few_policies_get_the_plain_computations_numbers(design):
    sample, policies = drawn(5000, design), [Incremental(0.3), Static(True), Incremental(4)]
    for policy, found in zip(
        policies, policy_quantiles(sample, {}, policies, LEVELS, "propensity", 0.95, 0.01), strict=True
    ):
        for level, estimate in zip(LEVELS, found, strict=True):
            assert (estimate.estimate, estimate.lower, estimate.upper) == plain_interval(sample, policy, level)


@pytest.mark.parametrize("design", ["plain", "weights and clusters"])
def test_many_policies_on_many_rows_share_thresholds_at_little_cost(design):
    sample, policies = drawn(30_000, design), [Incremental(delta) for delta in np.geomspace(0.1, 10, 60)]
    found = policy_quantiles(sample, {}, policies, LEVELS, "propensity", 0.95, 0.01)
    for index in (0, 17, 59):
        for level, estimate in zip(LEVELS, found[index], strict=True):
            point, lower, upper = plain_interval(sample, policies[index], level)
            assert estimate.estimate == point
            assert (estimate.lower, estimate.upper) == pytest.approx((lower, upper), abs=0.05 * (upper - lower))
