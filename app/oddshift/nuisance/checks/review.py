"""Every check of a finished fit."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import over_arms, over_repeats
from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import ModelError, Observations, Sample
from oddshift.notices import Notice
from oddshift.nuisance.checks.arms import review_arms, review_log
from oddshift.nuisance.checks.data import covariate_warnings, design_warnings, grouping_warnings
from oddshift.nuisance.checks.diagnostics import ArmDiagnostics, Diagnostics, diagnose, histogram_of, with_error
from oddshift.nuisance.checks.found_bias import with_found_bias
from oddshift.nuisance.checks.in_sample import in_sample_warnings
from oddshift.nuisance.checks.models import missing_outcome_warnings, model_warnings, thin_level_warnings
from oddshift.nuisance.checks.outcomes import outcome_warnings
from oddshift.nuisance.study import Study


@dataclass(frozen=True)
class FitDiagnostics:
    """With more than two arms, `overall` is about any treatment against the reference, and `by_arm` is filled.

    `error` is the models' error, allowing for what the checks found. It is the one to store with the predictions.
    """

    overall: Diagnostics
    by_arm: list[ArmDiagnostics]
    error: ModelError | None


def review(study: Study, sample: Sample, recorded: Observations | None = None) -> tuple[FitDiagnostics, list[Notice]]:
    """`study` has been `grouped`. Where its outcomes were transformed, `recorded` has them as they came."""
    seen = sample.observations
    recorded = seen if recorded is None else recorded
    error = None
    if seen.logged is not None:
        overall, by_arm, of_models = review_log(sample, seen.logged)
    elif seen.arms > 2:
        overall, by_arm, of_models = review_arms(study, sample)
        error = with_found_bias(study, sample, {arm: own.residual_confounding for arm, own in enumerate(by_arm)})
        by_arm = [with_error(own, error, arm) for arm, own in enumerate(by_arm)]
    else:
        overall = diagnose(sample, study.covariates, not study.fixed_effects)
        error = with_found_bias(study, sample, {1: overall.residual_confounding})
        overall, by_arm = with_error(overall, error, 1), []
        of_models = list(model_warnings(study, sample, overall))
    return FitDiagnostics(overall, by_arm, error), [
        *covariate_warnings(study.covariates, recorded, error.thin_columns if error else ()),
        *outcome_warnings(recorded),
        *design_warnings(seen),
        *grouping_warnings(study),
        *of_models,
        *thin_level_warnings(sample),
        *in_sample_warnings(study, sample),
        *missing_outcome_warnings(sample),
    ]


def overlap_histograms(sample: Sample) -> Ints:
    """Those that `review` gives, which add up over blocks of rows: the controls', the treated's, then each arm's."""
    seen, propensities = sample.observations, sample.nuisances.propensities
    of_treatment = of_own_arm = seen.logged
    if of_treatment is None or of_own_arm is None:
        of_treatment = over_repeats(over_arms(propensities))
        of_own_arm = over_repeats(seen.own(propensities, sample.reference_propensity))
    pooled = [of_treatment[seen.treated == side] for side in (0, 1)]
    by_arm = [of_own_arm[seen.taken == arm] for arm in range(seen.arms)]
    return np.array([histogram_of(chances) for chances in (*pooled, *by_arm)])
