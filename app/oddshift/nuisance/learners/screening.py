"""Finds the curves, steps, products and arm-specific terms that a model's residuals still show.

Each candidate gets a score test with a sandwich variance, so skewed or heavy-tailed outcomes add no false terms.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.terms import Arm, Term, factor, factor_count, legendre, width

_CURVE_Z = 2.5
_PRODUCT_Z = 3.2
_STEP_Z = 3.8
_STEP_BINS = 256
# In nats: a right model gives such a run a chance of about 1 in 8,000.
_CLIFF_SURPRISE = 9
_MAX_FACTORS = 100
_MAX_NEW_TERMS = 16
_MAX_CLIFFS = 50

Candidate = tuple[float, Term]


def _chi_square_z(statistic: float, df: int) -> float:
    """The Wilson–Hilferty normal score of a chi-square statistic."""
    return float(((statistic / df) ** (1 / 3) - 1 + 2 / (9 * df)) / np.sqrt(2 / (9 * df)))


def _threshold(least: float, candidates: int) -> float:
    """Rises with the number of candidates, so that about one in five rounds admits a false one."""
    return max(least, float(-special.ndtri(0.1 / max(candidates, 1))))


class Screen:
    """Holds the candidate columns for one set of rows, to be tested against one residual after another."""

    def __init__(self, encoder: Encoder, data: Encoded, curvature: Floats, arm: Arm) -> None:
        self.encoder, self.data, self.arm = encoder, data, arm
        self.bendable = [index for index, number in enumerate(encoder.numbers) if number.distinct > 2]
        share = (curvature / curvature.sum()).astype(np.float32)
        self.curves = []
        for index in self.bendable:
            degree = min(4, width(Term("curve", index), encoder))
            basis = np.empty((degree + 1, len(data)), dtype=np.float32)
            basis[0] = data.linear[index]
            legendre(data.position[index], basis[1:])
            basis -= (basis @ share)[:, None]
            # The straight line is in the model already, so only what bends away from it is tested.
            slopes = basis @ (basis[0] * share)
            self.curves.append(basis[1:] - np.outer(slopes[1:] / (slopes[0] or 1), basis[0]))
        self.bins = ((data.position[self.bendable] + 1) * (_STEP_BINS / 2)).astype(np.intp).clip(0, _STEP_BINS - 1)
        self.factors = np.array([factor(data, index) for index in range(factor_count(encoder))], dtype=np.float32)
        self.factors -= (self.factors @ share)[:, None]

    def candidates(self, scores: Floats, variances: Floats) -> Iterator[Candidate]:
        scores, variances = scores.astype(np.float32), variances.astype(np.float32)
        for finder in (self._curves, self._steps, self._products, self._levels):
            for strength, term in finder(scores, variances):
                yield strength, replace(term, arm=self.arm)

    def _curves(self, scores: Floats, variances: Floats) -> Iterator[Candidate]:
        threshold = _threshold(_CURVE_Z, len(self.curves))
        for index, basis in zip(self.bendable, self.curves, strict=True):
            score, covariance = basis @ scores, ((basis * variances) @ basis.T).astype(float)
            covariance += np.eye(len(basis)) * (1e-4 * np.trace(covariance) + 1e-30)
            statistic = float(score @ np.linalg.solve(covariance, score))
            if _chi_square_z(statistic, len(basis)) > threshold:
                yield statistic - len(basis), Term("curve", index)

    def _steps(self, scores: Floats, variances: Floats) -> Iterator[Candidate]:
        """Compares the residuals just below each cut with those just above, where a smooth curve leaves a jump."""
        threshold = _threshold(_STEP_Z, 60 * len(self.bins))
        cuts = np.arange(1, _STEP_BINS)
        below, above = (cuts - _STEP_BINS // 12).clip(0), (cuts + _STEP_BINS // 12).clip(None, _STEP_BINS)
        for index, bins in zip(self.bendable, self.bins, strict=True):
            total, spread = (np.append(0, np.bincount(bins, part, _STEP_BINS).cumsum()) for part in (scores, variances))
            jump = (total[above] - 2 * total[cuts] + total[below]) ** 2 / (spread[above] - spread[below] + 1e-12)
            best = int(jump.argmax())
            if jump[best] > threshold**2:
                yield float(jump[best]), Term("step", index, cut=float(cuts[best] * 2 / _STEP_BINS - 1))

    def _products(self, scores: Floats, variances: Floats) -> Iterator[Candidate]:
        kept, factors = np.arange(len(self.factors)), self.factors
        if len(kept) > _MAX_FACTORS:
            # A factor in a product makes the residuals' size depend on it, even with no effect of its own.
            squares = factors**2
            lift = np.abs(squares @ scores**2 / (squares.mean(axis=1) * (scores @ scores) + 1e-30) - 1)
            kept = np.sort(np.argsort(-lift * (squares.max(axis=1) > 0), kind="stable")[:_MAX_FACTORS])
            factors = factors[kept]
        squares = factors**2
        statistics = np.triu(((factors * scores) @ factors.T) ** 2 / ((squares * variances) @ squares.T + 1e-12), 1)
        threshold = _threshold(_PRODUCT_Z, len(kept) * (len(kept) - 1) // 2)
        for first, second in np.argwhere(statistics > threshold**2):
            yield float(statistics[first, second]), Term("product", int(kept[first]), int(kept[second]))

    def _levels(self, scores: Floats, variances: Floats) -> Iterator[Candidate]:
        if self.arm == "both":
            return
        for index, codes in enumerate(self.data.codes):
            total, spread = np.bincount(codes, scores), np.bincount(codes, variances)
            seen = spread > 0
            statistic = float((total[seen] ** 2 / spread[seen]).sum())
            if seen.sum() > 1 and _chi_square_z(statistic, int(seen.sum())) > _CURVE_Z:
                yield statistic - seen.sum(), Term("levels", index)


def eligibility_terms(data: Encoded, target: Target, margin: Floats) -> list[Term]:
    """Cuts beyond which, and levels within which, a 0/1 target surprisingly never varies: rules of eligibility.

    A curve would only approach such a cliff, and leave a small propensity where the true one is zero.
    """
    surprise, steps = target.weights * target.losses(margin), []
    for index, position in enumerate(data.position):
        for value, side in product((0, 1), (1, -1)):
            signed, other = side * position, target.values != value
            edge = signed[other].min(initial=np.inf)
            if other.any() and surprise[signed < edge].sum() > _CLIFF_SURPRISE:
                steps.append(Term("step", index, cut=float(side * (edge + signed[signed < edge].max()) / 2)))
    # The model has partly learned each level already, so here the surprise is measured from the overall rate.
    rate = np.average(target.values, weights=target.weights).clip(1e-9, 1 - 1e-9)
    for index, codes in enumerate(data.codes):
        ones, zeros = (np.bincount(codes, target.weights * (target.values == value)) for value in (1, 0))
        run = -ones * np.log(rate) * (zeros == 0) - zeros * np.log1p(-rate) * (ones == 0)
        steps += [Term("level", index, int(code)) for code in np.flatnonzero(run > _CLIFF_SURPRISE + np.log(len(run)))]
    return steps[:_MAX_CLIFFS]


def strongest(candidates: list[Candidate], tried: Collection[Term], encoder: Encoder, room: int) -> list[Term]:
    """The best new terms that fit into `room` more columns."""
    chosen: list[Term] = []
    # A missing curve looks like a step too, so a column's steps wait until its curve is in.
    bending = {term.column for _, term in candidates if term.kind == "curve" and term not in tried}
    candidates = [(score, term) for score, term in candidates if term.kind != "step" or term.column not in bending]
    for _, term in sorted(candidates, key=lambda candidate: -candidate[0]):
        if term not in tried and width(term, encoder) <= room and len(chosen) < _MAX_NEW_TERMS:
            chosen.append(term)
            room -= width(term, encoder)
    return chosen
