"""What the recursion over time asks of its regressions."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.panel import PanelSample

# From targets of shape (known rows, ...), the predictions for all the period's rows.
Smoother = Callable[[Floats], Sequence[Floats]]
# Times a covariate's variance. One that the regression already holds is thereby left out.
_RIDGE = 0.01


class Regressions(Protocol):
    """Regressions within a period, trained on its rows that are `known` and among `rows.training`.

    `examples` are typical targets.
    """

    def before_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        """On the history, with a prediction for each arm."""

    def after_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        """On the history, the treatment and the outcome, with one prediction."""


def with_covariates(smoother: Smoother, covariates: Floats, treated: Floats, known: Bools, weights: Floats) -> Smoother:
    """Adds a line in each column of `covariates` to a smoother of two arms, without factorising it again.

    This is partitioned regression: the targets' residuals are regressed on the covariates' residuals.
    """
    weights = weights[known]
    if not weights.any():
        return smoother
    weights = weights / weights.sum()
    is_treated = treated[known, None] == 1

    def of_own_arm(by_arm: Sequence[Floats]) -> Floats:
        control, other = (each[known].reshape(len(weights), -1) for each in by_arm)
        return np.where(is_treated, other, control)

    unexplained = [covariates - fitted for fitted in smoother(covariates[known].astype(np.float32))]
    own = of_own_arm(unexplained)
    variances = weights @ (covariates[known] - weights @ covariates[known]) ** 2
    gram = (own.T * weights) @ own + np.diag(_RIDGE * variances + 1e-6)
    to_slopes = np.linalg.solve(gram, own.T * weights)

    def extended(targets: Floats) -> list[Floats]:
        predictions = smoother(targets)
        slopes = to_slopes @ (targets.reshape(len(targets), -1) - of_own_arm(predictions))
        for predicted, left in zip(predictions, unexplained, strict=True):
            predicted += (left @ slopes).reshape(predicted.shape)
        return list(predictions)

    return extended
