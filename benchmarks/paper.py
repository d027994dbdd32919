"""The paper's four studies with its six methods, and error and regret against n. Draws docs/figures."""

from argparse import Namespace
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import polars as pl

from benchmarks import plots
from benchmarks.cobyla import cobyla_search
from benchmarks.designs import DESIGNS, Population, reference_population
from benchmarks.harness import DATA, print_header, print_row, repeat, run_studies
from benchmarks.learning import PARITY, with_parity
from benchmarks.optimum import best_value, parity_gap
from oddshift.estimation.columns import Frame, take
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import DirectPolicy, Incremental, Policy
from oddshift.estimation.sample import Observations, Sample
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.nuisance.crossfit import FoldModel, Study, assemble, cross_fit, fit_without, mean_propensity
from oddshift.nuisance.folds import assign_folds
from oddshift.nuisance.settings import Auto, Forest, Learner, Linear

METHODS = {
    "IPW": (RuleClass(), "ipw"),
    "OR": (RuleClass(), "outcome_regression"),
    "AIPW": (RuleClass(), "one_step"),
    "IPW-IPS": (LinearClass(None), "ipw"),
    "OR-IPS": (LinearClass(None), "outcome_regression"),
    "One-step": (LinearClass(None), "one_step"),
}
RECIPE = "Forests + COBYLA"
SIZES = (500, 1000, 2000, 4000, 8000, 16_000, 32_000)


@dataclass(frozen=True)
class PaperStudy:
    title: str
    design: str
    rows: int
    repetitions: int
    sensitive: str | None
    parametric: bool = False


STUDIES = {
    "parity": PaperStudy("Parity under weak overlap", "fair", 1000, 100, "s"),
    "overlap": PaperStudy("Sufficient overlap", "overlap", 2000, 100, None),
    "parametric": PaperStudy("Parametric models", "fair", 500, 100, "s", parametric=True),
    "diabetes": PaperStudy("Diabetes", "diabetes", 500, 50, "race"),
}


@cache
def diabetes() -> Population:
    """Real covariates and treatments, coded as in the authors' script, with the paper's simulated outcomes.

    The true propensity is unknown, so that field holds the treatment itself.
    """
    table = pl.read_csv(DATA / "diabetes130.csv.gz", infer_schema=False)
    counts = ("time_in_hospital", "num_lab_procedures", "num_medications", "number_diagnoses")
    coded = table.select(
        pl.col("race") == "Caucasian",
        pl.col("gender") == "Female",
        pl.col("age").str.extract(r"-(\d+)").cast(int) <= 60,
        *(pl.col(name).cast(float) / pl.col(name).cast(float).max() for name in counts),
    ).cast(float)
    race, gender, age, stay, labs, drugs, diagnoses = coded.to_numpy().T
    mu0 = 20 * (1 + gender - age + stay + labs + drugs + drugs**2 + np.exp(diagnoses))
    effect = 25 * (3 - 5 * age + 2 * stay - 3 * drugs + race)
    treated = (table["diabetesMed"] == "Yes").to_numpy() * 1.0
    return Population({series.name: series.to_numpy() for series in coded}, treated, mu0, effect, 20)


def _draw(study: PaperStudy, random: np.random.Generator) -> tuple[Population, Population]:
    if study.design != "diabetes":
        return DESIGNS[study.design](study.rows, random), reference_population(study.design)
    everyone = diabetes()
    chosen = random.choice(len(everyone.mu0), study.rows + 2000, replace=False)
    training, test = (
        Population(take(everyone.frame, rows), everyone.propensity[rows], everyone.mu0[rows], everyone.effect[rows], 20)
        for rows in (chosen[: study.rows], chosen[study.rows :])
    )
    return training, test


def _fit(frame: Frame, seen: Observations, learner: Learner, count: int, seed: int) -> tuple[Sample, list[FoldModel]]:
    study, folds = Study(frame, seen, learner, learner, seed), assign_folds(seen, count, seed, 0)
    models, predictions = zip(*(fit_without(study, folds, (fold,), 0) for fold in range(count)), strict=True)
    return Sample(seen, assemble(folds[None], lambda _, fold: predictions[fold], seen)), list(models)


def study_run(study: PaperStudy, seed: int) -> list[tuple[float, float]]:
    """Each method's regret and true parity gap."""
    random = np.random.default_rng(seed)
    training, test = _draw(study, random)
    seen, covariates = training.observe(random).observations, dict(training.frame)
    if study.parametric:
        covariates |= {"exp_x2": np.exp(covariates["x2"]), "x3_squared": covariates["x3"] ** 2}
    fitted = _fit(covariates, seen, *((Linear(), 1) if study.parametric else (Auto(), 5)), seed)
    # Five folds stand in for the out-of-bag predictions of the paper's forests.
    forests = _fit(training.frame, seen, Forest(n_estimators=100), 5, seed)
    group = test.frame[study.sensitive] if study.sensitive else None
    optimum = best_value(test, None, group, PARITY)

    def problem_of(sample: Sample) -> Problem:
        problem = Problem(sample, training.frame)
        return with_parity(problem, study.sensitive) if study.sensitive else problem

    def judge(policy: Policy, models: list[FoldModel]) -> tuple[float, float]:
        if study.design == "diabetes" and not isinstance(policy, DirectPolicy):
            rows = len(test.mu0)
            d = shifted_probability(policy.odds_ratio(test.frame, rows), mean_propensity(models, test.frame, rows))
        else:
            d = test.probability(policy)
        return optimum - float(np.mean(test.mu0 + d * test.effect)), 0.0 if group is None else parity_gap(d, group)

    results = [
        judge(learn(replace(problem_of(fitted[0]), estimator=estimator), kind, seed=seed)[0].policy, fitted[1])
        for kind, estimator in METHODS.values()
    ]
    return [*results, judge(cobyla_search(problem_of(forests[0]), random), forests[1])]


def studies(arguments: Namespace) -> None:
    names, regrets = [*METHODS, RECIPE], {}
    print_header("median regret (90th percentile); median true parity gap", *names)
    for study in STUDIES.values():
        if study.design == "diabetes" and not (DATA / "diabetes130.csv.gz").exists():
            print("Diabetes is skipped: see Public data in docs/development.md")
            continue
        regret, gap = np.array(repeat(partial(study_run, study), arguments, study.repetitions)).transpose(2, 1, 0)
        regrets[f"{study.title}, n = {study.rows:,}"] = regret
        cells = [f"{np.median(r):.2f} ({np.quantile(r, 0.9):.2f})" for r in regret]
        gaps = [f"; {np.median(g):.3f}" if study.sensitive else "" for g in gap]
        print_row([study.title, *map(str.__add__, cells, gaps)])
    plots.regret_boxes(regrets, names)


def rate_run(rows: int, seed: int) -> tuple[float, ...]:
    random = np.random.default_rng([seed, rows])
    population, test = DESIGNS["fair"](rows, random), reference_population("fair", 1_000_000)
    seen = population.observe(random).observations
    sample = Sample(seen, cross_fit(Study(population.frame, seen, Auto(), Auto(), seed))[1])
    learned = learn(with_parity(Problem(sample, population.frame)), LinearClass(None), seed=seed)[0]
    estimate = evaluate(sample, {}, [Incremental(2)]).results[0].value.estimate
    return estimate, test.value(learned.policy), learned.in_sample.value.estimate


def rates(arguments: Namespace) -> None:
    test = reference_population("fair", 1_000_000)
    truths = np.array([test.value(Incremental(2)), *[best_value(test, None, test.frame["s"], PARITY)] * 2])
    errors = np.array([np.array(repeat(partial(rate_run, rows), arguments, 60)) - truths for rows in SIZES])
    names = ("value at δ = 2", "true value of the learned policy", "its estimated value")
    curves = dict(zip(names, np.sqrt((errors**2).mean(axis=1)).T, strict=True))
    print_header("root mean square error", *(f"{rows:,}" for rows in SIZES), "slope")
    for name, curve in curves.items():
        print_row([name, *(f"{error:.2f}" for error in curve), f"{np.polyfit(np.log(SIZES), np.log(curve), 1)[0]:.2f}"])
    plots.rate_lines(SIZES, curves)


if __name__ == "__main__":
    run_studies(__doc__, studies, rates)
