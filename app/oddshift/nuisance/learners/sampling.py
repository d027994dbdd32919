"""Weights and subsamples of the training rows."""

import numpy as np

from oddshift.estimation.columns import Floats, Ints


def effective_weights(weights: Floats) -> Floats:
    """Scaled to sum to Kish's effective sample size, so that penalties see how much information there is."""
    return weights * (weights.sum() / (weights @ weights))


def balanced_subsample(strata: Ints, size: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """About `size` rows in which a small stratum is kept whole, and the weights that restore the proportions."""
    counts = np.bincount(strata)
    chance = np.minimum(1, np.maximum(size / len(strata), min(0.1, 0.4 / len(counts)) * size / np.maximum(counts, 1)))
    rows = np.flatnonzero(random.random(len(strata)) < chance[strata])
    return rows, 1 / chance[strata[rows]]


def selection_rows(rows: int) -> int:
    """How many of the training rows are searched for structure."""
    return min(rows, max(20_000, rows // 8))
