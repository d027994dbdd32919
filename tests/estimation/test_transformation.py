"""The transformation of censored follow-up, on laws whose every case can be listed."""

from itertools import product

import numpy as np
import pytest

from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, FollowUp, TimedOutcome
from oddshift.estimation.survival.grid import Grid
from oddshift.estimation.survival.transformation import Hazards, complete

TIMES, HORIZON = np.array([0.0, 1, 2.5, 4]), 4
RIGHT = np.array([[0.1, 0.2, 0.3, 0.25], [0.05, 0.3, 0.1, 0.2], [0.15, 0.1, 0.4, 0]])
WRONG = np.array([[0.4, 0.05, 0.1, 0.6], [0.3, 0.1, 0.02, 0.5], [0.5, 0.3, 0.05, 0]])


def law(hazards):
    """Every way for follow-up to end, with its chance. All three exits can tie at every time."""
    cases, left = [], 1.0
    for (place, time), kind in product(enumerate(TIMES), (EVENT, COMPETING, CENSORED)):
        cases.append((time, kind, left * hazards[kind, place]))
        left *= 1 - hazards[kind, place]
    times, endings, chances = map(np.array, zip(*cases, (9.0, CENSORED, left), strict=True))
    return FollowUp(times, endings).up_to(HORIZON), chances


def completed(events, censoring):
    follow_up, chances = law(RIGHT)
    hazards = Hazards(*(np.outer(own, np.ones(len(chances))) for own in (*events[:2], censoring[CENSORED])))
    return complete(follow_up, Grid.of(follow_up, HORIZON), hazards, floor=0.02), chances


UNCENSORED, CHANCES = law(RIGHT * [[1], [1], [0]])


@pytest.mark.parametrize("measure", ["risk", "restricted_mean", "time_lost"])
@pytest.mark.parametrize("power", [1, 2])
def test_it_is_unbiased_if_either_model_is_right(measure, power):
    outcome = TimedOutcome(measure, HORIZON)
    truth = outcome.as_recorded(UNCENSORED) ** power @ CHANCES

    def mean(events, censoring):
        found, chances = completed(events, censoring)
        return found.outcome(outcome, power) @ chances

    assert [mean(RIGHT, RIGHT), mean(WRONG, RIGHT), mean(RIGHT, WRONG)] == pytest.approx([truth] * 3, abs=1e-12)
    assert abs(mean(WRONG, WRONG) - truth) > 1e-3


@pytest.mark.parametrize("models", [(WRONG, RIGHT), (RIGHT, WRONG)])
def test_so_is_the_risk_at_any_time(models):
    times, (found, chances) = np.array([0, 0.5, 1, 3, 4]), completed(*models)
    assert found.risks(times) @ chances == pytest.approx(UNCENSORED.events_by(times) @ CHANCES, abs=1e-12)


def test_a_persons_masses_add_up_to_one():
    found, _ = completed(WRONG, WRONG)
    imputed = found.imputed
    assert found.weight + imputed.event.sum(axis=0) + imputed.competing.sum(axis=0) + imputed.survived == pytest.approx(
        1
    )


def test_wide_bins_do_not_bias_the_weights():
    """With no model of the events, all rests on each person's place within their bin."""
    event, censoring = np.random.default_rng(0).exponential(1, (2, 400_000))
    follow_up = FollowUp(np.minimum(event, censoring), np.where(event < censoring, EVENT, CENSORED)).up_to(1)
    grid = Grid.of(follow_up, 1, bins=8)
    lengths = np.diff(np.append(grid.ticks[grid.starts], 1))
    chances = np.outer(-np.expm1(-lengths), np.ones(len(follow_up)))
    found = complete(follow_up, grid, Hazards(0 * chances, 0 * chances, chances), floor=0.02)
    assert found.outcome(TimedOutcome("risk", 1)).mean() == pytest.approx(1 - np.exp(-1), abs=0.003)
