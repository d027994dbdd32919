"""Fits the numbers of the bias correction to random designs. Give --first-seed 10000, to spare those that are reported.

It finds the numbers that make the designs' errors likeliest. A likelihood gives little weight to the rare large miss,
so it also shows the coverage and the width for each doubt, from which that one is chosen.
"""

from argparse import Namespace
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from benchmarks.grammar import draw_design
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.random_designs import POLICIES
from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.sample import ModelError, Sample
from oddshift.nuisance.crossfit import Study, assemble, fit_without
from oddshift.nuisance.jackknife import Jackknife, jackknife
from oddshift.nuisance.model_error import Calibration, posterior_errors
from oddshift.nuisance.settings import Auto
from oddshift.nuisance.thin_levels import thin_level_errors

DESIGNS = 1000
# The correction is small in larger studies, so they say little about it.
MOST_ROWS = 5000
DOUBTS = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)
# The errors are given Student's t, with these degrees of freedom, so that a few wild designs do not decide.
TAIL_FREEDOM = 8


@dataclass(frozen=True)
class Measured:
    """Each array has an entry for each δ. The last two are what a variance of 1, and a covariance of 1, take off."""

    posterior_variance: Floats
    spread: Jackknife
    error: Floats
    std_error: Floats
    ideal_error: Floats
    ideal_std_error: Floats
    by_variance: Floats
    by_covariance: Floats

    def corrected(self, calibration: Calibration) -> tuple[Floats, Floats]:
        """The errors and standard errors under a calibration."""
        variance, covariance, doubt = (term[1] for term in calibration.terms(self.posterior_variance, self.spread))
        error = self.error - variance * self.by_variance - covariance * self.by_covariance
        return error, np.hypot(self.std_error, doubt * self.by_covariance)


def differences(sample: Sample) -> Floats:
    results = evaluate(sample, {}, POLICIES, simultaneous=False).results
    return np.array([(result.difference.estimate, result.difference.std_error) for result in results], dtype=float).T


def measured(seed: int) -> Measured | None:
    """None for a design that is too large, or whose thin levels have a correction of their own."""
    design = draw_design(seed)
    if len(design.sample) > MOST_ROWS:
        return None
    study = Study(design.frame, design.sample.observations, Auto(), Auto(), seed)
    folds = study.folds(5)
    models, parts = zip(*(fit_without(study, folds[0], (fold,), 0) for fold in range(5)), strict=True)
    sample = Sample(study.observations, assemble(folds, lambda _, fold: parts[fold], study.observations))
    (estimate, std_error), (ideal, ideal_std_error) = differences(sample), differences(design.sample)
    if thin_level_errors(study, models, folds[0], sample)[1].share or np.isnan([std_error, ideal_std_error]).any():
        return None

    truth = np.array([design.population.gain(policy) for policy in POLICIES])
    unit_errors = ModelError.of_two_arms(logit_variance=1), ModelError.of_two_arms(covariance=1)
    slopes = [estimate - differences(sample.with_error(error))[0] for error in unit_errors]
    measures = posterior_errors(models)[1], jackknife(study, models)
    return Measured(*measures, estimate - truth, std_error, ideal - truth, ideal_std_error, *slopes)


def _surprise(numbers: Floats, runs: list[Measured]) -> float:
    errors, std_errors = np.transpose([run.corrected(Calibration(*numbers)) for run in runs], (1, 0, 2))
    return float(
        np.mean(np.log(std_errors) + (TAIL_FREEDOM + 1) / 2 * np.log1p((errors / std_errors) ** 2 / TAIL_FREEDOM))
    )


def report(runs: list[Measured]) -> None:
    used = Calibration()
    likeliest = minimize(_surprise, [used.jackknife_share, used.hidden_share, used.doubt], (runs,)).x
    print_header(f"{len(runs)} designs", "jackknife_share", "hidden_share", "doubt")
    print_row(["likeliest", *np.abs(likeliest)])
    print_row(["in use", used.jackknife_share, used.hidden_share, used.doubt])

    ideal_errors, ideal_std_errors = np.transpose([(run.ideal_error, run.ideal_std_error) for run in runs], (1, 0, 2))
    print_header("doubt", "coverage", "width")
    print_row(["true nuisances", np.mean(np.abs(ideal_errors) < 1.96 * ideal_std_errors), 1.0])
    for doubt in DOUBTS:
        calibration = Calibration(used.jackknife_share, used.hidden_share, doubt)
        errors, std_errors = np.transpose([run.corrected(calibration) for run in runs], (1, 0, 2))
        print_row([doubt, np.mean(np.abs(errors) < 1.96 * std_errors), np.median(std_errors / ideal_std_errors)])


def calibrate(arguments: Namespace) -> None:
    report([run for run in repeat(measured, arguments, DESIGNS) if run])


if __name__ == "__main__":
    run_studies(__doc__, calibrate)
