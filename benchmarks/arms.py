"""Several arms: coverage on random designs, a log of 50 actions, learning under costs, and the time of a fit."""

import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import expit, softmax

from benchmarks.fitting import fit_and_check, nested_problem
from benchmarks.grammar.arms import ArmsPopulation, draw_arms_design
from benchmarks.harness import print_header, print_row, repeat, run_studies
from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.inference import Estimate
from oddshift.estimation.policies import FixedChances, Incremental, ProbabilityColumns, Static, of_arms
from oddshift.estimation.sample import Observations, Sample
from oddshift.learning.constraints import Budget
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto, Supplied

DESIGNS, HELD_OUT_DESIGNS, LOGS, LEARNING_RUNS = 200, 60, 20, 30
QUANTITIES = ("difference", "ratio", "on the treated")


def _miss(found: Estimate | None, truth: float) -> tuple[float, float]:
    """Whether the interval covers, and the error."""
    return (np.nan, np.nan) if found is None else (float(found.lower <= truth <= found.upper), found.estimate - truth)


def contrasts_of(population: ArmsPopulation, sample: Sample, seed: int) -> list[Floats]:
    """For two common multipliers and four drawn by arm; and for two effects among the treated."""
    others, random = len(population.chances) - 1, np.random.default_rng(seed)
    drawn = np.exp(random.uniform(-1, 1, (4, others)) * np.log(5)).tolist()
    policies = [Incremental(0.2), Incremental(3), *(of_arms(list(map(Incremental, deltas))) for deltas in drawn)]
    results = evaluate(sample, {}, policies, simultaneous=False).results
    gains, current = list(map(population.gain, policies)), population.value(population.chances)

    first, treated = FixedChances(tuple(np.eye(others)[0])), 1 - population.chances[0]
    among = evaluate(replace(sample, population="treated"), {}, [Incremental(1), first], Static(False)).results
    effects = population.means - population.means[0]
    truths = np.array([(population.chances * effects).sum(), treated @ effects[1]]) / treated.sum()
    return [
        np.array([_miss(result.difference, gain) for result, gain in zip(results, gains, strict=True)]),
        np.array([_miss(result.ratio, 1 + gain / current) for result, gain in zip(results, gains, strict=True)]),
        np.array([_miss(result.difference, truth) for result, truth in zip(among, truths, strict=True)]),
    ]


def coverage_run(seed: int) -> tuple[tuple[str, str], list[float], set[str]]:
    _, population, frame, truth = draw_arms_design(seed)
    sample, codes = fit_and_check(Study(frame, truth.observations, Auto(), Auto(), seed))
    found = [np.mean(part[:, 0]) for own in (sample, truth) for part in contrasts_of(population, own, seed)]
    arms = "3 to 6 arms" if truth.observations.arms <= 6 else "7 to 10 arms"
    return (arms, "under 3,000 rows" if len(truth) < 3000 else "from 3,000 rows"), found, codes


def coverage(arguments: Namespace) -> None:
    runs = repeat(coverage_run, arguments, DESIGNS)
    print_header("", "designs", *QUANTITIES, *(f"{name}, true nuisances" for name in QUANTITIES))
    for group in ("all", *sorted({group for groups, _, _ in runs for group in groups})):
        found = [covered for groups, covered, _ in runs if group in ("all", *groups)]
        print_row([group, len(found), *np.nanmean(found, axis=0)])
    codes = [code for *_, own in runs for code in own]
    print("\nfits warned of:", ", ".join(f"{code} {codes.count(code)}" for code in sorted(set(codes))))


def held_out_run(seed: int) -> Sequence[float]:
    _, population, frame, truth = draw_arms_design(seed, 4000)
    problem, nesting = nested_problem(Study(frame, truth.observations, Auto(), Auto(), seed))
    problem = replace(problem, features=dict(list(frame.items())[:8]))
    (result,) = learn(problem, LinearClass(), lambda: nesting, seed=seed)
    truths = np.mean(list(map(population.gain, result.held_out.fold_policies))), population.gain(result.policy)
    return [_miss(result.held_out.performance.difference, truth)[0] for truth in truths]


def held_out(arguments: Namespace) -> None:
    runs = np.array(repeat(held_out_run, arguments, HELD_OUT_DESIGNS))
    print_header("random designs", "covers the folds' policies", "covers the returned policy")
    print_row([len(runs), *runs.mean(axis=0)])


def log_run(seed: int, actions: int = 50, rows: int = 100_000) -> Floats:
    """Clicks under a softmax logger. Ten rival systems each give a softmax policy and a greedy one."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((5, 3 * rows))
    appeal = random.normal(0, 0.5, (actions, 1)) + random.normal(0, 0.35, (actions, 5)) @ x

    def system() -> Floats:
        return appeal + random.normal(0, 0.3, (actions, 5)) @ x

    means, logger = expit(appeal - 2 + 0.6 * x[0] + 0.4 * np.abs(x[1])), 0.9 * softmax(system(), axis=0) + 0.1 / actions
    population = ArmsPopulation(dict(zip("abcde", x, strict=True)), logger, means)
    frame, truth = population.observe(rows, "binary", random)
    own = truth.observations.taken, np.arange(rows)
    seen = replace(truth.observations, logged=logger[own])
    sample = Sample(seen, cross_fit(Study(frame, seen, Supplied(tuple(seen.assigned[:, 0]), True), Auto(), seed))[1])

    def errors(chances: Floats) -> list[float]:
        columns, true = dict(zip(seen.arm_names, chances[:, :rows], strict=True)), population.value(chances)
        value = evaluate(sample, columns, [ProbabilityColumns(seen.arm_names)], simultaneous=False).results[0].value
        return [*_miss(value, true), np.average(seen.outcome, weights=chances[own] / seen.logged) - true]

    rivals = (system() for _ in range(10))
    return np.array([[errors(softmax(2 * r, axis=0)), errors((r == r.max(axis=0)) * 1.0)] for r in rivals])


def log(arguments: Namespace) -> None:
    runs = np.concatenate(repeat(log_run, arguments, LOGS))
    print_header("policy", "coverage", "root mean square error, in points", "of self-normalised weighting", "ratio")
    for name, own in zip(("softmax", "greedy"), runs.transpose(1, 0, 2), strict=True):
        ours, theirs = 100 * np.sqrt(np.mean(own[:, 1:] ** 2, axis=0))
        print_row([name, own[:, 0].mean(), ours, theirs, ours / theirs])


def linear_population(arms: int, rows: int, random: np.random.Generator, covariates: int = 5) -> ArmsPopulation:
    x = random.standard_normal((covariates, rows))
    odds = np.exp(random.normal(0, 0.35, (arms, 5)) @ x[:5])
    odds[-1] *= x[0] > -1
    effects = np.linspace(0, 1, arms)[:, None] + random.normal(0, 0.4, (arms, 5)) @ x[:5]
    frame = {f"x{index}": column for index, column in enumerate(x)}
    return ArmsPopulation(frame, odds / odds.sum(axis=0), x[:5].sum(axis=0) / 2 + effects - effects[0])


def best_gain(population: ArmsPopulation, costs: Floats, budget: float, most: float) -> float:
    """Over all policies within the bound. A row's best δ is at a corner; bisection finds the budget's price."""
    corners = (of_arms(list(map(Incremental, deltas))) for deltas in product((1 / most, most), repeat=len(costs) - 1))
    chances = np.array([population.shifted(corner) for corner in corners])
    values, spent = (chances * population.means).sum(axis=1), (chances * costs).sum(axis=1)
    low, high = 0.0, 100.0
    for _ in range(40):
        chosen = (values - (price := (low + high) / 2) * spent).argmax(axis=0)[None]
        low, high = (price, high) if np.take_along_axis(spent, chosen, 0).mean() > budget else (low, price)
    return float(np.take_along_axis(values, chosen, 0).mean()) - population.value(population.chances)


def learning_run(seed: int, rows: int = 10_000) -> Sequence[float]:
    random = np.random.default_rng(seed)
    population = linear_population(3, 100_000, random)
    frame, truth = population.observe(rows, "normal", random)
    sample, costs = (
        fit_and_check(Study(frame, truth.observations, Auto(), Auto(), seed))[0],
        np.array([[0], [0.3], [0.8]]),
    )
    by_row, budget = costs * np.ones(rows), 0.7 * float((population.chances * costs).sum(axis=0).mean())
    net = replace(population, means=population.means - costs)
    for_net, within = (
        learn(problem, LinearClass(), seed=seed)[0].policy
        for problem in (Problem(sample, frame, costs=by_row), Problem(sample, frame, (Budget(budget, by_row),)))
    )
    return (
        net.gain(for_net) / best_gain(net, costs, np.inf, 100),
        population.gain(within) / best_gain(population, costs, budget, 100),
    )


def learning(arguments: Namespace) -> None:
    runs = np.array(repeat(learning_run, arguments, LEARNING_RUNS))
    print_header("share of the best gain", "mean", "median", "least")
    for name, shares in zip(("net of costs", "under a budget"), runs.T, strict=True):
        print_row([name, shares.mean(), np.median(shares), shares.min()])


def _seconds(frame: dict, seen: Observations) -> float:
    start = time.process_time()
    fit_and_check(Study(frame, seen, Auto(), Auto()))
    return time.process_time() - start


def speed(_: Namespace) -> None:
    """The binary fit is of the same rows, with every arm but the reference taken as one."""
    print_header("rows", "covariates", "arms", "seconds", "over the binary fit's")
    for (rows, covariates), arms in product(((2000, 5), (20_000, 20)), (3, 5, 10)):
        random = np.random.default_rng(0)
        frame, truth = linear_population(arms, rows, random, covariates).observe(rows, "normal", random)
        seen = truth.observations
        binary, several = (_seconds(frame, own) for own in (Observations(seen.treated, seen.outcome), seen))
        print_row([rows, covariates, arms, several, several / binary])


if __name__ == "__main__":
    run_studies(__doc__, coverage, held_out, log, learning, speed)
