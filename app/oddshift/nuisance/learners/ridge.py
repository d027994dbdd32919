"""Penalised linear and logistic regression, with each group's penalty chosen by marginal likelihood.

Newton steps on the coefficients alternate with MacKay's update, penalty = effective degrees of freedom / ‖β‖²,
which drives the penalty of a useless group to its ceiling and leaves a strong one almost unpenalised.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.nuisance.learners.design import Design

_MAX_STEPS = 12
_MAX_PENALTY = 1e9
_DORMANT = 20
# Times a column's information: where each of a crowd starts, and the most that it gets.
CROWD_PENALTY = 100
# A Gram matrix serves until the rows' curvatures have moved by this share.
_STALE = 0.05
# Keeps a perfectly separating covariate finite.
_MIN_LOGISTIC_PENALTY = 0.004
# Single-precision sums leave this much noise on the Gram matrix's diagonal.
_GRAM_NOISE = 2e-6


@dataclass(frozen=True)
class Target:
    """What a model is trained on. Continuous `values` are standardised; `weights` sum to the effective size.

    `offset` is added to the margin of a binary target.
    """

    values: Floats
    weights: Floats
    binary: bool
    offset: Floats | None = None

    def __getitem__(self, rows: Selection) -> "Target":
        return Target(
            self.values[rows], self.weights[rows], self.binary, None if self.offset is None else self.offset[rows]
        )

    def log_odds(self, margin: Floats) -> Floats:
        return margin if self.offset is None else margin + self.offset

    def mean(self, margin: Floats) -> Floats:
        return expit(self.log_odds(margin)) if self.binary else margin

    def curvature(self, margin: Floats) -> Floats:
        mean = self.mean(margin)
        return self.weights * np.maximum(mean * (1 - mean), 1e-6) if self.binary else self.weights

    def scores(self, margin: Floats) -> Floats:
        return self.weights * (self.values - self.mean(margin))

    def losses(self, margin: Floats) -> Floats:
        if self.binary:
            margin = self.log_odds(margin)
            return np.log1p(np.exp(-np.abs(margin))) + np.maximum(margin, 0) - self.values * margin
        return (self.values - margin) ** 2 / 2


@dataclass(frozen=True)
class RidgeFit:
    """`penalties` and `freedom` have an entry for each term. `gram` was summed with the row weights `curvature`."""

    coefficients: Floats
    penalties: Floats
    freedom: Floats
    margin: Floats
    gram: Floats
    curvature: Floats
    noise: float


def column_penalties(gram: Floats, penalties: Floats) -> Floats:
    return np.maximum(penalties, _GRAM_NOISE * np.diag(gram) + 1e-9)


def inverse_root(gram: Floats, ridge: Floats) -> Floats:
    """The triangle R for which RᵀR is the inverse of gram + ridge."""
    while True:
        root, failed = lapack.dpotrf(gram + np.diag(ridge), lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        ridge = ridge + 1e-5 * np.abs(np.diag(gram)).max() + 1e-12


def solve(gram: Floats, ridge: Floats, right: Floats, diagonal: int = 0) -> tuple[Floats, Floats]:
    """The solution of (gram + ridge) x = right, and the diagonal of that matrix's inverse.

    The last `diagonal` columns are orthogonal to each other, so they stay out of the cubic-time factorisation.
    """
    dormant = ridge > _DORMANT * np.diag(gram)
    if len(gram) > 150 and dormant.sum() > 30:
        # So do columns shrunk almost to nothing, which barely interact.
        active = np.flatnonzero(~dormant)
        solution, variances = np.zeros(len(gram)), 1 / (np.diag(gram) + ridge)
        diagonal = int(np.count_nonzero(active >= len(gram) - diagonal))
        solution[active], variances[active] = solve(gram[active][:, active], ridge[active], right[active], diagonal)
        solution[dormant] = ((right - gram @ solution) * variances)[dormant]
        return solution, variances
    if diagonal < 30:
        root = inverse_root(gram, ridge)
        return (root @ right) @ root, np.einsum("ij,ij->j", root, root)
    head, tail = slice(-diagonal), slice(-diagonal, None)
    inverse = 1 / (np.diag(gram) + ridge)[tail]
    leaning = gram[head, tail] * inverse
    root = inverse_root(gram[head, head] - leaning @ gram[tail, head], ridge[head])
    solution = (root @ (right[head] - leaning @ right[tail])) @ root
    variances = np.append(np.square(root).sum(axis=0), inverse + np.square(root @ leaning).sum(axis=0))
    return np.append(solution, inverse * right[tail] - solution @ leaning), variances


def _is_stale(curvature: Floats, now: Floats) -> bool:
    return bool(np.abs(now - curvature).sum() > _STALE * now.sum())


def _pooled_penalties(squares: Floats, information: Floats) -> Floats:
    """For a crowd of single columns, from their squared z-scores before shrinkage.

    Tuned one by one, a third of the idle ones would stay in. So only those that stand out of the crowd are, and the
    rest share the penalty that their mean square calls for.
    """
    stands_out = squares > 2 * np.log(len(squares) + 1)
    shared = squares[~stands_out].mean() if not stands_out.all() else 1.0
    return information / np.maximum(np.where(stands_out, squares, shared) - 1, 1 / CROWD_PENALTY)


def fit_ridge(
    design: Design,
    target: Target,
    penalties: Floats,
    start: Floats,
    tuned: np.ndarray,
    inflation: Floats,
    earlier: tuple[Design, RidgeFit] | None = None,
    exact: bool = False,
    crowds: Sequence[Ints] = (),
) -> RidgeFit:
    """`penalties` start each term off, and stay where `tuned` is false. `inflation` multiplies a term's noise.

    Unless `exact`, it stops once a step is small beside the sampling noise. `crowds` are terms tuned together.
    """
    coefficients, margin, groups, size = start, design.predict(start), design.groups, target.weights.sum()
    floor = inflation * (_MIN_LOGISTIC_PENALTY if target.binary else 1e-9)
    curvature = target.curvature(margin)
    if earlier is None or _is_stale(earlier[1].curvature, curvature):
        gram = design.gram(curvature)
    else:
        curvature = earlier[1].curvature
        gram = design.extended_gram(earlier[0], earlier[1].gram, curvature)
    for iteration in range(_MAX_STEPS):
        mean = target.mean(margin)
        if (
            target.binary
            and iteration
            and (_is_stale(curvature, now := target.curvature(margin)) or exact or iteration > 2)
        ):
            curvature, gram = now, design.gram(now)
        residual = target.values - mean
        gradient = design.correlate(target.weights * residual)
        squares = float(target.weights @ residual**2)
        freedom = np.full(len(penalties), np.inf)

        # The likelihood is held quadratic while the penalties move, so these rounds never touch the rows.
        for remaining in range((3 if target.binary else 6) - 2 * (len(gram) - design.diagonal > 300), -1, -1):
            ridge = column_penalties(gram, penalties[groups])
            step, variances = solve(gram, ridge, gradient - ridge * coefficients, design.diagonal)
            before, freedom = freedom, np.bincount(groups, (1 - ridge * variances).clip(1e-12, 1), len(penalties))
            left = max(squares - 2 * step @ gradient + step @ gram @ step, 1e-9 * size)
            noise = 1.0 if target.binary else left / max(size - freedom.sum(), 1.0)
            if not remaining or not tuned.any() or np.all(np.abs(freedom - before) < 0.02 + 0.01 * freedom):
                break
            norms = np.bincount(groups, (coefficients + step) ** 2, len(penalties)) + 1e-30
            penalties = np.where(tuned, (noise * inflation * freedom / norms).clip(floor, _MAX_PENALTY), penalties)
            for crowd in crowds:
                posterior = np.bincount(groups, variances, len(penalties))[crowd]
                squares_of_z = norms[crowd] / (freedom[crowd] * posterior * noise * inflation[crowd])
                pooled = _pooled_penalties(squares_of_z, freedom[crowd] / posterior)
                penalties[crowd] = pooled.clip(floor[crowd], _MAX_PENALTY)

        change = design.predict(step)
        length = _step_length(target, margin, change, coefficients, step, ridge) if target.binary else 1.0
        coefficients, margin = coefficients + length * step, margin + length * change
        if step @ gram @ step < noise * (1e-6 if exact else 0.1 * freedom.sum()):
            break
    return RidgeFit(coefficients, penalties, freedom.astype(float), margin, gram, curvature, float(noise))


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
