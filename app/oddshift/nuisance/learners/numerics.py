"""Linear algebra and small statistical formulas that the learners share."""

import numpy as np
from scipy.linalg import lapack

from oddshift.estimation.columns import Floats

# Guard: added to a denominator that may be zero.
TINY = 1e-12
# Guard: added to a variance or a curvature that may be zero, on a scale where they are about 1.
SMALL = 1e-6
# Guard: the share of the largest diagonal entry that is added, each time that a factorisation fails.
_JITTER = 1e-5
# Budget: a column whose penalty is this many times its information barely interacts with the rest.
_DORMANT = 20
# Budget: such columns, or orthogonal ones, are set aside if there are this many, the former among this many in all.
_WORTH_SETTING_ASIDE, _LARGE_SYSTEM = 30, 150


def inverse_root(gram: Floats, ridge: Floats) -> Floats:
    """The triangle R for which RᵀR is the inverse of gram + ridge."""
    while True:
        root, failed = lapack.dpotrf(gram + np.diag(ridge), lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        ridge = ridge + _JITTER * np.abs(np.diag(gram)).max() + TINY


def _solve_with_orthogonal_tail(gram: Floats, ridge: Floats, right: Floats, diagonal: int) -> tuple[Floats, Floats]:
    """By the Schur complement of the last columns."""
    head, tail = slice(-diagonal), slice(-diagonal, None)
    inverse = 1 / (np.diag(gram) + ridge)[tail]
    leaning = gram[head, tail] * inverse
    root = inverse_root(gram[head, head] - leaning @ gram[tail, head], ridge[head])
    solution = (root @ (right[head] - leaning @ right[tail])) @ root
    variances = np.append(np.square(root).sum(axis=0), inverse + np.square(root @ leaning).sum(axis=0))
    return np.append(solution, inverse * right[tail] - solution @ leaning), variances


def solve(gram: Floats, ridge: Floats, right: Floats, diagonal: int = 0) -> tuple[Floats, Floats]:
    """The solution of (gram + ridge) x = right, and the diagonal of that matrix's inverse.

    The last `diagonal` columns are orthogonal to each other, so they stay out of the cubic-time factorisation. So do
    columns that are shrunk almost to nothing.
    """
    dormant = ridge > _DORMANT * np.diag(gram)
    if len(gram) > _LARGE_SYSTEM and dormant.sum() > _WORTH_SETTING_ASIDE:
        active = np.flatnonzero(~dormant)
        solution, variances = np.zeros(len(gram)), 1 / (np.diag(gram) + ridge)
        diagonal = int(np.count_nonzero(active >= len(gram) - diagonal))
        solution[active], variances[active] = solve(gram[active][:, active], ridge[active], right[active], diagonal)
        solution[dormant] = ((right - gram @ solution) * variances)[dormant]
        return solution, variances
    if diagonal >= _WORTH_SETTING_ASIDE:
        return _solve_with_orthogonal_tail(gram, ridge, right, diagonal)
    root = inverse_root(gram, ridge)
    return (root @ right) @ root, np.einsum("ij,ij->j", root, root)


def whitening(points: Floats, floor: float) -> Floats:
    """The matrix that makes (dimensions, rows) uncorrelated with variance 1. `floor` is added to each variance."""
    sizes, directions = np.linalg.eigh(np.cov(points))
    return (directions / np.sqrt(np.maximum(sizes, 0) + floor)).T


def chi_square_z(statistic: Floats, df: Floats | float) -> Floats:
    """The normal score of a chi-square statistic, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * np.maximum(df, 1))
    return (np.cbrt(statistic / np.maximum(df, 1)) - 1 + variance) / np.sqrt(variance)


def thinning(rows: int, most: int) -> slice:
    """Evenly spaced rows, no more than `most` of them."""
    return slice(None, None, rows // most + 1)
