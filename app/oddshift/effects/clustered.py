"""Sharper scores for comparing people, where the treatment varies within clusters.

A model that never saw a cluster errs alike for all its rows. That adds noise to each row's score and, where the
propensity errs there too, makes the cluster's effect look unusual. The cluster's other rows show the error, so it can
be taken out. Where whole clusters are treated it cannot, since it is then all that the data say of the effect.
"""

from dataclasses import replace

import numpy as np

from oddshift.effects.scores import Contrast, EffectScores, effect_scores
from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Ints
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


def sharpened_scores(sample: Sample, contrast: Contrast, clusters: Ints | None) -> EffectScores:
    """They have the same average as the plain scores, and are the plain scores where nothing can be taken out."""
    plain, seen = effect_scores(sample, contrast), sample.observations
    if clusters is None or seen.counts is not None:
        return plain
    cluster = np.unique(clusters, return_inverse=True)[1]
    if _is_treated_together(sample, cluster):
        return plain
    adjusted = replace(seen, outcome=seen.outcome - _shared_errors(sample, cluster))
    sharp = effect_scores(replace(sample, observations=adjusted), contrast)
    return replace(plain, weighted_effect=sharp.weighted_effect + (plain.average - sharp.average) * plain.weight)
