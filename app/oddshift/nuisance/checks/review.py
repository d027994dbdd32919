"""Every check of a finished fit."""

from dataclasses import dataclass

from oddshift.estimation.sample import Sample
from oddshift.notices import Notice
from oddshift.nuisance.checks.arms import ArmDiagnostics, review_arms, review_log
from oddshift.nuisance.checks.data import covariate_warnings, design_warnings, grouping_warnings, outcome_warnings
from oddshift.nuisance.checks.diagnostics import Diagnostics, diagnose, with_error
from oddshift.nuisance.checks.in_sample import in_sample_warnings
from oddshift.nuisance.checks.models import missing_outcome_warnings, model_warnings
from oddshift.nuisance.study import Study


@dataclass(frozen=True)
class FitDiagnostics:
    """With more than two arms, `overall` is about any treatment against the reference, and `by_arm` is filled."""

    overall: Diagnostics
    by_arm: list[ArmDiagnostics]


def review(study: Study, sample: Sample) -> tuple[FitDiagnostics, list[Notice]]:
    """`study` has been `grouped`."""
    seen = sample.observations
    if seen.logged is not None:
        overall, by_arm, of_models = review_log(sample, seen.logged)
    elif seen.arms > 2:
        overall, by_arm, of_models = review_arms(study, sample)
    else:
        overall = with_error(diagnose(sample, study.covariates, not study.fixed_effects), sample.nuisances.error, 1)
        by_arm, of_models = [], list(model_warnings(study, sample, overall))
    return FitDiagnostics(overall, by_arm), [
        *covariate_warnings(study.covariates, seen),
        *outcome_warnings(seen),
        *design_warnings(seen),
        *grouping_warnings(study),
        *of_models,
        *in_sample_warnings(study, sample),
        *missing_outcome_warnings(sample),
    ]
