import numpy as np
import pytest

from oddshift.estimation.columns import as_categories
from oddshift.estimation.policies import IncrementalLinear
from oddshift.learning.constraints import Budget, Fairness, TailRisk
from oddshift.learning.holdout import Nesting, held_out
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from tests.support.samples import known_sample, make_sample, naive_scores

POLICY = IncrementalLinear(0.5, {"x": 1})


def nesting_of(sample):
    folds = np.arange(len(sample)) % 3
    return Nesting(folds, sample.nuisances, lambda fold: sample.nuisances[folds != fold])


def test_a_stable_policy_gets_the_plain_standard_error():
    frame, sample = known_sample(600)
    gain = held_out(Problem(sample, frame), nesting_of(sample), [POLICY] * 3, 0.95).performance.difference
    scores = naive_scores(sample, POLICY.odds_ratio(frame, 600)) - sample.observations.outcome
    assert (gain.estimate, gain.std_error) == pytest.approx((scores.mean(), scores.std() / np.sqrt(600)))


def test_with_no_effect_the_held_out_gain_is_honest_and_the_in_sample_gain_is_not():
    results = []
    for seed in range(40):
        frame, base = known_sample(300, seed)
        outcome, zero = np.random.default_rng([seed, 1]).standard_normal(300), np.zeros(300)
        sample = make_sample(base.observations.treated, outcome, base.nuisances.propensity, zero, zero)
        results.append(learn(Problem(sample, frame), LinearClass(), lambda sample=sample: nesting_of(sample))[0])
    gains = [result.held_out.performance.difference for result in results]
    assert sum(gain.lower <= 0 <= gain.upper for gain in gains) >= 36
    assert (
        abs(np.mean([gain.estimate for gain in gains]))
        < 0.04
        < np.mean([r.in_sample.difference.estimate for r in results])
    )


def test_held_out_constraint_intervals_cover_the_population_values():
    def problem(rows, seed):
        frame, sample = known_sample(rows, seed)
        groups = as_categories(frame["s"])
        return Problem(sample, frame, (Fairness(groups, 0), Fairness(groups, 0, True), Budget(0), TailRisk(0.1, -1)))

    population = problem(1_000_000, 10**6)
    truths = [constraint.measure(population.shift(POLICY), population.sample) for constraint in population.constraints]
    covered = np.zeros(4)
    for small in (problem(600, seed) for seed in range(100)):
        estimates = held_out(small, nesting_of(small.sample), [POLICY] * 3, 0.95).constraints
        covered += [e.lower <= truth <= e.upper for e, truth in zip(estimates, truths, strict=True)]
    assert (covered >= 89).all() and (covered < 100).any()
