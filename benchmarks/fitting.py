"""A fit as the service makes it, in process."""

from oddshift.estimation.sample import Sample
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import Study, cross_fit


def fit_and_check(study: Study) -> tuple[Sample, set[str]]:
    """The sample to evaluate, and the codes of the fit's warnings."""
    study = study.grouped()
    sample = Sample(study.observations, cross_fit(study)[1])
    return sample, {warning.code for warning in review(study, sample)[1]}
