"""From a seed to a population whose nuisances are known, and a sample of it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from benchmarks.designs import Population
from benchmarks.grammar.covariates import Covariates, log_uniform, standardised
from benchmarks.grammar.structures import KINDS, RESERVED_KINDS, Structure
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.sample import Nuisances, Observations, Sample

OVERLAPS = ("good", "poor", "explored", "gaps")
OUTCOMES = ("normal", "heavy", "count", "binary")


@dataclass(frozen=True)
class RandomDesign:
    """`sample` holds the true nuisances. `population` is at least ten times larger, and gives the true values."""

    kind: str
    overlap: str
    outcome: str
    frame: Frame
    sample: Sample
    population: Population


def shared_surfaces(structure: Structure, table: Covariates) -> Floats:
    """A surface for the treatment and one for the outcome, which have more or less in common."""
    draw, shared = structure(table), table.random.choice([0.5, 0.8, 1, 1]) * table.random.choice([-1, 1])
    first, second = standardised(draw()), standardised(draw())
    return np.array([first, standardised(shared * first + np.sqrt(1 - shared**2) * second)])


def draw_propensity(overlap: str, surface: Floats, table: Covariates) -> Floats:
    random = table.random
    centre = random.uniform(-1, 0.5)
    if overlap == "poor":
        return expit(centre + random.uniform(1.3, 2) * surface)
    if overlap == "explored":
        return 0.1 + 0.8 * expit(centre + random.uniform(2, 5) * surface)
    propensity = expit(centre + random.uniform(0.6, 1.2) * surface)
    if overlap == "gaps":
        (x,) = table.amounts(1)
        never, always = np.quantile(x, [random.uniform(0.1, 0.3), random.choice([0.9, 1])])
        return np.where(x < never, 0, np.where(x > always, 1, propensity))
    return propensity


def mean_outcomes(outcome: str, surface: Floats, effect: Floats) -> tuple[Floats, Floats]:
    if outcome == "binary":
        return expit(surface - 0.7), expit(surface - 0.7 + effect)
    if outcome == "count":
        return np.logaddexp(0, 2 + surface), np.logaddexp(0, 2 + surface + effect)
    return surface, surface + effect


def draw_outcomes(outcome: str, mean: Floats, random: np.random.Generator) -> Floats:
    match outcome:
        case "binary":
            return (random.random(len(mean)) < mean) * 1.0
        case "count":
            return random.poisson(mean) * 1.0
        case "heavy":
            return mean + random.standard_t(4, len(mean)) / np.sqrt(2)
    return mean + random.standard_normal(len(mean))


def draw_covariates(rows: int, random: np.random.Generator) -> Covariates:
    table = Covariates(max(10 * rows, 50_000), rows, random)
    for _ in range(int(log_uniform(random, 3, 40))):
        table.add_number()
    for _ in range(random.integers(0, 4)):
        table.add_category(random.integers(2, 9))
    return table


def draw_design(seed: int, reserved: bool = False) -> RandomDesign:
    """Consecutive seeds take the kinds in turn; everything else is random."""
    random, kinds = np.random.default_rng([seed, reserved]), RESERVED_KINDS if reserved else KINDS
    kind = list(kinds)[seed % len(kinds)]
    return draw_of_kind(kind, kinds[kind], int(log_uniform(random, 500, 20_000)), random)


def draw_of_kind(kind: str, structure: Structure, rows: int, random: np.random.Generator) -> RandomDesign:
    """A design of this size, in which this structure drives both treatment and outcome."""
    table = draw_covariates(rows, random)
    surfaces = shared_surfaces(structure, table)
    if random.random() < 0.3:
        surfaces += 0.5 * shared_surfaces(KINDS[random.choice(list(KINDS))], table)
    plain = table.numbers(3)
    surfaces += random.uniform(0, 0.35) * random.standard_normal((2, 3)) @ plain
    of_treatment, of_outcome = map(standardised, surfaces)

    overlap, outcome = str(random.choice(OVERLAPS)), str(random.choice(OUTCOMES, p=[0.4, 0.2, 0.15, 0.25]))
    propensity = draw_propensity(overlap, of_treatment, table)
    effect = random.uniform(-0.5, 1.5) + random.uniform(0, 0.5) * plain[0] + random.choice([0, 0.3]) * of_outcome
    mu0, mu1 = mean_outcomes(outcome, log_uniform(random, 0.7, 3) * of_outcome, effect)

    frame, studied = table.frame(), slice(rows)
    treated = (random.random(rows) < propensity[studied]) * 1.0
    seen = Observations(treated, draw_outcomes(outcome, np.where(treated == 1, mu1[studied], mu0[studied]), random))
    truth = Nuisances(propensity[None], mu0[None], mu1[None])[studied]
    population = Population(frame, propensity, mu0, mu1 - mu0, 1)
    return RandomDesign(kind, overlap, outcome, take(frame, studied), Sample(seen, truth), population)
