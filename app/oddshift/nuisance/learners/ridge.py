"""Penalised linear and logistic regression, with each group's penalty chosen by marginal likelihood.

Newton steps on the coefficients alternate with MacKay's update, penalty = effective degrees of freedom / ‖β‖²,
which drives the penalty of a useless group to its ceiling and leaves a strong one almost unpenalised.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.terms import Design

_MAX_STEPS = 12
_MAX_PENALTY = 1e9
_DORMANT = 20
# Keeps a perfectly separating covariate finite.
_MIN_LOGISTIC_PENALTY = 0.004
# Single-precision sums leave this much noise on the Gram matrix's diagonal.
_GRAM_NOISE = 2e-6


@dataclass(frozen=True)
class Target:
    """What a model is trained on. Continuous `values` are standardised; `weights` sum to the effective size."""

    values: Floats
    weights: Floats
    binary: bool

    def __getitem__(self, rows: np.ndarray) -> "Target":
        return Target(self.values[rows], self.weights[rows], self.binary)

    def mean(self, margin: Floats) -> Floats:
        return expit(margin) if self.binary else margin

    def losses(self, margin: Floats) -> Floats:
        if self.binary:
            return np.log1p(np.exp(-np.abs(margin))) + np.maximum(margin, 0) - self.values * margin
        return (self.values - margin) ** 2 / 2


@dataclass(frozen=True)
class RidgeFit:
    coefficients: Floats
    penalties: Floats
    freedom: Floats
    margin: Floats


def _solve(gram: Floats, ridge: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The solution of (gram + ridge) x = right, and the diagonal of that matrix's inverse."""
    dormant = ridge > _DORMANT * np.diag(gram)
    if len(gram) > 150 and dormant.sum() > 30:
        # Columns shrunk almost to nothing barely interact, so they stay out of the cubic-time factorisation.
        active = ~dormant
        solution, variances = np.zeros(len(gram)), 1 / (np.diag(gram) + ridge)
        solution[active], variances[active] = _solve(gram[np.ix_(active, active)], ridge[active], right[active])
        solution[dormant] = ((right - gram @ solution) * variances)[dormant]
        return solution, variances
    while True:
        root, failed = lapack.dpotrf(gram + np.diag(ridge), lower=True)
        if not failed:
            break
        ridge = ridge + 1e-5 * np.diag(gram).max()
    inverse_root = lapack.dtrtri(root, lower=True)[0]
    return (inverse_root @ right) @ inverse_root, np.einsum("ij,ij->j", inverse_root, inverse_root)


def fit_ridge(
    design: Design, target: Target, groups: Ints, penalties: Floats, start: Floats, tuned: np.ndarray
) -> RidgeFit:
    """`groups` gives each column's group; `penalties` start each group off, and stay where `tuned` is false."""
    coefficients, margin = start, design.predict(start)
    size = target.weights.sum()
    gram = None
    for _ in range(_MAX_STEPS):
        mean = target.mean(margin)
        if target.binary:
            gram = design.gram(target.weights * np.maximum(mean * (1 - mean), 1e-6))
        elif gram is None:
            gram = design.gram(target.weights)
        residual = target.values - mean
        gradient = design.correlate(target.weights * residual)
        squares = float(target.weights @ residual**2)
        least = _GRAM_NOISE * np.diag(gram) + 1e-9
        floor = _MIN_LOGISTIC_PENALTY if target.binary else 1e-9

        # The likelihood is held quadratic while the penalties move, so these rounds never touch the rows.
        for remaining in range((3 if target.binary else 6) - 2 * (len(gram) > 500), -1, -1):
            ridge = np.maximum(penalties[groups], least)
            step, variances = _solve(gram, ridge, gradient - ridge * coefficients)
            freedom = np.bincount(groups, np.clip(1 - ridge * variances, 1e-12, 1), len(penalties))
            left = max(squares - 2 * step @ gradient + step @ gram @ step, 1e-9 * size)
            noise = 1.0 if target.binary else left / max(size - freedom.sum(), 1.0)
            if remaining:
                norms = np.bincount(groups, (coefficients + step) ** 2, len(penalties)) + 1e-30
                penalties = np.where(tuned, np.clip(noise * freedom / norms, floor, _MAX_PENALTY), penalties)

        change = design.predict(step)
        length = _step_length(target, margin, change, coefficients, step, ridge) if target.binary else 1.0
        coefficients, margin = coefficients + length * step, margin + length * change
        # The step is measured in standard errors, so this stops once it is small beside the sampling noise.
        if step @ gram @ step < noise * (0.05 * freedom.sum() if tuned.any() else 1e-6):
            break
    return RidgeFit(coefficients, penalties, freedom.astype(float), margin)


def _step_length(
    target: Target, margin: Floats, change: Floats, coefficients: Floats, step: Floats, ridge: Floats
) -> float:
    if np.abs(change).max() < 1:
        return 1.0

    def objective(length: float) -> float:
        loss = target.weights @ target.losses(margin + length * change)
        return float(loss + ridge @ (coefficients + length * step) ** 2 / 2)

    before = objective(0.0)
    return next((0.5**halvings for halvings in range(20) if objective(0.5**halvings) <= before), 0.0)
