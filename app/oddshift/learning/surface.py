"""The objective and the constraints as smooth functions of coefficients β, where η = βᵀx for each row.

For an incremental policy δ = exp(η), and

    ∂d/∂η = d(1 − d)        ∂w/∂η = w(A − d)        ∂q/∂η = q(1 − 2d)

For a smoothed rule d = expit(η), and w is linear in d. Value and gradient come from one call.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift, incremental_shift
from oddshift.estimation.sample import over_repeats
from oddshift.learning.problem import Problem


@dataclass(frozen=True)
class Point:
    """`moments[i]` and `jacobians[i]`, of shapes (m,) and (m, coefficients), belong to the problem's i-th limit."""

    value: float
    gradient: Floats
    moments: list[Floats]
    jacobians: list[Floats]


class Surface:
    """`design` has shape (rows, coefficients). η is held within ±`bound`."""

    def __init__(self, problem: Problem, design: Floats, bound: float) -> None:
        self.problem, self.design, self.bound = problem, design, bound
        sample = problem.sample
        # Every estimator's reward is a·d + b·w + c·(d + q).
        pieces = {
            "one_step": (-sample.nuisances.error_covariance or None, sample.residual, sample.effect),
            "outcome_regression": (sample.effect, None, None),
            "ipw": (None, sample.weighted_outcome, None),
        }[problem.estimator]
        self._pieces = [None if piece is None else piece * problem.reward_weights for piece in pieces]

    def respond(self, eta: Floats) -> tuple[Shift, Shift]:
        """The shift, and its derivative in η."""
        shift = incremental_shift(np.exp(eta), self.problem.sample)
        probability = shift.probability
        rest = 1 - probability
        slope = probability * rest
        share_slope = slope + (shift.share - probability) * (rest - probability)
        if variance := self.problem.sample.nuisances.logit_variance:
            share_slope -= variance * slope**2
        return shift, Shift(slope, shift.weight * (self.problem.sample.observations.treated - probability), share_slope)

    def _reward(self, shift: Shift) -> Floats:
        parts = zip(self._pieces, (shift.probability, shift.weight, shift.share), strict=True)
        first, *others = (piece * part for piece, part in parts if piece is not None)
        return over_repeats(sum(others, first))

    def rewards(self, beta: Floats) -> Floats:
        """Each row's part of the objective."""
        return self._reward(self.respond((self.design @ beta).clip(-self.bound, self.bound))[0])

    def at(self, beta: Floats) -> Point:
        eta = self.design @ beta
        free = np.abs(eta) <= self.bound
        shift, slope = self.respond(eta.clip(-self.bound, self.bound))
        moments: list[Floats] = []
        jacobians: list[Floats] = []
        for limit in self.problem.limits:
            moments.append(limit.mix @ (limit.loadings @ self.problem.constrained(limit, shift)) + limit.offset)
            jacobians.append(
                limit.mix @ ((limit.loadings * (self.problem.constrained(limit, slope) * free)) @ self.design)
            )
        return Point(float(self._reward(shift).sum()), (self._reward(slope) * free) @ self.design, moments, jacobians)


class RuleSurface(Surface):
    """A rule smoothed to d = expit(sharpness · βᵀx / ‖β‖), which hardens as `sharpness` grows."""

    def __init__(self, problem: Problem, design: Floats, sharpness: float) -> None:
        super().__init__(problem, design, np.inf)
        self.sharpness = sharpness
        self._never, self._always = problem.never_and_always

    def respond(self, eta: Floats) -> tuple[Shift, Shift]:
        probability = expit(eta)[None, :]
        slope = probability * (1 - probability)
        rise = self._always.weight - self._never.weight
        return Shift(probability, self._never.weight + probability * rise, probability), Shift(
            slope, slope * rise, slope
        )

    def at(self, beta: Floats) -> Point:
        length = float(np.linalg.norm(beta)) or 1.0
        direction = beta / length
        point = super().at(self.sharpness * direction)
        chain = (np.eye(len(beta)) - np.outer(direction, direction)) * (self.sharpness / length)
        return Point(point.value, point.gradient @ chain, point.moments, [j @ chain for j in point.jacobians])
