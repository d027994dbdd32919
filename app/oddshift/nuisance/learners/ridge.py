"""Penalised linear and logistic regression, with each group's penalty chosen by marginal likelihood.

Newton steps on the coefficients alternate with MacKay's update, penalty = effective degrees of freedom / ‖β‖²,
which drives the penalty of a useless group to its ceiling and leaves a strong one almost unpenalised.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.numerics import SMALL, TINY, solve

# Budget: Newton steps; updates of the penalties in each, for a binary target and another; and halvings of a step.
_MAX_STEPS, _BINARY_UPDATES, _LINEAR_UPDATES, _MAX_HALVINGS = 12, 3, 6, 20
# Budget: with more columns than this to factorise, each step has two updates fewer.
_MANY_COLUMNS = 300
# Budget: the penalties are at rest once no term's freedom moves by more than this share of itself plus two.
_AT_REST = 0.01
# Budget: a step that gains less than this, for each degree of freedom, is small beside the sampling noise.
_SMALL_STEP = 0.1
# Budget: a Gram matrix serves until the rows' curvatures have moved by this share.
_STALE = 0.05
# Tuned: times a column's information, where each of a crowd starts and the most that it gets.
CROWD_PENALTY = 100
# Tuned: keeps a perfectly separating covariate finite.
_MIN_LOGISTIC_PENALTY = 0.004
# Guard: the range of a penalty.
_MIN_PENALTY, _MAX_PENALTY = 1e-9, 1e9
# Guard: single-precision sums leave this much noise on the Gram matrix's diagonal.
_GRAM_NOISE = 2e-6
# Guard: beyond these log odds the loss is a straight line, and its exponential would be a slow subnormal number.
_FLAT_MARGIN = 40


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
        return self.weights * np.maximum(mean * (1 - mean), SMALL) if self.binary else self.weights

    def scores(self, margin: Floats) -> Floats:
        return self.weights * (self.values - self.mean(margin))

    def losses(self, margin: Floats) -> Floats:
        if self.binary:
            margin = self.log_odds(margin)
            # This part is under log 2, so single precision serves, and is several times faster.
            rounded_corner = np.log1p(np.exp(-np.minimum(np.abs(margin), _FLAT_MARGIN, dtype=np.float32)))
            return rounded_corner + np.maximum(margin, 0) - self.values * margin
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


@dataclass(frozen=True)
class Tuning:
    """Which terms' penalties are chosen from the data. `inflation` multiplies each term's noise, as clusters do.

    `crowds` are terms that are tuned together. Unless `exact`, a fit stops once a step is small beside the noise.
    """

    is_tuned: np.ndarray
    inflation: Floats
    crowds: Sequence[Ints] = ()
    exact: bool = False


@dataclass(frozen=True)
class _Step:
    """A Newton step, with the penalties for which it was taken. `ridge` has them by column."""

    change: Floats
    penalties: Floats
    ridge: Floats
    freedom: Floats
    noise: float


def column_penalties(gram: Floats, penalties: Floats) -> Floats:
    """The penalties, raised to what the Gram matrix's precision needs."""
    return np.maximum(penalties, _GRAM_NOISE * np.diag(gram) + _MIN_PENALTY)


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


def _updated_penalties(design: Design, tuning: Tuning, step: _Step, coefficients: Floats, variances: Floats) -> Floats:
    """MacKay's update. `coefficients` are those after the step, and `variances` their posterior ones."""
    noise = step.noise * tuning.inflation
    norms = np.bincount(design.groups, coefficients**2, len(noise)) + TINY**2
    penalties = noise * step.freedom / norms
    for crowd in tuning.crowds:
        posterior = np.bincount(design.groups, variances, len(noise))[crowd]
        squares_of_z = norms[crowd] / (step.freedom[crowd] * posterior * noise[crowd])
        penalties[crowd] = _pooled_penalties(squares_of_z, step.freedom[crowd] / posterior)
    return penalties


def _newton_step(
    design: Design, target: Target, tuning: Tuning, gram: Floats, margin: Floats, start: Floats, penalties: Floats
) -> _Step:
    """The likelihood is held quadratic while the penalties move, so their updates never touch the rows."""
    residual, size = target.values - target.mean(margin), target.weights.sum()
    gradient, squares = design.correlate(target.weights * residual), float(target.weights @ residual**2)
    floor = tuning.inflation * (_MIN_LOGISTIC_PENALTY if target.binary else _MIN_PENALTY)

    def step_with(penalties: Floats) -> tuple[_Step, Floats]:
        ridge = column_penalties(gram, penalties[design.groups])
        change, variances = solve(gram, ridge, gradient - ridge * start, design.diagonal)
        freedom = np.bincount(design.groups, (1 - ridge * variances).clip(TINY, 1), len(penalties)).astype(float)
        left = max(squares - 2 * change @ gradient + change @ gram @ change, _MIN_PENALTY * size)
        noise = 1.0 if target.binary else left / max(size - freedom.sum(), 1.0)
        return _Step(change, penalties, ridge, freedom, float(noise)), variances

    updates = _BINARY_UPDATES if target.binary else _LINEAR_UPDATES
    if len(gram) - design.diagonal > _MANY_COLUMNS:
        updates -= 2
    step, variances = step_with(penalties)
    for _ in range(updates if tuning.is_tuned.any() else 0):
        updated = _updated_penalties(design, tuning, step, start + step.change, variances).clip(floor, _MAX_PENALTY)
        before = step.freedom
        step, variances = step_with(np.where(tuning.is_tuned, updated, step.penalties))
        if np.all(np.abs(step.freedom - before) < _AT_REST * (step.freedom + 2)):
            break
    return step


def _step_length(target: Target, margin: Floats, change: Floats, coefficients: Floats, step: _Step) -> float:
    """The largest of 1, ½, ¼, … that does not raise the penalised loss. `change` is the step's in the margin."""
    if not target.binary or np.abs(change).max() < 1:
        return 1.0

    def objective(length: float) -> float:
        loss = target.weights @ target.losses(margin + length * change)
        return float(loss + step.ridge @ (coefficients + length * step.change) ** 2 / 2)

    before = objective(0.0)
    return next((0.5**halvings for halvings in range(_MAX_HALVINGS) if objective(0.5**halvings) <= before), 0.0)


def fit_ridge(
    design: Design,
    target: Target,
    penalties: Floats,
    start: Floats,
    tuning: Tuning,
    earlier: tuple[Design, RidgeFit] | None = None,
) -> RidgeFit:
    """Fits from the coefficients `start`. An `earlier` fit on the same rows lends its Gram matrix, if still good."""
    coefficients, margin = start, design.predict(start)
    if target.binary and target.weights @ target.losses(margin) > target.weights @ target.losses(0 * margin):
        # A term that has changed can leave the others far off. Newton's steps would not find their way back from there.
        coefficients, margin = 0 * start, 0 * margin
    curvature = target.curvature(margin)
    if earlier is None or _is_stale(earlier[1].curvature, curvature):
        gram = design.gram(curvature)
    else:
        curvature = earlier[1].curvature
        gram = design.extended_gram(earlier[0], earlier[1].gram, curvature)

    for iteration in range(_MAX_STEPS):
        if target.binary and iteration:
            now = target.curvature(margin)
            if tuning.exact or iteration > 2 or _is_stale(curvature, now):
                curvature, gram = now, design.gram(now)
        step = _newton_step(design, target, tuning, gram, margin, coefficients, penalties)
        change = design.predict(step.change)
        length = _step_length(target, margin, change, coefficients, step)
        coefficients, margin, penalties = coefficients + length * step.change, margin + length * change, step.penalties
        tolerance = SMALL if tuning.exact else _SMALL_STEP * step.freedom.sum()
        if step.change @ gram @ step.change < step.noise * tolerance:
            break
    return RidgeFit(coefficients, penalties, step.freedom, margin, gram, curvature, step.noise)
