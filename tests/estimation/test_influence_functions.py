"""Estimates and standard errors against numerical derivatives of the estimands, on laws with a few points."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import policy_shift, value_scores
from oddshift.estimation.policies import FixedChances, Incremental, IncrementalArms, IncrementalColumn, Static
from tests.support.campaign import arms_sample

DELTAS = np.array([[1, 1, 1], [0.4, 2, 5], [3, 0.2, 1.5]])
OUTCOMES = np.array([1.0, 4.0])


class Law:
    """`mass` is over a covariate of three values, the arm and an outcome of two values."""

    def __init__(self, mass):
        self.mass = mass / mass.sum()
        self.people = self.mass.sum(axis=(1, 2))
        self.chances = self.mass.sum(axis=2).T / self.people
        self.means = (self.mass @ OUTCOMES / np.maximum(self.mass.sum(axis=2), 1e-300)).T

    def shifted(self):
        raised = DELTAS[: len(self.chances)] * self.chances
        return raised / raised.sum(axis=0)

    def value(self):
        return self.people @ (self.shifted() * self.means).sum(axis=0)

    def mean(self):
        return self.mass.sum(axis=(0, 1)) @ OUTCOMES

    def among(self, arms, arm):
        members = self.people * self.chances[arms].sum(axis=0)
        return members @ self.means[arm] / members.sum()


class Case:
    def __init__(self, arms, gap=False):
        mass = np.random.default_rng(arms).uniform(0.2, 1, (3, arms, 2))
        mass[0, -1] *= not gap
        self.law = Law(mass)
        self.points = [point for point in product(*map(range, mass.shape)) if mass[point]]
        x, arm, y = np.array(self.points).T
        self.masses = self.law.mass[x, arm, y]
        # So many people stand behind each point that every quotient is clearly defined.
        counts = self.masses * 1e8
        self.sample = arms_sample(arm, OUTCOMES[y], self.law.chances[:, x], self.law.means[:, x], counts, counts=counts)
        self.frame = {str(arm): DELTAS[arm, x] for arm in range(1, arms)}
        self.policy = IncrementalArms(tuple(map(IncrementalColumn, self.frame)))

    def derivatives(self, estimand):
        def towards(point, step):
            mass = self.law.mass * (1 - step)
            mass[point] += step
            return estimand(Law(mass))

        return np.array([(towards(point, 1e-6) - towards(point, -1e-6)) / 2e-6 for point in self.points])

    def check(self, found, estimand):
        assert found.estimate == pytest.approx(estimand(self.law), abs=1e-10)
        assert found.std_error * 1e4 == pytest.approx(np.sqrt(self.masses @ self.derivatives(estimand) ** 2), rel=1e-6)


@pytest.mark.parametrize("gap", [False, True])
def test_each_rows_score_with_three_arms(gap):
    case = Case(3, gap)
    shift = policy_shift(case.policy, case.frame, case.sample, 0.01)
    scores = value_scores(shift, case.sample, "one_step")[0]
    assert scores - case.law.value() == pytest.approx(case.derivatives(Law.value), abs=1e-7)


@pytest.mark.parametrize(("arms", "gap"), [(2, False), (3, False), (3, True)])
def test_every_contrast(arms, gap):
    case = Case(arms, gap)
    (result,) = evaluate(case.sample, case.frame, [case.policy]).results
    case.check(result.value, Law.value)
    case.check(result.difference, lambda law: law.value() - law.mean())
    case.check(result.ratio, lambda law: law.value() / law.mean())
    case.check(
        result.per_person_moved,
        lambda law: (law.value() - law.mean()) / (law.people @ (law.chances[0] - law.shifted()[0])),
    )
    for arm, share in enumerate(result.arm_shares):
        case.check(share, lambda law, arm=arm: law.people @ law.shifted()[arm])


@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize(("population", "members"), [("treated", slice(1, None)), ("control", slice(1))])
def test_effects_among_the_treated_and_the_controls(arms, population, members):
    case = Case(arms)
    sample, first = replace(case.sample, population=population), FixedChances((1.0, 0.0)[: arms - 1])
    result, current = evaluate(sample, {}, [first, Incremental(1)], Static(False)).results
    case.check(result.value, lambda law: law.among(members, 1))
    case.check(result.difference, lambda law: law.among(members, 1) - law.among(members, 0))
    case.check(result.ratio, lambda law: law.among(members, 1) / law.among(members, 0))
    case.check(current.value, lambda law: law.mass[:, members].sum(axis=(0, 1)) @ OUTCOMES / law.mass[:, members].sum())
