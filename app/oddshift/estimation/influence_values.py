"""A value's scores as one list, whose weighted mean is the value and whose spread gives its standard error.

That is the scores themselves, for one sample of everyone. A value among the treated is a quotient of two means, and one
in a target is a sum of two samples' means. Both are linearised, so that the same two formulas serve.
"""

from collections.abc import Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Sample


def _unbiasing(seen: Observations) -> float:
    """What the variance of a mean is multiplied by, as in `moments.py`."""
    clusters = 0 if seen.clusters is None else len(np.unique(seen.clusters))
    return clusters / (clusters - 1) if clusters > 1 else 1.0


def pooled_lines(samples: Sequence[Sample]) -> Observations:
    """The samples' rows in turn. Each sample has the same weight in all, and each person is in one cluster."""
    parts = [sample.observations for sample in samples]
    if len(parts) == 1:
        return parts[0]
    weights = np.concatenate([part.shares for part in parts])
    counts = clusters = None
    if any(part.counts is not None for part in parts):
        counts = np.concatenate([np.ones(len(part)) if part.counts is None else part.counts for part in parts])
    if (of_study := parts[0].clusters) is not None:
        clusters = np.append(of_study, of_study.max() + 1 + np.arange(len(weights) - len(of_study)))
    nothing = np.zeros(len(weights))
    return Observations(nothing, nothing, weights / weights.mean(), clusters, counts)


def influence_values(samples: Sequence[Sample], scores: Sequence[Floats], lines: Observations) -> Floats:
    """One for each of `lines`, from each sample's scores."""
    if len(samples) == 1 and samples[0].members is None:
        return scores[0]
    value, errors = 0.0, []
    for sample, own in zip(samples, scores, strict=True):
        seen = sample.observations
        members = np.ones(len(seen)) if sample.members is None else sample.members
        mean = seen.mean(own) / seen.mean(members)
        scale = len(samples) / seen.mean(members) * np.sqrt(_unbiasing(seen) / _unbiasing(lines))
        value += mean
        errors.append(scale * (own - mean * members))
    return value + np.concatenate(errors)


def in_a_shard(shard: Sample, scores: Floats, value: float) -> Floats:
    """The same for a part of one sample, given the `value` of the whole."""
    if shard.members is None:
        return scores
    assert shard.whole_shares is not None
    share_of_members = shard.whole_shares[0] if shard.population == "control" else 1 - shard.whole_shares[0]
    return value + (scores - value * shard.members) / share_of_members
