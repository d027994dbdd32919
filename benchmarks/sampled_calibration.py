"""Chooses the doubt for models that were trained on a sample. Give --first-seed 10000, to spare the reported designs.

Each design's bias is computed exactly, on people whom the models never saw. That gives the coverage for a table of any
length, without drawing one.
"""

from argparse import Namespace
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from benchmarks.calibration import differences
from benchmarks.designs import Population
from benchmarks.grammar import KINDS
from benchmarks.grammar.draw import draw_of_kind
from benchmarks.harness import print_header, print_row, repeat, run_studies
from oddshift.estimation.columns import Floats, take
from oddshift.estimation.sample import ModelError, Nuisances, Observations, Sample
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import FoldModel, Study, assemble, finish_predictions, fit_without, predict
from oddshift.nuisance.jackknife import jackknife
from oddshift.nuisance.model_error import Calibration, posterior_errors
from oddshift.nuisance.settings import Auto

SAMPLE_ROWS, FOLDS, DESIGNS = 4000, 5, 6 * len(KINDS)
# How many times longer the table is than its sample.
LENGTHS = (4, 40, 800)
CORRELATIONS = (0, 0.05, 0.1, 0.15, 0.2, 0.3)


@dataclass(frozen=True)
class _Measured:
    """For each δ. `doubt` is what an interval allows without the number, and `by_correlation` what one of 1 adds."""

    bias: Floats
    std_error: Floats
    doubt: Floats
    by_correlation: Floats


def _unseen_people(study: Study, models: tuple[FoldModel, ...], people: Population) -> tuple[Sample, Sample]:
    """Each person under both arms, weighted by their chances, with the models' predictions and with the true ones."""
    rows = np.arange(SAMPLE_ROWS, len(people.propensity))
    folds, blank = np.arange(len(rows)) % FOLDS, Observations(np.zeros(len(rows)), np.zeros(len(rows)))
    unseen = replace(study, covariates=take(people.frame, rows), observations=blank)
    predicted = assemble(folds[None], lambda _, own: predict(unseen, models[own], np.flatnonzero(folds == own)), blank)

    chance, mu0, mu1 = people.propensity[rows], people.mu0[rows], (people.mu0 + people.effect)[rows]
    weights = 2 * np.maximum(np.append(chance, 1 - chance), 1e-12)
    seen = Observations(np.repeat([1.0, 0.0], len(rows)), np.append(mu1, mu0), weights)
    twice = np.tile(np.arange(len(rows)), 2)
    return Sample(seen, predicted[twice]), Sample(seen, Nuisances(chance[None], mu0[None], mu1[None])[twice])


def _measured(seed: int) -> _Measured:
    kind = list(KINDS)[seed % len(KINDS)]
    design = draw_of_kind(kind, KINDS[kind], SAMPLE_ROWS, np.random.default_rng(seed))
    # So near 1 that the fit is corrected as a sample's is, while the number in use adds nothing.
    seen = replace(design.sample.observations, sampled_share=1 - 1e-12)
    study = Study(design.frame, seen, Auto(), Auto(), seed)
    folds = study.folds(FOLDS)
    models, parts = zip(*(fit_without(study, folds[0], (fold,), 0) for fold in range(FOLDS)), strict=True)
    sample = Sample(seen, finish_predictions(study, models, assemble(folds, lambda _, own: parts[own], seen), folds))
    error = review(study, sample)[0].error or ModelError.of_two_arms()

    modelled, true = _unseen_people(study, models, design.population)
    by_covariance = differences(modelled)[0] - differences(modelled.with_error(ModelError.of_two_arms(0, 1)))[0]
    unit = Calibration(doubt=0, unseen_correlation=1).terms(posterior_errors(models)[1], jackknife(study, models), 0)
    return _Measured(
        bias=differences(modelled.with_error(error))[0] - differences(true)[0],
        std_error=differences(sample.with_error(None))[1],
        doubt=error.doubt[1] * by_covariance,
        by_correlation=unit[2][1] * by_covariance,
    )


def _coverage_and_width(runs: list[_Measured], correlation: float, length: int) -> str:
    bias, std_error, doubt, by_correlation = np.transpose([list(vars(run).values()) for run in runs], (1, 0, 2))
    noise = std_error / np.sqrt(length)
    reach = 1.96 * np.sqrt(noise**2 + doubt**2 + (1 - 1 / length) * (correlation * by_correlation) ** 2)
    coverage = ndtr((reach - bias) / noise) - ndtr((-reach - bias) / noise)
    return f"{np.nanmean(coverage):.3f} (× {np.nanmedian(reach / noise) / 1.96:.1f})"


def calibrate(arguments: Namespace) -> None:
    runs = repeat(_measured, arguments, DESIGNS)
    print_header("correlation", *(f"coverage (width), {length} times the sample" for length in LENGTHS))
    for correlation in CORRELATIONS:
        print_row([correlation, *(_coverage_and_width(runs, correlation, length) for length in LENGTHS)])


if __name__ == "__main__":
    run_studies(__doc__, calibrate)
