"""Every check of a finished fit."""

from oddshift.estimation.sample import Sample
from oddshift.notices import Notice
from oddshift.nuisance.checks.data import covariate_warnings, design_warnings, grouping_warnings, outcome_warnings
from oddshift.nuisance.checks.diagnostics import Diagnostics, diagnose
from oddshift.nuisance.checks.models import model_warnings
from oddshift.nuisance.study import Study


def review(study: Study, sample: Sample) -> tuple[Diagnostics, list[Notice]]:
    """`study` has been `grouped`."""
    diagnostics = diagnose(sample, study.covariates, clustered_folds=not study.fixed_effects)
    return diagnostics, [
        *covariate_warnings(study.covariates, study.observations),
        *outcome_warnings(study.observations),
        *design_warnings(study.observations),
        *grouping_warnings(study),
        *model_warnings(study, sample, diagnostics),
    ]
