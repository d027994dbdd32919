"""Allows for errors of the learned models that their out-of-fold predictions alone do not show.

The folds' models differ by the rows that they left out, so their spread is a jackknife. It estimates the variance of
the propensity's error and its covariance with the outcome model's, which are the two terms of a one-step bias.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import moments_of
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.fold_model import FoldModel, Predictions, predict
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.regression import Regression
from oddshift.nuisance.settings import Auto, Supplied
from oddshift.nuisance.sharp_rules import decided_arms, snapped
from oddshift.nuisance.study import Study

# In standard errors. A smaller bias is left alone, so that the estimate is the textbook one.
_NOTICEABLE = 0.15
# Beyond this, a correction to second order says little.
_MOST_VARIANCE = 1.0
# What the covariance is off by, as measured on simulated designs: a share of itself, and a correlation between the
# errors that every fold shares, which no jackknife can see.
_RELATIVE_DOUBT, _HIDDEN_CORRELATION = 0.55, 0.14
_PREDICTIONS = 100_000


def _jackknife(study: Study, models: Sequence[FoldModel]) -> Floats:
    """For each arm: the variances of its log odds and of the outcome model, and their covariance, over one repeat."""
    count, seen = len(models), study.observations
    rows = np.arange(len(seen))
    if len(rows) > (most := (_PREDICTIONS + len(seen) // 10) // count):
        rows = np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))
    predicted = Predictions.within(np.stack([predict(study, model, rows) for model in models], axis=1))
    chances, average = with_reference(predicted.propensities), seen[rows].mean
    outcome = (chances.mean(axis=1, keepdims=True) * predicted.means).sum(axis=0)
    outcome -= outcome.mean(axis=0)
    # The factor is count − 1 for a smooth estimator, and grows only as its root for one that selects its terms.
    factor = min(count - 1, 1.75 * np.sqrt(count - 1)) / (count - 1)

    def spread(products: Floats, scale: Floats) -> float:
        return factor * average(products.sum(axis=0)) / (average(scale) or 1)

    def of_arm(chance: Floats) -> tuple[float, float, float]:
        mean = chance.mean(axis=0)
        error, slope = chance - mean, mean * (1 - mean)
        return spread(error**2, slope**2), spread(outcome**2 * slope, slope), spread(error * outcome, slope)

    return np.array([of_arm(chance) for chance in chances])


def contrast_error(sample: Sample) -> float:
    """The standard error of a difference near δ = 1, divided by log δ."""
    errors = over_repeats(sample.observations.treated - sample.nuisances.propensity)
    scores = errors * (over_repeats(sample.residual) + errors * over_repeats(sample.effect))
    return float(np.sqrt(max(moments_of(scores[None], sample.observations).covariance[0, 0], 0)))


def _is_noticeable(view: Sample, variance: float, covariance: float, freedom: float) -> bool:
    seen, slope = view.observations, (view.nuisances.propensity * (1 - view.nuisances.propensity))[0]
    bias = abs(covariance) * seen.mean(slope) + variance * abs(seen.mean(slope**2 * view.effect[0]))
    # The treated share has a bias of its own, of up to about freedom / √n standard errors.
    return bool(bias > _NOTICEABLE * contrast_error(view) or freedom >= 3 * _NOTICEABLE * np.sqrt(len(seen)))


def _of_each_arm(model: FoldModel) -> Sequence[Regression]:
    assert model.propensity is not None
    return model.propensity.regressions if isinstance(model.propensity, ArmChoice) else [model.propensity] * 2


def finish_predictions(study: Study, models: Sequence[FoldModel], nuisances: Nuisances) -> Nuisances:
    """Finishes out-of-fold predictions: makes certain what a rule decides, and adds the models' error if it matters.

    `models` run through the folds of each repeat in turn.
    """
    sample, arms = Sample(study.observations, nuisances), study.observations.arms
    folds = len(models) // sample.repeats
    if isinstance(study.propensity, Supplied) or folds == 1:
        return nuisances
    by_model = [[(each.freedom, each.margin_variance) for each in _of_each_arm(model)] for model in models]
    freedom, posterior_variance = np.mean(by_model, axis=0).T

    decided = decided_arms(study, models, sample, arm_models(arms).boundary_freedom(freedom))
    if decided:
        nuisances = snapped(sample, decided)
    if not isinstance(study.propensity, Auto) or len(decided) >= arms - 1:
        return nuisances

    jackknife_variance, outcome_variance, covariance = _jackknife(study, models[:folds]).T
    # The posterior variance holds the error of shrinking, which the jackknife cannot see, and misses that of selecting.
    variance = np.minimum(posterior_variance + jackknife_variance / 2, _MOST_VARIANCE)
    variance[decided] = covariance[decided] = 0
    views = arm_models(arms).comparisons(Sample(study.observations, nuisances.first_repeat()))
    if not any(_is_noticeable(view, variance[arm], covariance[arm], freedom[arm]) for arm, view in views):
        return nuisances
    doubt = np.hypot(_RELATIVE_DOUBT * covariance, _HIDDEN_CORRELATION * np.sqrt(variance * outcome_variance))
    return replace(nuisances, error=arm_models(arms).model_error(variance, covariance, doubt))
