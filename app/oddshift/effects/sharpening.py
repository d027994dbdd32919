"""Sharper scores for comparing people, with what can be predicted of the outcome model's error taken out.

Such an error adds noise to a row's score. Where one arm is rare it is also divided by a small chance, and passes for an
enormous effect. Two kinds can be predicted:

- What the covariates say of the residuals, where the fit's outcome model is not one that looks for that itself.
- What all the rows of a cluster share, since the model never saw it. The cluster's other rows show it. Where whole
  clusters are treated it must stay, since it is then all that the data say of the effect.
"""

from dataclasses import replace

import numpy as np

from oddshift.effects.model import EffectModel, fit_auto
from oddshift.effects.scores import Contrast, EffectScores, effect_scores
from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.sample import Sample

# Chosen: above this correlation of the treatment within clusters, their residuals hold much of the effect itself.
_TREATED_TOGETHER = 0.25


def _correlation(values: Floats, cluster: Ints) -> float:
    """Between two rows of one cluster, for values whose mean is zero."""
    partners = np.bincount(cluster)[cluster] - 1
    with_partners = values @ (np.bincount(cluster, values)[cluster] - values)
    return float(np.clip(with_partners / (partners @ values**2 or np.inf), 0, 1))


def _is_treated_together(sample: Sample, cluster: Ints) -> bool:
    seen = sample.observations
    # A log has no chances but that of the arm taken.
    expected = seen.arm_shares[1:, None, None] if seen.is_log else sample.nuisances.propensities
    return any(_correlation(of_arm, cluster) > _TREATED_TOGETHER for of_arm in over_repeats(seen.assigned - expected))


def _shared_errors(sample: Sample, cluster: Ints) -> Floats:
    """The best linear prediction of each row's residual from the others in its cluster."""
    residuals = sample.observations.outcome - over_repeats(sample.fitted)
    is_seen = ~np.isnan(residuals)
    residuals, cluster = residuals[is_seen], cluster[is_seen]
    correlation, partners = _correlation(residuals, cluster), np.bincount(cluster)[cluster] - 1
    of_partners = np.bincount(cluster, residuals)[cluster] - residuals
    errors = np.zeros(len(sample))
    errors[is_seen] = of_partners * correlation / (1 + correlation * np.maximum(partners - 1, 0))
    return errors


def _less(errors: Floats, sample: Sample) -> Sample:
    return replace(sample, observations=replace(sample.observations, outcome=sample.observations.outcome - errors))


def model_of_residuals(sample: Sample, covariates: Frame, clusters: Ints | None, seed: int) -> EffectModel:
    """It predicts the outcome model's error from the covariates."""
    residuals = sample.observations.outcome - over_repeats(sample.fitted)
    is_seen = ~np.isnan(residuals)
    own_clusters = None if clusters is None else clusters[is_seen]
    weights = sample.observations.shares[is_seen]
    return fit_auto(residuals[is_seen], weights, take(covariates, is_seen), own_clusters, seed)


def sharpened_scores(
    sample: Sample, contrast: Contrast, clusters: Ints | None, missed: Floats | None = None
) -> EffectScores:
    """They have the same average as the plain scores. `missed` is the prediction of `model_of_residuals`, if any."""
    plain, adjusted = effect_scores(sample, contrast), sample if missed is None else _less(missed, sample)
    if clusters is not None and sample.observations.counts is None:
        cluster = np.unique(clusters, return_inverse=True)[1]
        if not _is_treated_together(sample, cluster):
            adjusted = _less(_shared_errors(adjusted, cluster), adjusted)
    if adjusted is sample:
        return plain
    sharp = effect_scores(adjusted, contrast)
    return replace(plain, weighted_effect=sharp.weighted_effect + (plain.average - sharp.average) * plain.weight)
