"""Cross-fitting: models trained without some folds predict the rows of those folds."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Nuisances, Observations
from oddshift.nuisance.fold_model import (
    MIN_OBSERVED,
    FoldModel,
    Predictions,
    mean_propensity,
    predict,
    train,
    train_beside,
)
from oddshift.nuisance.model_error import finish_predictions
from oddshift.nuisance.study import Study

__all__ = [
    "MIN_OBSERVED",
    "FoldModel",
    "Study",
    "as_nuisances",
    "assemble",
    "cross_fit",
    "finish_predictions",
    "fit_without",
    "fold_pairs",
    "held_out_chance",
    "mean_propensity",
    "nested_nuisances",
    "predict",
    "settle",
    "train",
]

# The name under which it was released.
settle = finish_predictions


def fit_without(
    study: Study, folds: Ints, left_out: tuple[int, ...], repeat: int, beside: FoldModel | None = None
) -> tuple[FoldModel, Floats]:
    """Trains without the folds `left_out` and predicts them. With a single fold, it trains on everything.

    `beside` has the models of another outcome, just trained on the same rows, whose propensity is kept.
    """
    held = np.isin(folds, left_out)
    seed = int(np.random.SeedSequence([study.seed, repeat, len(left_out), *left_out]).generate_state(1)[0] >> 1)
    rows = np.flatnonzero(held if held.all() else ~held)
    model = train(study, rows, seed) if beside is None else train_beside(beside, study, rows, seed)
    return model, predict(study, model, np.flatnonzero(held))


def held_out_chance(study: Study, folds: Ints, fold: int, repeat: int) -> Floats:
    """One fold's chances of a yes/no event, such as dropping out, that stands in the study as its treatment."""
    _, predictions = fit_without(study, folds, (fold,), repeat)
    return Predictions.within(predictions).propensities[0]


def as_nuisances(predictions: Floats, observations: Observations, others_missing: bool = False) -> Nuisances:
    """From `Predictions` with an axis for the repeats. `others_missing` says that outcomes are, beyond these rows."""
    found, is_any_missing = Predictions.within(predictions), others_missing or np.isnan(observations.outcome).any()
    return Nuisances.of_arms(found.propensities, found.means, found.observed if is_any_missing else None)


def assemble(
    folds: Ints, part: Callable[[int, int], Floats], observations: Observations, others_missing: bool = False
) -> Nuisances:
    """Puts each `part(repeat, fold)` in its rows' places. `folds` has shape (repeats, rows)."""
    predictions = np.empty((2 * observations.arms, *folds.shape))
    for repeat, assigned in enumerate(folds):
        for fold in range(int(assigned.max()) + 1):
            predictions[:, repeat, assigned == fold] = part(repeat, fold)
    return as_nuisances(predictions, observations, others_missing)


def cross_fit(study: Study, count: int = 5, repeats: int = 1) -> tuple[Ints, Nuisances]:
    """The folds and the out-of-fold predictions, computed here and now."""
    study, models = study.grouped(), []
    folds = study.folds(count, repeats)

    def part(repeat: int, fold: int) -> Floats:
        model, predictions = fit_without(study, folds[repeat], (fold,), repeat)
        models.append(model)
        return predictions

    nuisances = assemble(folds, part, study.observations)
    return folds, finish_predictions(study, models, nuisances, folds)


def fold_pairs(folds: Ints) -> list[tuple[int, ...]]:
    return list(combinations(range(int(folds.max()) + 1), 2))


def nested_nuisances(
    folds: Ints, outer: int, pair: Callable[[tuple[int, ...]], Floats], observations: Observations
) -> Nuisances:
    """Out-of-fold predictions for the rows outside fold `outer`, from models that never saw that fold.

    `pair((j, k))` gives the predictions for folds j and k of the model trained without both.
    """
    inner = folds[folds != outer]
    predictions = np.empty((2 * observations.arms, 1, len(inner)))
    for left_out in fold_pairs(folds):
        if outer in left_out:
            other = sum(left_out) - outer
            predictions[:, 0, inner == other] = pair(left_out)[:, folds[np.isin(folds, left_out)] == other]
    return as_nuisances(predictions, observations)
