"""Weights and subsamples of the training rows."""

import numpy as np

from oddshift.estimation.columns import Floats, Ints

# Tuned: a small stratum gets up to this share of a subsample, and all of them together up to this one.
_SMALL_STRATUM, _SMALL_STRATA = 0.1, 0.4
# Budget: terms are searched for on this many rows, or on one row in this many if that is more.
_SEARCHED_ROWS, _SEARCHED_ONE_IN = 20_000, 8


def effective_weights(weights: Floats) -> Floats:
    """Scaled to sum to Kish's effective sample size, so that penalties see how much information there is."""
    return weights * (weights.sum() / (weights @ weights))


def balanced_subsample(strata: Ints, size: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """About `size` rows in which a small stratum is kept whole, and the weights that restore the proportions."""
    counts = np.bincount(strata)
    least_rows = min(_SMALL_STRATUM, _SMALL_STRATA / len(counts)) * size
    chance = np.minimum(1, np.maximum(size / len(strata), least_rows / np.maximum(counts, 1)))
    rows = np.flatnonzero(random.random(len(strata)) < chance[strata])
    return rows, 1 / chance[strata[rows]]


def selection_rows(rows: int) -> int:
    """How many of the training rows are searched for structure."""
    return min(rows, max(_SEARCHED_ROWS, rows // _SEARCHED_ONE_IN))
