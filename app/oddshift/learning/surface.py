"""The objective and the constraints as smooth functions of coefficients β, where ηₐ = βₐᵀx for each row and arm.

For an incremental policy δₐ = exp(ηₐ). With J the Jacobian of d in η,

    ∂(v·d)/∂η = Jv        ∂w/∂η = w(1{A} − d)        ∂(v·s)/∂η = (1 − w)Jv + v·(1{A} − d) ∂w/∂η

For a smoothed rule d = expit(η), and w is linear in d. Value and gradient come from one call.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from oddshift.estimation.axes import for_each_arm, over_arms, over_repeats
from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift, arms_shift, response
from oddshift.estimation.sample import Sample
from oddshift.learning.arm_rates import ArmRates
from oddshift.learning.limits import Limit
from oddshift.learning.problem import Problem


@dataclass(frozen=True)
class Point:
    """`moments[i]` and `jacobians[i]`, of shapes (m,) and (m, coefficients), belong to the problem's i-th limit."""

    value: float
    gradient: Floats
    moments: list[Floats]
    jacobians: list[Floats]


@dataclass(frozen=True)
class _Factors:
    """A per-row quantity that is linear in a shift: what multiplies d, w and s in it."""

    of_probabilities: Floats | None = None
    of_weight: Floats | None = None
    of_shares: Floats | None = None
    constant: Floats | None = None

    def total(self, shift: Shift) -> Floats:
        by_arm = ((self.of_probabilities, shift.probabilities), (self.of_shares, shift.shares))
        parts = [over_arms(factor * part) for factor, part in by_arm if factor is not None]
        parts += [] if self.of_weight is None else [self.of_weight * shift.weight]
        first, *others = parts if self.constant is None else [*parts, self.constant]
        return over_repeats(sum(others, first))


def _one_step(sample: Sample, weights: Floats | float = 1.0) -> _Factors:
    """ξ − μ₀, less a part that no policy changes."""
    error = sample.nuisances.error
    correction = None if error is None else -error.covariance_by_arm * weights
    return _Factors(correction, sample.residual * weights, sample.effects * weights)


class Surface:
    """`design` has shape (rows, features), and β lists each arm's coefficients in turn. η is held within ±`bound`."""

    def __init__(self, problem: Problem, design: Floats, bound: float) -> None:
        self.problem, self.design, self.bound = problem, design, bound
        sample, weights = problem.valued, problem.reward_weights
        if problem.estimator == "one_step":
            self._reward = _one_step(sample, weights)
        elif problem.estimator == "ipw":
            self._reward = _Factors(of_weight=sample.weighted_outcome * weights)
        else:
            self._reward = _Factors(sample.effects * weights)
        self._limited = [self._factors_of(limit) for limit in problem.limits]
        # A constraint's limits on single arms follow one another, so the first works out the rates for them all.
        self._arm_rates = {
            index: ArmRates(limit.loadings, design, problem.treated_arms)
            for index, limit in enumerate(problem.limits)
            if limit.arm == 0
        }

    def _factors_of(self, limit: Limit) -> _Factors:
        if limit.outcome is not None:
            factors, propensities = _one_step(limit.outcome), limit.outcome.nuisances.propensities
            if factors.of_probabilities is None:
                return factors
            return replace(factors, constant=-over_arms(factors.of_probabilities * propensities))
        if limit.on == "weight":
            return _Factors(of_weight=self.problem.sample.presence)
        return _Factors(np.ones((1, 1, 1)) if limit.by_arm is None else limit.by_arm)

    def _log_deltas(self, beta: Floats) -> Floats:
        return beta.reshape(-1, self.design.shape[1]) @ self.design.T

    def _shift(self, eta: Floats) -> Shift:
        return arms_shift(np.exp(eta)[:, None, :], self.problem.sample)

    def _slope_of_correction(self, factor: Floats, probabilities: Floats) -> Floats | float:
        """That of Jv·S(d − π), the bias taken out of the shares, before the last J."""
        nuisances = self.problem.sample.nuisances
        if nuisances.error is None:
            return 0.0
        pull = nuisances.error.spread(probabilities - nuisances.propensities)
        mean_factor, mean_pull = (for_each_arm(over_arms(probabilities * part)) for part in (factor, pull))
        return (
            nuisances.error.spread(response(probabilities, factor)) + (factor - mean_factor) * pull - mean_pull * factor
        )

    def _slopes(self, factors: _Factors, shift: Shift) -> Floats:
        """The quantity's derivative in each η, by arm."""
        direct, of_weight, probabilities = factors.of_probabilities, factors.of_weight, shift.probabilities
        if of_weight is None and factors.of_shares is None:
            assert direct is not None
            return response(probabilities, direct)
        lean = self.problem.sample.observations.assigned - probabilities
        if (of_shares := factors.of_shares) is not None:
            through = for_each_arm(1 - shift.weight) * of_shares - self._slope_of_correction(of_shares, probabilities)
            direct = through if direct is None else through + direct
            of_weight = over_arms(of_shares * lean) + (0 if of_weight is None else of_weight)
        assert of_weight is not None
        lean *= for_each_arm(shift.weight * of_weight)
        return lean if direct is None else lean + response(probabilities, direct)

    def rewards(self, beta: Floats) -> Floats:
        """Each row's part of the objective."""
        return self._reward.total(self._shift(self._log_deltas(beta).clip(-self.bound, self.bound)))

    def at(self, beta: Floats) -> Point:
        eta = self._log_deltas(beta)
        free, shift = np.abs(eta) <= self.bound, self._shift(eta.clip(-self.bound, self.bound))
        moments: list[Floats] = []
        jacobians: list[Floats] = []
        for index, (limit, factors) in enumerate(zip(self.problem.limits, self._limited, strict=True)):
            if limit.arm == 0:
                rates, their_jacobians = self._arm_rates[index].at(shift.probabilities, free)
            if limit.arm is None:
                sums = limit.loadings @ factors.total(shift)
                slopes = over_repeats(self._slopes(factors, shift)) * free
                jacobian = np.hstack([(limit.loadings * slope) @ self.design for slope in slopes])
            else:
                sums, jacobian = rates[limit.arm], their_jacobians[limit.arm]
            moments.append(limit.mix @ sums + limit.offset)
            jacobians.append(limit.mix @ jacobian)
        gradient = (over_repeats(self._slopes(self._reward, shift)) * free) @ self.design
        return Point(float(self._reward.total(shift).sum()), gradient.ravel(), moments, jacobians)


class RuleSurface(Surface):
    """A rule for two arms, smoothed to d = expit(sharpness · βᵀx / ‖β‖), which hardens as `sharpness` grows."""

    def __init__(self, problem: Problem, design: Floats, sharpness: float) -> None:
        super().__init__(problem, design, np.inf)
        self.sharpness = sharpness
        never, always = problem.never_and_always
        self._least, self._rise = never.weight, always.weight - never.weight

    def _shift(self, eta: Floats) -> Shift:
        probabilities = expit(eta)[:, None, :]
        return Shift(probabilities, self._least + probabilities[0] * self._rise, probabilities)

    def _slopes(self, factors: _Factors, shift: Shift) -> Floats:
        of_weight = None if factors.of_weight is None else factors.of_weight * self._rise
        total = sum(part for part in (factors.of_probabilities, of_weight, factors.of_shares) if part is not None)
        return shift.probabilities * (1 - shift.probabilities) * total

    def at(self, beta: Floats) -> Point:
        length = float(np.linalg.norm(beta)) or 1.0
        direction = beta / length
        point = super().at(self.sharpness * direction)
        chain = (np.eye(len(beta)) - np.outer(direction, direction)) * (self.sharpness / length)
        return Point(point.value, point.gradient @ chain, point.moments, [j @ chain for j in point.jacobians])
