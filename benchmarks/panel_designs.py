"""Studies over time whose true values can be simulated. Each design yields the columns of one period after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count, islice

import numpy as np
import polars as pl
from scipy.special import expit

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import shifted_probability

# Gives the multiplier from the period, counted from 1, the last treatment and the covariates.
Multiplier = Callable[[int, Floats, dict[str, Floats]], Floats | float]


@dataclass(frozen=True)
class Period:
    """`stays` is the chance that the outcome is seen, and `returns` that there then is a next row."""

    covariates: dict[str, Floats]
    propensity: Floats
    treated: Floats
    outcome: Floats
    hazard: Floats
    stays: Floats | float = 1.0
    returns: Floats | float = 1.0


def _treat(propensity: Floats, delta: Floats | float, random: np.random.Generator) -> Floats:
    return (random.random(len(propensity)) < shifted_probability(delta, propensity)) * 1.0


def visits(size: int, delta: Multiplier, random: np.random.Generator) -> Iterator[Period]:
    """Treatment lowers a marker that drives later treatment, the outcome and dropout. The healthy are never treated."""
    age, treated, doses = random.standard_normal(size), np.zeros(size), np.zeros(size)
    marker = 0.5 * age + random.standard_normal(size)
    for period in count(1):
        columns, propensity = {"age": age, "marker": marker}, expit(-1 + marker + 2 * treated) * (marker >= -1)
        treated = _treat(propensity, delta(period, treated, columns), random)
        after, doses = 0.7 * marker + 0.3 * age - 0.6 * treated + 0.7 * random.standard_normal(size), doses + treated
        outcome = after + 0.25 * after**2 + 0.2 * doses + random.standard_normal(size)
        hazard, stays = expit(-3 + 0.8 * marker - 0.7 * treated), expit(3 - 0.7 * marker + 0.5 * treated)
        yield Period(columns, propensity, treated, outcome, hazard, stays)
        marker = after


def coaching(size: int, delta: Multiplier, random: np.random.Generator) -> Iterator[Period]:
    """Monthly calls go to those who do badly, and in season. People who did badly are less likely to come back."""
    trait, treated, state = random.standard_normal(size), np.zeros(size), random.standard_normal(size)
    for period in count(1):
        columns = {"trait": trait, "state": state}
        propensity = expit(-1.2 - 1.2 * np.tanh(state) + 1.2 * treated + 0.4 * trait + 0.5 * np.sin(period / 2))
        treated = _treat(propensity, delta(period, treated, columns), random)
        state = 0.6 * state + 0.3 * trait + treated * (0.5 - 0.2 * state) + 0.7 * random.standard_normal(size)
        outcome = state - 0.2 * np.abs(trait) + 0.5 * random.standard_normal(size)
        yield Period(columns, propensity, treated, outcome, expit(-4 - state), returns=expit(4.2 + 0.4 * outcome))


def initiation(size: int, delta: Multiplier, random: np.random.Generator) -> Iterator[Period]:
    """A therapy that never stops once begun, at a threshold that differs by clinic, with loss of both kinds."""
    clinic, treated, level = random.integers(0, 8, size), np.zeros(size), random.standard_normal(size)
    habit = np.cos(2.4 * clinic)
    for period in count(1):
        columns = {"clinic": clinic * 1.0, "level": level}
        propensity = np.maximum(expit(-2 + 1.5 * (level < -0.3 + 0.5 * habit) - 0.3 * level), treated)
        treated = _treat(propensity, delta(period, treated, columns), random)
        hazard, stays = expit(-2.6 - 0.7 * level + 0.3 * habit - 0.9 * treated), expit(3.2 + 0.4 * level)
        level = 0.85 * level - 0.15 + 0.45 * treated + 0.5 * random.standard_normal(size)
        yield Period(columns, propensity, treated, level + habit, hazard, stays, expit(3 + treated))


DESIGNS = {design.__name__: design for design in (visits, coaching, initiation)}


def long_table(design: str, subjects: int, periods: int, event: bool, seed: int, dropout: bool = True) -> pl.DataFrame:
    """Sorted by time and then by id. `p` is the true propensity."""
    random, present, parts = np.random.default_rng(seed), np.ones(subjects, dtype=bool), []
    for time, period in enumerate(islice(DESIGNS[design](subjects, lambda *_: 1, random), periods), 1):
        happens, stays, returns = random.random((3, subjects))
        outcome = (happens < period.hazard) * 1.0 if event else period.outcome
        stayed, returned = (
            (u < chance) | (not dropout) for u, chance in ((stays, period.stays), (returns, period.returns))
        )
        columns = {"id": np.arange(subjects), "time": time, **period.covariates, "a": period.treated}
        parts.append(
            pl.DataFrame(columns | {"y": np.where(stayed, outcome, np.nan), "p": period.propensity}).filter(present)
        )
        present = present & stayed & returned & ~((outcome == 1) & event)
    return pl.concat(parts).fill_nan(None)


@cache
def true_values(design: str, periods: int, delta: float | Multiplier, size: int = 1_000_000) -> dict[str, Floats]:
    """By period, had nobody dropped out. Every policy meets the same random numbers, so differences are sharp."""
    multiplier = delta if callable(delta) else lambda *_: delta
    found, alive = [], np.ones(size)
    for period in islice(DESIGNS[design](size, multiplier, np.random.default_rng(2**31)), periods):
        share, alive = np.average(period.treated, weights=alive), alive * (1 - period.hazard)
        found.append([period.outcome.mean(), 1 - alive.mean(), period.treated.mean(), share])
    final, event, treated, of_those_at_risk = np.array(found).T
    return {
        "final": final,
        "total": final.cumsum(),
        "event": event,
        "treated": treated,
        "at risk treated": of_those_at_risk,
    }
