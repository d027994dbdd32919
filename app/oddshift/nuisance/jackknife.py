"""What the folds' models show of their own error.

Each was trained without a different part of the rows, so their spread is a jackknife.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.nuisance.fold_model import FoldModel, Predictions, predict
from oddshift.nuisance.study import Study

# Budget: how many predictions are made, over all the models.
_PREDICTIONS = 40_000
# Tuned: a jackknife's factor is folds − 1 for a smooth estimator. For one that selects its terms, it is about this
# many times the root of that.
_SELECTING = 1.75
# Guard: keeps the log odds finite.
_LEAST_CHANCE = 1e-4


@dataclass(frozen=True)
class Jackknife:
    """An entry for each arm against the rest. Each is a mean that gives most weight to rows whose arm is uncertain.

    The first three are of the errors: the variances of the log odds and of the outcome model, and their covariance.
    `found_correlation` is between the two predictions themselves: it is the confounding that the models have found.
    """

    logit_variance: Floats
    outcome_variance: Floats
    covariance: Floats
    found_correlation: Floats


def _correlation(one: Floats, other: Floats, weights: Floats) -> float:
    if not weights.sum():
        return 0.0
    one, other = (values - np.average(values, weights=weights) for values in (one, other))
    spread = np.sqrt((weights @ one**2) * (weights @ other**2))
    return float(weights @ (one * other) / spread) if spread else 0.0


def jackknife(study: Study, models: Sequence[FoldModel]) -> Jackknife:
    """`models` are those of one repeat."""
    count, seen = len(models), study.observations
    rows = np.arange(len(seen))
    if len(rows) * count > _PREDICTIONS:
        rows = np.sort(np.random.default_rng(0).choice(len(rows), _PREDICTIONS // count, replace=False))
    shares = seen[rows].shares
    predicted = Predictions.within(np.stack([predict(study, model, rows) for model in models], axis=1))
    chances = with_reference(predicted.propensities)
    usual_chances = chances.mean(axis=1, keepdims=True)
    outcome = (usual_chances * predicted.means).sum(axis=0)
    outcome_error = outcome - outcome.mean(axis=0)
    # With the same mix of arms for everyone, it follows the propensity only through the covariates.
    prognosis = seen.arm_shares @ predicted.means.mean(axis=1)
    factor = min(1, _SELECTING / np.sqrt(count - 1))

    def spread(products: Floats, scale: Floats) -> float:
        return float(factor * (shares @ products.sum(axis=0)) / (shares @ scale or 1))

    def of_arm(chance: Floats) -> tuple[float, ...]:
        usual = chance.mean(axis=0)
        error, slope = chance - usual, usual * (1 - usual)
        log_odds = logit(usual.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))
        return (
            spread(error**2, slope**2),
            spread(outcome_error**2 * slope, slope),
            spread(error * outcome_error, slope),
            _correlation(log_odds, prognosis, shares * np.maximum(slope, 0)),
        )

    return Jackknife(*np.array([of_arm(chance) for chance in chances]).T)
