"""A fit as the service makes it, in process."""

from functools import cache

from oddshift.estimation.sample import Sample
from oddshift.learning.holdout import Nesting
from oddshift.learning.problem import Problem
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import Study, cross_fit, fit_without, nested_nuisances


def fit_and_check(study: Study) -> tuple[Sample, set[str]]:
    """The sample to evaluate, and the codes of the fit's warnings."""
    study = study.grouped()
    sample = Sample(study.observations, cross_fit(study)[1])
    found, warnings = review(study, sample)
    return sample.with_error(found.error), {warning.code for warning in warnings}


def nested_problem(study: Study) -> tuple[Problem, Nesting]:
    observations = study.observations
    (folds,), nuisances = cross_fit(study)
    pair = cache(lambda left_out: fit_without(study, folds, left_out, 0)[1])
    nesting = Nesting(
        folds, nuisances, lambda outer: nested_nuisances(folds, outer, pair, observations[folds != outer])
    )
    return Problem(Sample(observations, nuisances), study.covariates), nesting
