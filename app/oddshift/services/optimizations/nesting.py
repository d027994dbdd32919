"""The models behind a held-out value, each trained without two folds."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.learning.holdout import Nesting
from oddshift.nuisance.crossfit import (
    FoldModel,
    Study,
    assemble,
    finish_predictions,
    fit_without,
    fold_pairs,
    nested_nuisances,
)
from oddshift.nuisance.folds import assign_folds, by_order_of_rows, units_for_folds
from oddshift.services.fits.opened import OpenFit, refittable
from oddshift.services.fits.task import Task

# Holding out one fold and cross-fitting within the rest takes three.
MIN_NESTED_FOLDS = 3


def nested_fold_count(opened: OpenFit) -> int:
    if opened.fit.folds >= MIN_NESTED_FOLDS:
        return opened.fit.folds
    return min(5, units_for_folds(opened.fitted.sample.observations))


def _fresh_folds(opened: OpenFit, count: int) -> Ints:
    """Dealt as the fit's own would have been, and always alike, since models that were trained on them are kept."""
    seen = opened.as_dealt
    if opened.files.format_version() >= 3:
        seen = by_order_of_rows(seen)
    return assign_folds(seen, count, opened.fit.seed, 0)


def load_nesting(task: Task, opened: OpenFit, trained: Callable[[float], None]) -> Nesting:
    """Trains the models that leave out two folds, unless an earlier search on this fit has stored them."""
    fitted, files, count = opened.fitted, opened.files, nested_fold_count(opened)
    seen, own_folds = fitted.sample.observations, count == opened.fit.folds
    study = cache(lambda: refittable(opened).study_to_refit(opened.fit.covariates))
    folds = fitted.folds[0] if own_folds else _fresh_folds(opened, count)
    singles: list[tuple[int, ...]] = [] if own_folds else [(count, fold) for fold in range(count)]

    def train(study: Study, key: tuple[int, ...]) -> tuple[FoldModel, Floats]:
        return fit_without(study, folds, key[1:], 0)

    remaining = files.unsaved_nested([*((count, *pair) for pair in fold_pairs(folds)), *singles])
    results = task.map(partial(train, study()), remaining) if remaining else ()
    for done, (key, (model, predictions)) in enumerate(results, 1):
        if key in singles:
            files.save_nested_model(key, model)
        files.save_nested(key, predictions)
        trained(done / len(remaining))
    trained(1)

    def load(left_out: tuple[int, ...]) -> np.ndarray:
        return files.load_nested((count, *left_out))

    scoring = fitted.sample.nuisances.first_repeat()
    if not own_folds:
        scoring, models = assemble(folds[None], lambda _, fold: load((fold,)), seen), files.load_nested_models(singles)
        scoring = finish_predictions(study(), models, scoring, folds[None]) if models else scoring
    return Nesting(folds, scoring, lambda outer: nested_nuisances(folds, outer, load, seen[folds != outer]))
