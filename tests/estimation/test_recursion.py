"""Scores over time against numerical derivatives, on a law with two periods and both kinds of dropout.

A path is (x₁, a₁, stayed, y₁, returned, x₂, a₂, stayed, y₂). Whatever follows the end of follow-up is 0.
"""

from itertools import product

import numpy as np
import pytest

from oddshift.estimation.influence import policy_shift
from oddshift.estimation.observations import Observations
from oddshift.estimation.over_time import PoliciesOverTime
from oddshift.estimation.panel import Panel, PanelSample
from oddshift.estimation.policies import Incremental, IncrementalColumn
from oddshift.estimation.recursion import SHARE, VALUE, scores_over_time
from oddshift.estimation.sample import Nuisances, Sample

DELTAS = np.array([[0.4, 3], [2, 0.7]])


def possible_paths(kind):
    def is_possible(path):
        end = 3 if not path[2] else 4 if kind == "event" and path[3] else 5 if not path[4] else 8 if not path[7] else 9
        # Nobody with x₂ = 1 is treated again.
        return not any(path[end:]) and not (path[1] and path[5] and path[6])

    return np.array(list(filter(is_possible, product((0, 1), repeat=9))))


class Law:
    def __init__(self, paths, mass):
        self.paths, self.mass = paths, mass

    def chance(self, *start):
        """That the next entry of a path is 1."""
        mass = self.mass * (self.paths[:, : len(start)] == start).all(axis=1)
        return mass @ self.paths[:, len(start)] / (mass.sum() or 1)

    def mean(self, kind, of_path, start=()):
        """By the g-formula: nobody drops out, and the odds of treatment are multiplied."""
        if len(start) == 9 or (kind == "event" and len(start) == 4 and start[3]):
            return of_path((*start, 0, 0, 0, 0, 0))
        chance = 1 if len(start) in (2, 4, 7) else self.chance(*start)
        if len(start) in (1, 6):
            delta = DELTAS[len(start) // 6, start[-1]]
            chance = delta * chance / (delta * chance + 1 - chance)
        return sum(p * self.mean(kind, of_path, (*start, v)) for v, p in ((0, 1 - chance), (1, chance)) if p)


class Exact:
    """Regressions that are the law's own means, for the one period that has any."""

    def __init__(self, law):
        self.law = law

    def _means(self, known, columns, targets, arm=None):
        cells = self.law.paths[:, columns]
        wanted = cells if arm is None else np.column_stack([cells[:, 0], np.full(len(cells), arm)])
        alike = (wanted[:, None] == cells[known]).all(axis=2) * self.law.mass[known]
        return np.tensordot(alike / np.maximum(alike.sum(axis=1, keepdims=True), 1e-300), targets, 1)

    def before_outcome(self, rows, period, known, examples):
        return lambda targets: [self._means(known, [0, 1], targets, arm) for arm in (0, 1)]

    def after_outcome(self, rows, period, known, examples):
        return lambda targets: [self._means(known, [0, 1, 3], targets)]


def panel_of(law, kind):
    rows = [(subject, 0, tuple(path[:1]), path[1:5]) for subject, path in enumerate(law.paths)]
    rows += [(subject, 1, tuple(path[:6]), path[6:]) for subject, path in enumerate(law.paths) if path[4]]
    subject, period = np.array([row[:2] for row in rows]).T

    def each(value):
        return np.array([[value(history, *after) for *_, history, after in rows]], dtype=float)

    seen = Observations(
        each(lambda _, a, *rest: a)[0], each(lambda _, a, c, y, *rest: y if c else np.nan)[0], law.mass[subject]
    )
    stays = each(lambda history, a, *_: law.chance(*history, a))
    returns = each(lambda history, a, c, y, *rest: (law.chance(*history, a, c, y) if rest else 1) or 1)
    means = (each(lambda history, *_, arm=arm: law.chance(*history, arm, 1)) for arm in (0, 1))
    sample = Sample(seen, Nuisances(each(lambda history, *_: law.chance(*history)), *means, stays))
    deltas = DELTAS[period, each(lambda history, *_: history[-1])[0].astype(int)]
    return PanelSample(Panel(subject, period, kind), sample, 0 * stays, stays, returns), {"delta": deltas}


@pytest.mark.parametrize("kind", ["final", "total", "event"])
def test_every_score_is_the_derivative_of_its_estimand(kind):
    paths = possible_paths(kind)
    mass = np.random.default_rng(0).uniform(0.5, 1, len(paths)) * np.where(paths[:, 4], 1, 6)
    law = Law(paths, mass := mass / mass.sum())
    rows, frame = panel_of(law, kind)
    shift = policy_shift(IncrementalColumn("delta"), frame, rows.sample, 0)
    (scores,) = scores_over_time(rows, [shift], Exact(law), 1, lambda: None)
    estimands = {
        (VALUE, 0): lambda path: path[3],
        (VALUE, 1): lambda path: path[8] + path[3] * (kind != "final"),
        (SHARE, 0): lambda path: path[1],
        (SHARE, 1): lambda path: path[6],
    }
    for place, of_path in estimands.items():
        value = law.mean(kind, of_path)
        moved = [Law(paths, mass + 1e-8 * (towards - mass)).mean(kind, of_path) for towards in np.eye(len(paths))]
        assert scores[place] - value == pytest.approx((np.array(moved) - value) / 1e-8, abs=2e-5)

    (found,) = (
        PoliciesOverTime(rows, frame, [Incremental(1), IncrementalColumn("delta")], Exact(law)).evaluate().results
    )
    assert found.value.estimate == pytest.approx(law.mean(kind, estimands[VALUE, 1]), abs=1e-7)
    at_risk = 2 - law.mean(kind, estimands[VALUE, 0]) * (kind == "event")
    assert found.treated_share.estimate == pytest.approx(
        law.mean(kind, lambda path: path[1] + path[6]) / at_risk, abs=1e-7
    )
