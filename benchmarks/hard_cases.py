"""Clusters, fixed effects, no overlap, a rare arm and repeated rows: coverage of differences against the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import expit

from benchmarks.designs import Population
from benchmarks.fitting import fit_and_check
from benchmarks.harness import print_header, print_row, repeat, study_arguments
from oddshift.estimation.columns import Categories, Floats, Frame, Ints, take
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental, Static
from oddshift.estimation.sample import Observations
from oddshift.nuisance.crossfit import Study
from oddshift.nuisance.settings import Auto

POLICIES = [Incremental(delta) for delta in (0.1, 0.5, 2, 10)]


@dataclass(frozen=True)
class Case:
    frame: Frame
    observations: Observations
    population: Population


def _observed(population: Population, random: np.random.Generator, clusters: Ints | None = None) -> Case:
    return Case(population.frame, replace(population.observe(random).observations, clusters=clusters), population)


def _named(columns: Floats) -> dict[str, Floats]:
    return {f"x{index}": column for index, column in enumerate(columns)}


def randomised_schools(random: np.random.Generator, scale: int = 1) -> Case:
    """100 schools of 30 are randomised whole, and the four covariates describe the school."""
    school = np.repeat(np.arange(100 * scale), 30)
    x, shared = random.standard_normal((4, 100 * scale))[:, school], random.standard_normal(100 * scale)[school]
    population = Population(_named(x), np.full(len(school), 0.5), 0.5 * x[0] - 0.3 * x[1], np.full(len(school), 0.2), 1)
    treated = (random.random(100 * scale) < 0.5)[school] * 1.0
    outcome = population.outcomes(treated, random) + 0.45 * shared
    return Case(population.frame, Observations(treated, outcome, clusters=school), population)


def fixed_effects(random: np.random.Generator, scale: int = 1) -> Case:
    """In 40 schools of 50, the school drives both treatment and outcome, and there is no effect."""
    school = np.repeat(np.arange(40 * scale), 50)
    habit, x = random.standard_normal(40 * scale)[school], random.standard_normal(len(school))
    frame = {"school": Categories(school, tuple(f"school {code}" for code in range(40 * scale))), "x": x}
    return _observed(Population(frame, expit(habit), 2 * habit + 0.5 * x, np.zeros(len(x)), 1), random, school)


def no_overlap(random: np.random.Generator, scale: int = 1) -> Case:
    x = random.standard_normal((3, 1000 * scale))
    return _observed(Population(_named(x), (x[0] + x[1] > 0.5) * 1.0, x[0], np.full(len(x[0]), 2.0), 1), random)


def rare_arm(random: np.random.Generator, scale: int = 1) -> Case:
    x = random.standard_normal((3, 50_000))
    return _observed(Population(_named(x), np.full(50_000, 0.004), x[0], np.ones(50_000), 1), random)


def repeated_rows(random: np.random.Generator, scale: int = 1) -> Case:
    x = random.standard_normal((4, 500 * scale))
    people = _observed(Population(_named(x), np.full(len(x[0]), 0.5), x[0], np.ones(len(x[0])), 1), random)
    rows = random.permutation(np.repeat(np.arange(len(x[0])), 4))
    return Case(take(people.frame, rows), people.observations[rows], people.population)


CASES: dict[str, Callable[..., Case]] = {
    case.__name__: case for case in (randomised_schools, fixed_effects, no_overlap, rare_arm, repeated_rows)
}


@cache
def truths(name: str) -> Floats:
    """Each δ's difference, and then treat-all minus treat-none."""
    population = CASES[name](np.random.default_rng(2**40), 100).population
    return np.array([*map(population.gain, POLICIES), population.effect.mean()])


def run(name: str, seed: int) -> tuple[Floats, set[str]]:
    case = CASES[name](np.random.default_rng(seed))
    sample, codes = fit_and_check(Study(case.frame, case.observations, Auto(), Auto(), seed))
    results = evaluate(sample, {}, POLICIES, simultaneous=False).results
    results += evaluate(sample, {}, [Static(True)], Static(False)).results
    ends = np.array([(r.difference.lower, r.difference.upper, r.difference.estimate) for r in results], float).T
    return ends - truths(name), codes


def main() -> None:
    arguments = study_arguments(__doc__, 300, list(CASES))
    print_header("case", "coverage at δ = 0.1, 0.5, 2, 10", "effect: coverage", "bias", "sd", "half-width", "warnings")
    for name in arguments.names:
        ends, codes = zip(*repeat(partial(run, name), arguments), strict=True)
        lower, upper, error = np.array(ends).transpose(1, 0, 2)
        *by_delta, effect = ((lower <= 1e-12) & (upper >= -1e-12)).mean(axis=0)
        rates = {code: np.mean([code in found for found in codes]) for code in sorted(set().union(*codes))}
        of_effect = [effect, error[:, -1].mean(), error[:, -1].std(), np.median(upper - error, axis=0)[-1]]
        warned = ", ".join(f"{code} {rate:.2f}" for code, rate in rates.items())
        print_row([name, ", ".join(f"{share:.3f}" for share in by_delta), *of_effect, warned])


if __name__ == "__main__":
    main()
