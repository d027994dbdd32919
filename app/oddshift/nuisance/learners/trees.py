"""Boosted trees and random forests, both through XGBoost so that they are stored in its own format.

XGBoost is imported where it is used: it takes a second, and a process that trains nothing may never need it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.encoding import Encoded
from oddshift.nuisance.learners.numerics import SMALL
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.settings import Boosting, Forest

if TYPE_CHECKING:
    from xgboost import Booster, DMatrix

# Budget: the rows held back to stop early, as a share and at most.
_VALIDATION_SHARE, _MAX_VALIDATION_ROWS = 0.2, 50_000
# Guard: the fewest rows to hold back, and to train on.
_LEAST_HELD, _LEAST_TRAINED = 5, 20
# Budget: bins for boosting and for a forest, and the rows from which their edges are found.
_BOOSTING_BINS, _FOREST_BINS, _SKETCHED_ROWS = 256, 64, 5000
# Budget: rounds between looks at the held-back rows. Boosting stops after two looks, and this share of the rounds so
# far, that have not lowered the loss by this share.
_STRIDE, _PATIENCE, _LEAST_GAIN = 4, 0.25, 1e-4
# One thread per model: sums then run in one order, and the numbers do not depend on the machine's cores.
_COMMON: dict[str, Any] = {"tree_method": "hist", "nthread": 1, "verbosity": 0, "max_cat_to_onehot": 8}


@dataclass(frozen=True)
class TreeModel:
    """A correction to a margin. `booster` is XGBoost's binary JSON."""

    booster: bytes
    trees: int

    @cached_property
    def loaded(self) -> "Booster":
        import xgboost

        return xgboost.Booster({"nthread": 1}, model_file=bytearray(self.booster))

    def margin(self, data: Encoded, treated: Floats | None) -> Floats:
        zero = np.zeros(len(data), dtype=np.float32)
        features = tree_features(data, treated)
        return self.loaded.inplace_predict(features, predict_type="margin", base_margin=zero).astype(float)


def tree_features(data: Encoded, treated: Floats | None) -> Floats:
    arm = np.zeros(len(data)) if treated is None else treated
    return np.ascontiguousarray(np.vstack([data.standard, arm, data.codes], dtype=np.float32, casting="unsafe").T)


def _matrix(data: Encoded, features: Floats, target: Target, margin: Floats, bins: int) -> "DMatrix":
    import xgboost

    types = ["q"] * (len(data.standard) + 1) + ["c"] * len(data.codes)
    options: dict[str, Any] = {"feature_types": types, "enable_categorical": True, "nthread": 1, "max_bin": bins}
    # Sketching the bin edges is most of the cost of a short run, and a few thousand rows place them as well.
    step = len(features) // _SKETCHED_ROWS if not len(data.codes) else 0
    reference = xgboost.QuantileDMatrix(features[::step], **options) if step > 1 else None
    weights = target.weights / target.weights.mean()
    return xgboost.QuantileDMatrix(
        features, target.values, weight=weights, base_margin=margin, ref=reference, **options
    )


def _stored(booster: "Booster", trees: int) -> TreeModel:
    return TreeModel(bytes(booster.save_raw("ubj")), trees)


def _validation_rows(rows: int, clusters: Ints | None, random: np.random.Generator) -> np.ndarray:
    share = min(_VALIDATION_SHARE, _MAX_VALIDATION_ROWS / rows)
    units = np.arange(rows) if clusters is None else np.unique(clusters, return_inverse=True)[1]
    count = int(units.max()) + 1
    return (random.permutation(count) < round(share * count))[units]


def fit_boosting(
    data: Encoded,
    treated: Floats | None,
    target: Target,
    margin: Floats,
    clusters: Ints | None,
    settings: Boosting,
    seed: int,
    min_z: float | None = None,
) -> TreeModel | None:
    """Boosts from `margin`. None where no round helps the validation rows (by `min_z` standard errors, if given)."""
    import xgboost

    parameters = _COMMON | {
        "objective": "binary:logistic" if target.binary else "reg:squarederror",
        "base_score": 0.5,
        "max_depth": settings.max_depth,
        "eta": settings.learning_rate,
        "min_child_weight": settings.min_child_weight,
        "subsample": settings.subsample,
        "max_bin": _BOOSTING_BINS,
        "seed": seed,
    }
    features = tree_features(data, treated)
    if not settings.early_stopping:
        booster = xgboost.train(
            parameters, _matrix(data, features, target, margin, _BOOSTING_BINS), settings.n_estimators
        )
        return _stored(booster, settings.n_estimators)

    held = _validation_rows(len(data), clusters, np.random.default_rng(seed))
    if held.sum() < _LEAST_HELD or (~held).sum() < _LEAST_TRAINED:
        return None
    training = _matrix(data, features[~held], target[~held], margin[~held], _BOOSTING_BINS)
    booster = xgboost.Booster(parameters, [training])
    checked, checked_features = target[held], features[held]
    current = margin[held].astype(np.float32)
    start = best = checked.losses(current)
    best_rounds = rounds = 0
    while rounds < min(settings.n_estimators, best_rounds + max(2 * _STRIDE, int(_PATIENCE * best_rounds))):
        previous, rounds = rounds, min(rounds + _STRIDE, settings.n_estimators)
        for iteration in range(previous, rounds):
            booster.update(training, iteration)
        current = booster.inplace_predict(
            checked_features, iteration_range=(previous, rounds), predict_type="margin", base_margin=current
        )
        losses = checked.losses(current)
        if checked.weights @ losses < (1 - _LEAST_GAIN) * (checked.weights @ best):
            best, best_rounds = losses, rounds
    gains = checked.weights * (start - best)
    if clusters is not None:
        gains = np.bincount(np.unique(clusters[held], return_inverse=True)[1], gains).astype(float)
    if not best_rounds or (min_z is not None and gains.sum() < min_z * gains.std() * np.sqrt(len(gains))):
        return None
    return _stored(booster[:best_rounds], best_rounds)


def fit_forest(data: Encoded, target: Target, margin: Floats, settings: Forest, seed: int) -> TreeModel:
    """A regression forest. For a 0/1 target its leaves are proportions, as in a probability forest."""
    import xgboost

    parameters = _COMMON | {
        "objective": "reg:squarederror",
        "base_score": 0.5,
        "num_parallel_tree": settings.n_estimators,
        "max_depth": settings.max_depth,
        "min_child_weight": settings.min_leaf_rows,
        "subsample": settings.subsample,
        "colsample_bynode": settings.feature_share,
        "eta": 1.0,
        "lambda": SMALL,
        "max_bin": _FOREST_BINS,
        "seed": seed,
    }
    booster = xgboost.train(parameters, _matrix(data, tree_features(data, None), target, margin, _FOREST_BINS), 1)
    return _stored(booster, settings.n_estimators)
