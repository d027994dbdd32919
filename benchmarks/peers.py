"""DoubleML, the peer to beat and to agree with. Needs `make peers`, and that environment's Python."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from doubleml import DoubleMLData, DoubleMLIRM
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from xgboost import XGBClassifier, XGBRegressor

from benchmarks.designs import overlap
from benchmarks.harness import print_header, print_row, run_studies
from oddshift.client import OddshiftWarning, connect

TOLERANCE = 1e-6


def default_learners(library: str, is_binary: bool = False, **settings: Any) -> tuple[Any, Any]:
    """The models of the outcome and of the propensity, with the library's own defaults."""
    if library == "XGBoost":
        return (XGBClassifier if is_binary else XGBRegressor)(**settings), XGBClassifier(**settings)
    settings["verbose"] = -1
    return (LGBMClassifier if is_binary else LGBMRegressor)(**settings), LGBMClassifier(**settings)


def _by_doubleml(table: pd.DataFrame, covariates: list[str], models: tuple[Any, Any], folds: np.ndarray) -> Any:
    model = DoubleMLIRM(DoubleMLData(table, "y", "a", covariates), *models, draw_sample_splitting=False)
    model.set_sample_splitting([(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)])
    return model.fit()


def agreement(arguments: Namespace) -> None:
    """With the same folds and models, treat-all minus treat-none is DoubleML's average treatment effect."""
    random = np.random.default_rng(arguments.first_seed)
    population = overlap(3000, random)
    seen, covariates = population.observe(random).observations, list(population.frame)
    table = pd.DataFrame({**population.frame, "a": seen.treated, "y": seen.outcome})
    forest = {"n_estimators": 50, "min_samples_leaf": 5, "random_state": 0}
    pairs = {
        "linear and logistic regression": (LinearRegression(), LogisticRegression()),
        "random forests": (RandomForestRegressor(**forest), RandomForestClassifier(**forest)),
        "LightGBM": default_learners("LightGBM"),
    }
    everyone, nobody = ({"type": "static", "treat": treat} for treat in (True, False))

    print_header("models", "Oddshift", "DoubleML", "gap in the estimates", "gap in the standard errors")
    with connect() as client, warnings.catch_warnings(action="ignore", category=OddshiftWarning):
        dataset = client.upload(table)
        for name, models in pairs.items():
            own = dict(zip(("outcome_model", "propensity_model"), models, strict=True))
            fit = dataset.fit(treatment="a", outcome="y", covariates=covariates, **own)
            ours = fit.evaluate(policies=[everyone], baseline=nobody).results[0].difference
            theirs = _by_doubleml(table, covariates, models, fit.nuisances()["fold"].to_numpy())
            gaps = abs(ours.estimate - theirs.coef[0]), abs(ours.std_error - theirs.se[0])
            print_row([name, ours.estimate, theirs.coef[0], *(f"{gap:.1e}" for gap in gaps)])
            assert max(gaps) < TOLERANCE


if __name__ == "__main__":
    run_studies(__doc__, agreement)
