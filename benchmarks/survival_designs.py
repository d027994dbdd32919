"""Studies of time to an event whose truth is known: `relapse`, and designs from the grammar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.special import expit

from benchmarks.designs import Population
from benchmarks.grammar import KINDS
from benchmarks.grammar.covariates import log_uniform, standardised
from benchmarks.grammar.draw import OVERLAPS, draw_covariates, draw_propensity, shared_surfaces
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.observations import Observations
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, FollowUp, Measure, TimedOutcome
from oddshift.nuisance.settings import Auto
from oddshift.nuisance.study import Study
from oddshift.nuisance.survival.crossfit import SurvivalStudy

HORIZON = 5.0
# Hazards are constant within each of these steps, and change from one to the next. Curves are at their ends.
STEPS = 20
TIMES = HORIZON * np.arange(1, STEPS + 1) / STEPS
MEASURES: tuple[Measure, ...] = ("risk", "restricted_mean", "time_lost")


@dataclass(frozen=True)
class Hazard:
    """Its log is `level` plus `drift` times a clock that runs from −1 to 1. Both have the shape (arms, people)."""

    level: Floats
    drift: Floats

    def in_step(self, step: int) -> Floats:
        return np.exp(self.level + self.drift * (2 * (step + 0.5) / STEPS - 1))


def _steady(level: Floats) -> Hazard:
    return Hazard(level, np.zeros(level.shape))


@dataclass(frozen=True)
class Cohort:
    """With `is_coarse`, times are recorded only as the step in which they fell."""

    frame: Frame
    propensity: Floats
    event: Hazard
    competing: Hazard
    censoring: Hazard
    is_coarse: bool = False

    @cached_property
    def _expected(self) -> tuple[Floats, dict[Measure, Floats]]:
        """Each person's risks by `TIMES` under each arm, and their mean outcome by each measure."""
        length, risks = HORIZON / STEPS, []
        alive, risk, lived, lost = np.ones(self.event.level.shape), 0.0, 0.0, 0.0
        for step in range(STEPS):
            event, competing = self.event.in_step(step), self.competing.in_step(step)
            leaves = -np.expm1(-(event + competing) * length)
            share = -np.expm1(-event * length) / leaves if self.is_coarse else event / (event + competing)
            spent = length if self.is_coarse else leaves / (event + competing)
            lived, lost = lived + alive * spent, lost + risk * length + alive * share * (length - spent)
            risk, alive = risk + alive * leaves * share, alive * (1 - leaves)
            risks.append(risk)
        return np.array(risks), {"risk": risk, "restricted_mean": lived, "time_lost": lost}

    @property
    def risks(self) -> Floats:
        """Of shape (times, arms, people)."""
        return self._expected[0]

    def means(self, measure: Measure) -> Floats:
        return self._expected[1][measure]

    def truth(self, measure: Measure) -> Population:
        control, treated = self.means(measure)
        return Population(self.frame, self.propensity, control, treated - control, 1)

    def true_risks(self, delta: float) -> Floats:
        chance = delta * self.propensity / (delta * self.propensity + 1 - self.propensity)
        return (self.risks[:, 0] @ (1 - chance) + self.risks[:, 1] @ chance) / len(chance)

    def _draw_times(self, hazard: Hazard, taken: np.ndarray, random: np.random.Generator) -> Floats:
        people, times = np.arange(len(taken)), np.full(len(taken), np.inf)
        own = Hazard(hazard.level[taken, people], hazard.drift[taken, people])
        for step in reversed(range(STEPS)):
            wait = random.exponential(1 / own.in_step(step))
            time = TIMES[step] if self.is_coarse else TIMES[step] - HORIZON / STEPS + wait
            times = np.where(wait < HORIZON / STEPS, time, times)
        return times

    def observe(self, rows: int, random: np.random.Generator) -> tuple[Floats, FollowUp]:
        """The treatment and the follow-up of the first people. The study closes a little after the horizon."""
        taken = (random.random(rows) < self.propensity[:rows]) * 1
        hazards = {EVENT: self.event, COMPETING: self.competing, CENSORED: self.censoring}
        times = np.array([self._draw_times(hazard, taken, random) for hazard in hazards.values()])
        times[CENSORED] = np.minimum(times[CENSORED], HORIZON + 1)
        return taken * 1.0, FollowUp(times.min(axis=0), times.argmin(axis=0))

    def study(self, rows: int, measure: Measure, random: np.random.Generator, seed: int) -> SurvivalStudy:
        (treated, follow_up), outcome = self.observe(rows, random), TimedOutcome(measure, HORIZON)
        seen = Observations(treated, outcome.as_recorded(follow_up))
        study = Study(take(self.frame, slice(rows)), seen, Auto(), Auto(), seed)
        return SurvivalStudy(study, follow_up.up_to(HORIZON), outcome)

    def table(self, random: np.random.Generator) -> pl.DataFrame:
        """Everyone, as a user would keep them. The status is 0 for censored, 1 for the event and 2 for the other."""
        treated, follow_up = self.observe(len(self.propensity), random)
        return pl.DataFrame({**self.frame, "a": treated.astype(int), "time": follow_up.time}).with_columns(
            y=(follow_up.ending + 1) % 3
        )


def relapse(people: int, random: np.random.Generator, columns: int = 3) -> Cohort:
    """Some are never treated, and the treated are censored sooner. Columns beyond the third do nothing."""
    x, treated = random.standard_normal((columns, people)), np.array([[0], [1]])
    return Cohort(
        {f"x{index + 1}": column for index, column in enumerate(x)},
        np.where(x[2] > 1.3, 0, expit(x[0] - 0.3)),
        event=_steady(np.log(0.12) + 0.6 * x[0] - 0.5 * treated + 0.3 * treated * x[1]),
        competing=_steady(np.log(0.05) + 0.5 * x[1] + 0 * treated),
        censoring=_steady(np.log(0.08) + 0.5 * x[0] + 0.7 * treated),
    )


def draw_cohort(seed: int) -> tuple[Cohort, int, Measure, np.random.Generator]:
    """A population, the size of its study and its measure. One structure drives treatment, event and censoring."""
    random, treated = np.random.default_rng([seed, 2]), np.array([[0], [1]])
    rows = int(log_uniform(random, 500, 20_000))
    table = draw_covariates(rows, random)
    surfaces = shared_surfaces(list(KINDS.values())[seed % len(KINDS)], table)
    plain = table.numbers(3)
    surfaces += random.uniform(0, 0.35) * random.standard_normal((2, 3)) @ plain
    of_treatment, of_event = map(standardised, surfaces)
    propensity = draw_propensity(str(random.choice(OVERLAPS)), of_treatment, table)
    of_treatment, of_event, plain = of_treatment.clip(-3, 3), of_event.clip(-3, 3), plain.clip(-3, 3)

    def hazard(rates: tuple[float, float], surface: Floats, effects: tuple[float, float]) -> Hazard:
        """The baseline, the treatment's effect and the covariates' all change over time, so curves may cross."""
        effect = random.uniform(*effects) + random.uniform(0, 0.3) * plain[0]
        level = np.log(log_uniform(random, *rates)) + surface + effect * treated
        drift = random.uniform(-0.8, 0.8) + random.uniform(-0.6, 0.6) * treated + random.uniform(-0.6, 0.3) * surface
        return Hazard(level, drift)

    event = hazard((0.03, 0.25), random.uniform(0.4, 1) * of_event, (-0.8, 0.4))
    competing = hazard((0.02, 0.08) if random.random() < 0.5 else (1e-9, 1e-8), 0.5 * plain[1], (-0.3, 0.3))
    driver = standardised(of_event + random.uniform(-1, 1) * of_treatment + random.uniform(-1, 1) * plain[2])
    censoring = hazard((0.03, 0.15), random.uniform(0.3, 0.7) * random.choice([-1, 1]) * driver, (-0.7, 0.7))
    cohort = Cohort(table.frame(), propensity, event, competing, censoring, is_coarse=random.random() < 0.25)
    return cohort, rows, MEASURES[seed % len(MEASURES)], random
