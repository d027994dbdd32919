"""Allows for errors of the learned models that their out-of-fold predictions alone do not show.

The folds' models differ by the rows that they left out, so their spread is a jackknife. It estimates the variance of
the propensity's error and its covariance with the outcome model's, which are the two terms of a one-step bias.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import moments_of
from oddshift.estimation.sample import Nuisances, Observations, Sample, over_repeats
from oddshift.nuisance.fold_model import FoldModel, predict
from oddshift.nuisance.settings import Auto, Supplied
from oddshift.nuisance.study import Study

# In standard errors. A smaller bias is left alone, so that the estimate is the textbook one.
_NOTICEABLE = 0.15
# Beyond this, a correction to second order says little.
_MOST_VARIANCE = 1.0
# What the covariance is off by, as measured on simulated designs: a share of itself, and a correlation between the
# errors that every fold shares, which no jackknife can see.
_RELATIVE_DOUBT, _HIDDEN_CORRELATION = 0.55, 0.14
_PREDICTIONS = 100_000


def _is_separated(propensity: Floats, seen: Observations, freedom: float) -> bool:
    """Whether out-of-fold predictions miss no more rows than placing a sharp boundary costs.

    A boundary of k free numbers misplaces about k new rows however many it was learned from, while any real overlap
    misplaces a share of them.
    """
    missed = float((np.abs(seen.treated - propensity) > 0.5).sum(axis=1).mean())
    smaller_arm = min(seen.treated.sum(), len(seen) - seen.treated.sum())
    return bool(missed <= min(6 + 2 * freedom + 1e-4 * len(seen), 0.06 * smaller_arm))


def _jackknife(study: Study, models: Sequence[FoldModel]) -> tuple[float, float, float]:
    """The variances of the propensity's log odds and of the outcome model, and their covariance, over one repeat."""
    count, seen = len(models), study.observations
    rows = np.arange(len(seen))
    if len(rows) > (most := (_PREDICTIONS + len(seen) // 10) // count):
        rows = np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))
    propensity, mu0, mu1, _ = np.stack([predict(study, model, rows) for model in models], axis=1)
    mean, average = propensity.mean(axis=0), seen[rows].mean
    outcome, slope = mu0 + mean * (mu1 - mu0), mean * (1 - mean)
    propensity, outcome = propensity - mean, outcome - outcome.mean(axis=0)
    # The factor is count − 1 for a smooth estimator, and grows only as its root for one that selects its terms.
    factor = min(count - 1, 1.75 * np.sqrt(count - 1)) / (count - 1)

    def spread(products: Floats, scale: Floats) -> float:
        return factor * average(products.sum(axis=0)) / (average(scale) or 1)

    return spread(propensity**2, slope**2), spread(outcome**2 * slope, slope), spread(propensity * outcome, slope)


def contrast_error(sample: Sample) -> float:
    """The standard error of a difference near δ = 1, divided by log δ."""
    errors = over_repeats(sample.observations.treated - sample.nuisances.propensity)
    scores = errors * (over_repeats(sample.residual) + errors * over_repeats(sample.effect))
    return float(np.sqrt(max(moments_of(scores[None], sample.observations).covariance[0, 0], 0)))


def settle(study: Study, models: Sequence[FoldModel], nuisances: Nuisances) -> Nuisances:
    """`models` run through the folds of each repeat in turn."""
    seen, repeats = study.observations, len(nuisances.propensity)
    learned = [model.propensity for model in models if model.propensity is not None]
    if isinstance(study.propensity, Supplied) or len(models) == repeats:
        return nuisances
    freedom = float(np.mean([regression.freedom for regression in learned]))
    if _is_separated(nuisances.propensity, seen, freedom):
        # A smooth curve would invent people near the boundary whom a policy could move.
        return replace(nuisances, propensity=np.tile(seen.treated, (repeats, 1)))
    if not isinstance(study.propensity, Auto):
        return nuisances

    spread, of_outcome, covariance = _jackknife(study, models[: len(models) // repeats])
    # The posterior variance holds the error of shrinking, which the jackknife cannot see, and misses that of selecting.
    variance = min(float(np.mean([regression.margin_variance for regression in learned])) + spread / 2, _MOST_VARIANCE)
    sample = Sample(seen, nuisances.first_repeat())
    slope = (sample.nuisances.propensity * (1 - sample.nuisances.propensity))[0]
    bias = abs(covariance) * seen.mean(slope) + variance * abs(seen.mean(slope**2 * sample.effect[0]))
    # The treated share has a bias of its own, of up to about freedom / √n standard errors.
    if bias <= _NOTICEABLE * contrast_error(sample) and freedom < 3 * _NOTICEABLE * np.sqrt(len(seen)):
        return nuisances
    doubt = np.hypot(_RELATIVE_DOUBT * covariance, _HIDDEN_CORRELATION * np.sqrt(variance * of_outcome))
    return replace(nuisances, logit_variance=variance, error_covariance=covariance, covariance_doubt=float(doubt))
