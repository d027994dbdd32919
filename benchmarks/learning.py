"""Regret under parity, coverage of the held-out interval, and the quantile constraint against the truth."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.designs import DESIGNS, reference_population
from benchmarks.fitting import nested_problem
from benchmarks.grammar import draw_design
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.optimum import best_value, parity_gap
from oddshift.estimation.columns import as_categories
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.learning.constraints import Fairness, TailRisk
from oddshift.learning.holdout import Nesting
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.nuisance.crossfit import Study, cross_fit, finish_predictions, fit_without, fold_pairs, nested_nuisances
from oddshift.nuisance.settings import Auto

PARITY = 0.01
POOLING_ROWS = 3000
TAIL = TailRisk(level=0.1, threshold=1.0)


def fitted_problem(design: str, rows: int, seed: int) -> tuple[Problem, Nesting]:
    random = np.random.default_rng(seed)
    population = DESIGNS[design](rows, random)
    return nested_problem(Study(population.frame, population.observe(random).observations, Auto(), Auto(), seed))


def with_parity(problem: Problem, column: str = "s") -> Problem:
    return replace(problem, constraints=(Fairness(as_categories(problem.features[column]), PARITY),))


def regret_run(seed: int) -> list[tuple[float, float, float]]:
    problem = with_parity(fitted_problem("fair", 1000, seed)[0])
    population = reference_population("fair")
    results = [learn(problem, LinearClass(bound), seed=seed)[0] for bound in (None, 100)]
    return [
        (
            population.value(result.policy),
            result.constraint_values[0] if result.feasible else np.inf,
            parity_gap(population.probability(result.policy), population.frame["s"]),
        )
        for result in results
    ]


def regret(arguments: Namespace) -> None:
    population = reference_population("fair")
    runs = np.array(repeat(regret_run, arguments, 200))
    print_header("bound on δ", "optimum", "median regret", "90th percentile", "runs over the bound", "median true gap")
    for index, bound in enumerate((None, 100)):
        optimum = best_value(population, bound, population.frame["s"], PARITY)
        values, gaps, true_gaps = runs[:, index].T
        median, high = np.quantile(optimum - values, [0.5, 0.9])
        print_row([bound or "none", optimum, median, high, int((gaps > PARITY).sum()), np.median(true_gaps)])


def holdout_run(design: str, rows: int, seed: int) -> tuple[float, ...]:
    problem, nesting = fitted_problem(design, rows, seed)
    result = learn(problem, LinearClass(), lambda: nesting, seed=seed)[0]
    population, gain = reference_population(design, 400_000), result.held_out.performance.difference
    procedure = np.mean([population.gain(policy) for policy in result.held_out.fold_policies])
    return gain.lower, gain.upper, gain.estimate, gain.std_error, procedure, population.gain(result.policy)


def holdout(arguments: Namespace) -> None:
    print_header("design", "n", "covers the folds' policies", "covers the returned policy", "bias", "sd", "mean se")
    for design, rows in (("noise", 1000), ("fair", 1000), ("gaps", 4000)):
        lower, upper, estimate, error, *truths = np.array(repeat(partial(holdout_run, design, rows), arguments, 300)).T
        covered = [float(((lower <= truth) & (truth <= upper)).mean()) for truth in truths]
        print_row([design, rows, *covered, np.mean(estimate - truths[1]), np.std(estimate - truths[1]), error.mean()])


def random_holdout_run(seed: int) -> tuple[bool, bool]:
    design = draw_design(seed)
    problem, nesting = nested_problem(Study(design.frame, design.sample.observations, Auto(), Auto(), seed))
    result = learn(problem, LinearClass(), lambda: nesting, seed=seed)[0]
    gain = result.held_out.performance.difference
    procedure = np.mean([design.population.gain(policy) for policy in result.held_out.fold_policies])
    return gain.lower <= procedure <= gain.upper, gain.lower <= design.population.gain(result.policy) <= gain.upper


def random_holdout(arguments: Namespace) -> None:
    runs = np.array(repeat(random_holdout_run, arguments, 50))
    print_header("random designs", "covers the folds' policies", "covers the returned policy")
    print_row([len(runs), *runs.mean(axis=0)])


def pooling_run(seed: int) -> tuple[float, float] | None:
    """The held-out gain, in its standard errors: as it is computed, and with a correction that no held-out row reached.

    None for a design that is large, or that needs no correction.
    """
    design = draw_design(seed)
    if len(design.sample) > POOLING_ROWS:
        return None
    study = Study(design.frame, design.sample.observations, Auto(), Auto(), seed)
    (folds,), nuisances = cross_fit(study)
    if nuisances.error is None:
        return None
    problem = Problem(Sample(study.observations, nuisances), study.covariates)
    fitted = {pair: fit_without(study, folds, pair, 0) for pair in fold_pairs(folds)}

    def inner(outer: int) -> Nuisances:
        return nested_nuisances(folds, outer, lambda pair: fitted[pair][1], study.observations[folds != outer])

    usual = learn(problem, LinearClass(), lambda: Nesting(folds, nuisances, inner), seed=seed)[0]
    gain, strict = usual.held_out.performance.difference, 0.0
    for outer in range(folds.max() + 1):
        is_inner = folds != outer
        models = [model for pair, (model, _) in fitted.items() if outer in pair]
        inner_folds = np.unique(folds[is_inner], return_inverse=True)[1]
        own = finish_predictions(study[is_inner], models, inner(outer), inner_folds[None])
        learning = replace(problem[is_inner], sample=Sample(study.observations[is_inner], own))
        policy = LinearClass().search(learning, np.random.default_rng([seed, outer + 1]))
        held = problem[~is_inner]
        found = evaluate(held.sample.with_error(own.error), held.features, [policy], simultaneous=False)
        strict += found.results[0].difference.estimate * np.mean(~is_inner)
    return (gain.estimate / gain.std_error, strict / gain.std_error) if gain.std_error else None


def pooling(arguments: Namespace) -> None:
    """The correction's three numbers come from every fold. This measures what that does to a held-out gain."""
    usual, strict = np.array([run for run in repeat(pooling_run, arguments, 100) if run]).T
    gaps = usual - strict
    print_header("designs with a correction", "mean gap, in standard errors", "its standard error", "median size")
    print_row([len(gaps), gaps.mean(), gaps.std() / np.sqrt(len(gaps)), np.median(np.abs(gaps))])


def quantile_run(rows: int, seed: int) -> tuple[float, ...]:
    """The treatment helps on average where x1 is high, but widens the outcome there, so the constraint binds."""

    def draw(size: int, random: np.random.Generator) -> tuple[dict, np.ndarray, np.ndarray]:
        x1, x2 = random.random((2, size))
        untreated = 3 + x2 + random.standard_normal(size)
        treated = 3 + x2 + 2 * x1 + (1 + 4 * x1) * random.standard_normal(size)
        return {"x1": x1, "x2": x2}, 1 / (1 + np.exp(1 - x2)), np.array([untreated, treated])

    random = np.random.default_rng(seed)
    frame, propensity, outcomes = draw(rows, random)
    treated = (random.random(rows) < propensity) * 1.0
    observations = Observations(treated, np.where(treated == 1, outcomes[1], outcomes[0]))
    sample = Sample(observations, cross_fit(Study(frame, observations, Auto(), Auto(), seed))[1])
    result = learn(Problem(sample, frame, (TAIL,)), LinearClass(), seed=seed)[0]

    frame, propensity, outcomes = draw(400_000, random)
    treated = random.random(400_000) < shifted_probability(result.policy.odds_ratio(frame, 400_000), propensity)
    simulated = np.where(treated, outcomes[1], outcomes[0])
    return result.binding[0], np.quantile(simulated, TAIL.level), np.mean(simulated < TAIL.threshold)


def quantile(arguments: Namespace) -> None:
    print_header("n", "share binding", "threshold", "true quantile: mean", "sd", "true share below: mean", "sd")
    for rows in (1000, 4000, 16_000):
        binding, value, share = np.array(repeat(partial(quantile_run, rows), arguments, 100)).T
        print_row([rows, binding.mean(), TAIL.threshold, value.mean(), value.std(), share.mean(), share.std()])


if __name__ == "__main__":
    run_studies(__doc__, regret, holdout, random_holdout, pooling, quantile)
