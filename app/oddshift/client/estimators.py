"""Trains one copy of a user's scikit-learn-style estimator, and predicts from it."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from sklearn.base import clone

from oddshift.client.features import Features

# From covariates to predictions, of shape (rows,) for an outcome and (rows, arms) for a propensity.
Predictor = Callable[[pl.DataFrame], np.ndarray]


def arms_of(arm: pl.Series) -> list[str]:
    """The levels of the inputs' `arm`, the reference first."""
    assert isinstance(arm.dtype, pl.Enum)
    return arm.dtype.categories.to_list()


def _weight_argument(estimator: Any) -> str:
    if hasattr(estimator, "steps"):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_argument(last)}"
    parameters = inspect.signature(estimator.fit).parameters
    if "sample_weight" in parameters:
        return "sample_weight"
    passes_on = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if passes_on and hasattr(estimator, "estimator"):
        # A search over settings hands its arguments to the estimator inside it.
        return _weight_argument(estimator.estimator)
    if passes_on and getattr(estimator, "regressor", None) is not None:
        return _weight_argument(estimator.regressor)
    if passes_on:
        return "sample_weight"
    raise TypeError(f"The study has weights, and {type(estimator).__name__}.fit takes no sample_weight")


def _fit_arguments(estimator: Any, rows: pl.DataFrame) -> dict[str, np.ndarray]:
    arguments = {}
    if "weight" in rows.columns:
        arguments[_weight_argument(estimator)] = rows["weight"].to_numpy()
    splits_by_group = "Group" in type(getattr(estimator, "cv", None)).__name__
    if splits_by_group:
        arguments["groups"] = rows["cluster" if "cluster" in rows.columns else "row"].to_numpy()
    return arguments


def _trained(estimator: Any, rows: pl.DataFrame, covariates: pl.DataFrame, target: np.ndarray) -> tuple[Any, Features]:
    features, copy = Features.of(estimator, covariates), clone(estimator, safe=False)
    copy.fit(features(covariates), target, **_fit_arguments(estimator, rows))
    return copy, features


def _chances(
    estimator: Any, rows: pl.DataFrame, covariates: pl.DataFrame, classes: np.ndarray, count: int
) -> Predictor:
    """Of each of `count` classes. One that no training row has gets none."""
    # Some libraries insist on classes that are numbered from 0 with no gap.
    present, numbered = np.unique(classes, return_inverse=True)
    trained = _trained(estimator, rows, covariates, numbered) if len(present) > 1 else None

    def predict(new: pl.DataFrame) -> np.ndarray:
        chances = np.zeros((len(new), count))
        found = np.asarray(trained[0].predict_proba(trained[1](new))) if trained else np.ones((len(new), 1))
        if found.shape != (len(new), len(present)):
            raise TypeError(f"{type(estimator).__name__}.predict_proba must give a column for each class")
        chances[:, present] = found
        return chances

    return predict


def train_propensity(estimator: Any, rows: pl.DataFrame, covariates: pl.DataFrame) -> Predictor:
    """`rows` are lines of the server's inputs, and `covariates` theirs."""
    if not hasattr(estimator, "predict_proba"):
        raise TypeError(f"propensity_model needs predict_proba, which {type(estimator).__name__} lacks")
    arm = rows["arm"]
    return _chances(estimator, rows, covariates, arm.to_physical().to_numpy(), len(arms_of(arm)))


def train_outcome(estimator: Any, rows: pl.DataFrame, covariates: pl.DataFrame) -> Predictor:
    """The mean outcome: a regressor's prediction, or a classifier's chance of 1."""
    outcome, name = rows["outcome"].to_numpy(), type(estimator).__name__
    if hasattr(estimator, "predict_proba"):
        if not np.isin(outcome, (0, 1)).all():
            raise TypeError(f"outcome_model is the classifier {name}, but the outcome is not 0 or 1. Use a regressor")
        chances = _chances(estimator, rows, covariates, outcome.astype(int), 2)
        return lambda new: chances(new)[:, 1]
    trained, features = _trained(estimator, rows, covariates, outcome)
    if hasattr(trained, "classes_"):
        raise TypeError(f"outcome_model is the classifier {name}, which gives no probabilities")
    return lambda new: np.ravel(trained.predict(features(new)))
