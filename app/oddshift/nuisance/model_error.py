"""Allows for errors of the learned models that their out-of-fold predictions alone do not show.

A one-step estimate's bias has two terms: the variance of the propensity's error, and that error's covariance with the
outcome model's. Both are estimated here. benchmarks/calibration.py fits the numbers in `Calibration`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.moments import moments_of
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.fold_model import FoldModel
from oddshift.nuisance.jackknife import Jackknife, jackknife
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.settings import Auto, Supplied
from oddshift.nuisance.sharp_rules import decided_arms, snapped
from oddshift.nuisance.study import Study
from oddshift.nuisance.thin_levels import ThinError, thin_level_errors

# Chosen: in standard errors. A smaller bias is left alone, so that the estimate is the textbook one.
_NOTICEABLE = 0.15
# Derived: the treated share's bias is up to about degrees of freedom / √n of its standard errors, over this.
_SHARE_BIAS_DIVISOR = 3
# Chosen: beyond this variance, a correction to second order says little.
_MOST_VARIANCE = 1.0
# Tuned: the share of its size by which a covariance that thin levels show is off, for being only of second order.
_THIN_DOUBT = 0.1


@dataclass(frozen=True)
class Calibration:
    """How the measures of `auto`'s error combine into the terms of the bias.

    The posterior variance holds the error of shrinking, and `jackknife_share` of the jackknife's adds that of choosing
    terms. What every fold misses alike, no jackknife sees, but it tends to confound the same way as what was found: the
    errors' correlation is taken to be `hidden_share` of the predictions' own. The covariance's standard error is
    `doubt` times its size.

    That can be near zero by chance, which the noise of the rows makes up for. Where far more rows are valued than were
    trained on, it does not, so the errors' correlation is then in doubt by a further `unseen_correlation`.
    """

    jackknife_share: float = 0.6
    hidden_share: float = 0.13
    doubt: float = 1.0
    unseen_correlation: float = 0.15

    def terms(
        self, posterior_variance: Floats, spread: Jackknife, sampled_share: float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """The variance of the error in the log odds, its covariance with the outcome model's, and the doubt of that."""
        variance = np.minimum(posterior_variance + self.jackknife_share * spread.logit_variance, _MOST_VARIANCE)
        hidden = self.hidden_share * spread.found_correlation * np.sqrt(variance * spread.outcome_variance)
        covariance = spread.covariance + hidden
        unseen = self.unseen_correlation * np.sqrt((1 - sampled_share) * variance * spread.outcome_variance)
        return variance, covariance, np.hypot(self.doubt * covariance, unseen)


def contrast_error(sample: Sample) -> float:
    """The standard error of a difference near δ = 1, divided by log δ, on all the rows that these were sampled from."""
    seen = sample.observations
    errors = over_repeats(seen.treated - sample.nuisances.propensity)
    scores = errors * (over_repeats(sample.residual) + errors * over_repeats(sample.effect))
    variance = moments_of(scores[None], seen).covariance[0, 0]
    if seen.sampled_share < 1:
        # More rows average away each one's own noise, but not what the rows of a cluster share.
        own = moments_of(scores[None], replace(seen, clusters=None)).covariance[0, 0]
        variance = max(variance - own, 0) + seen.sampled_share * min(own, variance)
    return float(np.sqrt(max(variance, 0)))


def slopes(view: Sample) -> Floats:
    """π(1 − π), by which each row's chance of treatment moves with its log odds."""
    return over_repeats(view.nuisances.propensity * (1 - view.nuisances.propensity))


def contrast_bias(view: Sample, variance: float, covariance: float) -> tuple[float, float]:
    """The two terms of the bias of a difference near δ = 1, divided by log δ."""
    seen, slope = view.observations, slopes(view)
    return variance * seen.mean(slope**2 * over_repeats(view.effect)), covariance * seen.mean(slope)


def _is_noticeable(view: Sample, variance: float, covariance: float, freedom: float) -> bool:
    if view.observations.sampled_share < 1:
        # The doubt alone may then be much of the interval.
        return True
    bias = sum(map(abs, contrast_bias(view, variance, covariance)))
    share_bias = freedom / np.sqrt(len(view)) / _SHARE_BIAS_DIVISOR
    return bool(bias > _NOTICEABLE * contrast_error(view) or share_bias >= _NOTICEABLE)


def _with_thin_levels(terms: Floats, thin: ThinError, view: Sample) -> tuple[float, float, float]:
    """The usual terms describe the other rows."""
    seen, slope = view.observations, slopes(view)
    variance, covariance, doubt = (1 - thin.share) * terms
    own_covariance = thin.product / seen.mean(slope)
    own_doubt = np.hypot(thin.product_error / seen.mean(slope), _THIN_DOUBT * own_covariance)
    return variance + thin.square / seen.mean(slope**2), covariance + own_covariance, np.hypot(doubt, own_doubt)


def posterior_errors(models: Sequence[FoldModel]) -> tuple[Floats, Floats]:
    """For each arm, the degrees of freedom of its propensity and the posterior variance of its log odds."""
    by_model = []
    for model in models:
        assert model.propensity is not None
        own = model.propensity.regressions if isinstance(model.propensity, ArmChoice) else [model.propensity] * 2
        by_model.append([(regression.freedom, regression.margin_variance) for regression in own])
    freedom, variance = np.mean(by_model, axis=0).T
    return freedom, variance


def finish_predictions(
    study: Study, models: Sequence[FoldModel], nuisances: Nuisances, folds: Ints | None = None
) -> Nuisances:
    """Finishes out-of-fold predictions: makes certain what a rule decides, and adds the models' error if it matters.

    `models` run through the folds of each repeat in turn. `folds` are the study's own unless they are given.
    """
    sample, arms = Sample(study.observations, nuisances), study.observations.arms
    count = len(models) // sample.repeats
    if isinstance(study.propensity, Supplied) or count == 1:
        return nuisances
    freedom, posterior_variance = posterior_errors(models)
    decided = decided_arms(study, models, sample, arm_models(arms).boundary_freedom(freedom))
    if decided:
        nuisances = snapped(sample, decided)
    if not study.corrects_bias or len(decided) >= arms - 1:
        return nuisances

    # By arm: the variance, the covariance and its doubt.
    terms = np.zeros((arms, 3))
    if isinstance(study.propensity, Auto):
        spread = jackknife(study, models[:count])
        terms = np.column_stack(Calibration().terms(posterior_variance, spread, study.observations.sampled_share))
    terms[decided] = 0
    first = Sample(study.observations, nuisances.first_repeat())
    thin = thin_level_errors(study, models[:count], (study.folds(count) if folds is None else folds)[0], first)

    matters = False
    for arm, view in arm_models(arms).comparisons(first):
        if thin[arm].share and arm not in decided:
            terms[arm], matters = _with_thin_levels(terms[arm], thin[arm], view), True
        elif terms[arm].any() and not matters:
            matters = _is_noticeable(view, terms[arm, 0], terms[arm, 1], freedom[arm])
    if not matters:
        return nuisances
    columns = tuple(dict.fromkeys(name for of_arm in thin for name in of_arm.columns))
    return replace(nuisances, error=replace(arm_models(arms).model_error(*terms.T), thin_columns=columns))
