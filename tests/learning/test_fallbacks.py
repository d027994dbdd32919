"""A sweep changes no answer, looser bounds stay feasible, and the held-out folds search as the returned policy did."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from oddshift.estimation.columns import as_categories
from oddshift.estimation.policies import Incremental, IncrementalLinear
from oddshift.learning.constraints import Budget, Fairness, TailRisk
from oddshift.learning.holdout import Nesting, held_out
from oddshift.learning.learn import Sweep, learn, variants
from oddshift.learning.linear import LinearClass
from oddshift.learning.policy_checks import policy_warnings
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.tree import TreeClass
from tests.support.samples import known_sample

CLASSES = [LinearClass(10), TreeClass(10, max_depth=1), RuleClass()]
by_class = pytest.mark.parametrize("policy_class", CLASSES, ids=lambda c: type(c).__name__)


def nesting_of(sample):
    folds = np.arange(len(sample)) % 3
    return Nesting(folds, sample.nuisances, lambda fold: sample.nuisances[folds != fold])


def hard_to_certify(budget, seed=0):
    """With 600 rows, chance alone moves a bold policy's rates by more than the bound."""
    frame, sample = known_sample(600, seed)
    return Problem(sample, frame, (Budget(budget), Fairness(as_categories(frame["s"]), 0.04, confidence=0.9)))


def warnings_of(problem, learned):
    return {each.code: each.message for each in policy_warnings(problem, learned, 10, ["budget", "parity"])}


@dataclass
class Recording:
    policy_class: object
    searches: list = field(default_factory=list)

    def search(self, problem, random):
        policy = self.policy_class.search(problem, random)
        self.searches.append((policy, len(problem), list(problem.features), [c.bound for c in problem.constraints]))
        return policy


@by_class
@pytest.mark.parametrize("confidence", [None, 0.9])
def test_the_answer_and_each_point_of_a_sweep_are_the_searches_alone(policy_class, confidence):
    frame, sample = known_sample(500)
    problem = Problem(sample, frame, (Budget(0.5, confidence=confidence), TailRisk(0.3, -2)))
    sweep, nesting = Sweep(0, [0.25]), nesting_of(sample)
    together = learn(problem, policy_class, lambda: nesting, sweep)
    assert all(result.held_out for result in together)
    assert together == [learn(each, policy_class, lambda: nesting)[0] for each in variants(problem, sweep)]


@by_class
def test_a_loose_budget_is_feasible_and_the_folds_repeat_the_search_that_met_it(policy_class):
    problem, recording = hard_to_certify(0.4), Recording(policy_class)
    (result,) = learn(problem, recording, lambda: nesting_of(problem.sample))
    assert result.feasible and result.ceilings[1] <= 0.04 and result.constraint_values[0] <= 0.4
    if not isinstance(policy_class, TreeClass):
        # These classes meet any parity on the rows and stay bold, so tightening cannot help them.
        assert "could certify parity only up to" in warnings_of(problem, result)["fallback_policy"]

    (own,) = [search[1:] for search in recording.searches if search[0] is result.policy]
    of_folds = recording.searches[-3:]
    assert own[0] == 600 and result.held_out.fold_policies == tuple(search[0] for search in of_folds)
    assert [search[1:] for search in of_folds] == [(400, *own[1:])] * 3


@pytest.mark.parametrize("seed", [1, 2])
def test_what_meets_a_stricter_budget_meets_a_looser(seed):
    assert all(learn(hard_to_certify(budget, seed), CLASSES[1])[0].feasible for budget in (0.1, 0.3, 1.0))


def test_a_search_that_misses_is_repeated_at_stricter_bounds():
    class FailsAboveAQuarter:
        def search(self, problem, random):
            return Incremental(100) if problem.constraints[0].max > 0.25 else LinearClass().search(problem, random)

    frame, sample = known_sample(300)
    problem = Problem(sample, frame, (Budget(0.35),))
    (result,) = learn(problem, FailsAboveAQuarter())
    assert result.feasible and result.constraint_values[0] == pytest.approx(0.2, abs=1e-3)
    assert result.binding == (False,)
    (warning,) = (w for w in policy_warnings(problem, result, 100, ["budget"]) if w.code == "fallback_policy")
    assert "under a budget bound of 0.2" in warning.message


def test_a_point_that_finds_nothing_takes_a_stricter_points_policy_and_figures():
    class FindsOnlyOneBound:
        def search(self, problem, random):
            return Incremental(0.3 if problem.constraints[0].max == 0.33 else 100)

    frame, sample = known_sample(300)
    problem, sweep = Problem(sample, frame, (Budget(0.37),)), Sweep(0, [0.33, 0.36])
    own, strict, loose = learn(problem, FindsOnlyOneBound(), lambda: nesting_of(sample), sweep)
    assert not own.feasible and loose.feasible and loose.fallback
    assert (loose.policy, loose.held_out) == (strict.policy, strict.held_out)


@pytest.mark.parametrize(
    ("intercept", "slope", "is_warned"), [(0, 1, False), (0.05, 1, False), (2, 1, True), (0, -1, True)]
)
def test_folds_that_treat_another_share_or_other_people_are_warned_of(intercept, slope, is_warned):
    frame, sample = known_sample(1000)
    problem = Problem(sample, frame, (Budget(1), Fairness(as_categories(frame["s"]), 1)))
    of_folds = held_out(problem, nesting_of(sample), [IncrementalLinear(intercept, {"x": slope})] * 3, 0.95)
    result = replace(learn(problem, LinearClass(10))[0], policy=IncrementalLinear(0, {"x": 1}), held_out=of_folds)
    assert ("held_out_of_other_policies" in warnings_of(problem, result)) == is_warned
