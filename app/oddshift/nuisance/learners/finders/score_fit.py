"""Fits a score: a weighted sum u = wᵀz of some terms' columns, which acts through one soft step or several.

The model is margin = (the other terms, each rescaled) + Σ bⱼ tanh(u − pⱼ), and damped Gauss–Newton steps find w and b.
"""

from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.additive import INTERCEPT, Trainer
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.evidence import LEAST_NOISE
from oddshift.nuisance.learners.finders.curves import CURVED_VALUES
from oddshift.nuisance.learners.numerics import SMALL, TINY, inverse_root
from oddshift.nuisance.learners.terms import Part, Term, axes_of, block

# Budget: a score's columns, the other terms that are rescaled beside it, and the inputs that may come in at once.
MAX_INPUT_COLUMNS, _MAX_OTHERS, _NEW_INPUTS = 100, 40, 4
# Budget: steps, tries of each with more damping, and the gain in nats below which they stop.
_STEPS, _TRIES, _SMALL_GAIN = 25, 6, 1.0
# Derived: the usual first damping of Levenberg and Marquardt's method, and the factor by which it moves.
_FIRST_DAMPING, _DAMPING_FACTOR = 1e-3, 10
# Tuned: the penalty on the heights and the other terms' scales, and how much lighter the cut's is than a weight's.
_PENALTY, _LIGHTER_CUT = 0.02, 10
# Tuned: squared z-scores for an input to come in and to stay.
_ENTERS, _STAYS = 10, 3
# Tuned: the polynomials with which an input may bend.
_BEND = 4
# Budget: rows with less than this share of the steepest slope say nothing of the inputs. This many must not.
_NEAR_THE_CUT, _LEAST_ROWS = 0.01, 30
# Guard: the shares of their information that are added to the present inputs, and to a new one.
_KNOWN_RIDGE, _NEW_RIDGE = 1e-4, 1e-3


@dataclass(frozen=True)
class Score:
    """`weights` has an entry for each column of `inputs`, the intercept first, and `heights` one for each point."""

    inputs: Design
    weights: Floats
    heights: Floats
    points: tuple[float, ...] = ()

    @classmethod
    def of(cls, term: Term, trainer: Trainer) -> "Score":
        (part,) = term.parts
        inputs = Design(part.inputs, trainer.rows, trainer.design, dense=True)
        # Two steps become one where their cuts are moved to the same place.
        columns = np.concatenate([np.arange(inputs.split)[inputs.spans[inner]] for inner in part.inputs])
        return cls(inputs, np.bincount(columns, part.weights).astype(float), trainer.coefficients[term], part.points)

    def total(self) -> Floats:
        return self.inputs.predict(self.weights)

    def on(self, inputs: Design) -> "Score":
        weights = np.zeros(inputs.split)
        for term in inputs.spans.keys() & self.inputs.spans.keys():
            weights[inputs.spans[term]] = self.weights[self.inputs.spans[term]]
        return replace(self, inputs=inputs, weights=weights)

    def term(self, rows: Rows) -> Term:
        axes = tuple(dict.fromkeys(axis for term in self.inputs.terms for axis in axes_of(term, rows.encoder)))
        weights = tuple(self.weights.tolist())
        return block(
            Part("score", axes, len(self.heights), points=self.points, weights=weights, inputs=self.inputs.terms)
        )


@dataclass(frozen=True)
class Fitted:
    """`loss` is in nats, `slope` is each row's derivative of the margin in u, and `covariance` that of the weights."""

    score: Score
    loss: float
    margin: Floats
    slope: Floats
    covariance: Floats


class ScoreFitter:
    """Fits scores beside a model's terms, other than `without`."""

    def __init__(self, trainer: Trainer, without: Term | None = None) -> None:
        self._trainer, self._noise = trainer, max(trainer.last.noise, LEAST_NOISE)
        free = [term for term in trainer.design.terms if term.kind == "intercept"]
        strong = [term for term in trainer.relied_on() if term not in (without, *free)]
        parts = sorted(map(trainer.contribution, strong), key=lambda part: -part.var())[:_MAX_OTHERS]
        self._others = np.array([*(trainer.design.dense[trainer.design.spans[term]][0] for term in free), *parts])
        self._scales = np.array([*(trainer.coefficients[term][0] for term in free), *[1.0] * len(parts)])
        own = 0 if without is None else trainer.contribution(without)
        self._offset = trainer.last.margin - self._scales @ self._others - own

    def _refine(self, score: Score) -> Fitted:
        target, inputs = self._trainer.target, score.inputs.dense
        weights, heights = slice(len(inputs)), slice(len(inputs), len(inputs) + len(score.heights))
        points = np.array(score.points or [0], dtype=np.float32)[:, None]
        theta = np.concatenate([score.weights, score.heights, self._scales])
        ridge, damping = np.full(len(theta), _PENALTY * self._noise), _FIRST_DAMPING
        ridge[heights] *= len(points)

        def state(theta: Floats) -> tuple[Floats, Floats, float]:
            single = theta.astype(np.float32)
            steps = np.tanh(single[weights] @ inputs - points)
            margin = self._offset + single[heights] @ steps + single[heights.stop :] @ self._others
            return margin, steps, float(target.weights @ target.losses(margin))

        margin, steps, loss = state(theta)
        jacobian = np.vstack([inputs, steps, self._others], dtype=np.float32)
        for iteration in range(_STEPS):
            # The prior holds the weights to the score's own scale, and so leaves its steepness free.
            ridge[weights] = self._noise / max(np.abs(theta[weights][1:]).max(), 1) ** 2
            ridge[0] /= _LIGHTER_CUT
            slope = theta[heights].astype(np.float32) @ (1 - steps**2)
            np.multiply(inputs, slope, out=jacobian[weights])
            jacobian[heights] = steps
            rooted = jacobian * np.sqrt(target.curvature(margin)).astype(np.float32)
            gram = (rooted @ rooted.T).astype(float)
            pull = jacobian @ target.scores(margin).astype(np.float32) - ridge * theta
            gain = 0.0
            for _ in range(_TRIES):
                root = inverse_root(gram, ridge + damping * np.diag(gram))
                moved = theta + (root @ pull) @ root
                tried = state(moved)
                gain = loss - tried[2] + ridge @ (theta**2 - moved**2) / 2
                if gain > 0:
                    theta, (margin, steps, loss), damping = moved, tried, max(damping / _DAMPING_FACTOR, SMALL)
                    break
                damping *= _DAMPING_FACTOR
            if gain <= 0 or (gain < _SMALL_GAIN * self._noise and iteration > 1):
                break
        root = inverse_root(gram, ridge + SMALL * np.diag(gram))[:, weights]
        self._scales, score = theta[heights.stop :], replace(score, weights=theta[weights], heights=theta[heights])
        return Fitted(score, loss / self._noise, margin, slope, self._noise * root.T @ root)

    def _wanted(self, fitted: Fitted) -> list[Term]:
        """Lines, steps, and curves of the score's own numbers, along which its residuals still lean."""
        rows, target, inputs = self._trainer.rows, self._trainer.target, fitted.score.inputs
        numbers, steepness = rows.encoder.numbers, np.abs(fitted.slope)
        near = np.flatnonzero(steepness > _NEAR_THE_CUT * steepness.max())
        own = [axis for axis in fitted.score.term(rows).parts[0].axes if axis < len(numbers)]
        terms = [Term("line", axis) for axis, number in enumerate(numbers) if number.distinct > 1]
        terms += [block(Part("bend", (axis,), _BEND)) for axis in own if numbers[axis].distinct >= CURVED_VALUES]
        terms += [term for term in self._trainer.design.terms if term.shape == "step" and term.arm == "both"]
        terms = [term for term in terms if term not in inputs.spans]
        if len(near) < _LEAST_ROWS or not terms or inputs.split >= MAX_INPUT_COLUMNS:
            return []
        design, slope = Design(terms, rows[near]), fitted.slope[near]
        known, weights = inputs.dense[:, near], (target.curvature(fitted.margin)[near] * slope**2).astype(np.float32)
        weighted = known * weights
        root = inverse_root((weighted @ known.T).astype(float), _KNOWN_RIDGE * (known**2 @ weights) + TINY)
        columns = design.dense - ((root @ (weighted @ design.dense.T)).T @ root).astype(np.float32) @ known
        pulls = columns @ (target.scores(fitted.margin)[near] * slope).astype(np.float32)
        squares = pulls**2 / (self._noise * (columns**2 @ weights + _NEW_RIDGE * weights.sum()) + TINY**2)
        strength = np.bincount(design.groups, squares) - (design.widths - 1)
        return [design.terms[index] for index in np.argsort(-strength)[:_NEW_INPUTS] if strength[index] > _ENTERS]

    @staticmethod
    def _needed(fitted: Fitted) -> list[Term]:
        needed = [INTERCEPT]
        for term, span in list(fitted.score.inputs.spans.items())[1:]:
            weights = fitted.score.weights[span]
            if weights @ np.linalg.lstsq(fitted.covariance[span, span], weights)[0] > _STAYS + len(weights) - 1:
                needed.append(term)
        return needed

    def fit(self, start: Score) -> Fitted:
        """Refines the weights, and then the choice of inputs."""
        fitted = self._refine(start)
        for _ in range(2):
            terms, inputs = self._needed(fitted) + self._wanted(fitted), fitted.score.inputs
            if len(terms) < 2 or tuple(terms) == inputs.terms:
                break
            fitted = self._refine(fitted.score.on(Design(terms, self._trainer.rows, inputs, dense=True)))
        return fitted
