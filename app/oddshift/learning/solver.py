"""Climbs a surface from one start with SLSQP, and keeps the best feasible point that it meets."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from oddshift.estimation.columns import Floats
from oddshift.learning.problem import Merit
from oddshift.learning.surface import Point, Surface

# The solver aims this far inside each limit, and a point counts as feasible only with some room, so
# that the policy is still feasible after its coefficients are put into the data's units.
_AIM = 2e-5
_ROOM = 1e-10


@dataclass(frozen=True)
class Solution:
    merit: Merit
    beta: Floats


class _Climb:
    def __init__(self, surface: Surface, start: Floats, box: float) -> None:
        self.surface, self.box = surface, box
        self.best = Solution(Merit(np.inf, np.inf), start)
        self._key = b""
        self.visit(start)

    def visit(self, beta: Floats) -> Point:
        if (key := beta.tobytes()) != self._key:
            self._key, self.point = key, self.surface.at(beta)
            pairs = zip(self.surface.problem.limits, self.point.moments, strict=True)
            violation = sum(max(float(limit.excess(moments)) + _ROOM, 0.0) ** 2 for limit, moments in pairs)
            if (merit := Merit(violation, -self.point.value)) < self.best.merit:
                self.best = Solution(merit, beta.copy())
            self._slacks: tuple[Floats, Floats] | None = None
        return self.point

    def slacks(self, beta: Floats) -> tuple[Floats, Floats]:
        """Inequalities that are at least zero where feasible, and their Jacobian.

        A ball has a kink at its centre, so it is given with its bounding box, which for two groups is the ball itself.
        """
        point = self.visit(beta)
        if self._slacks is None:
            values, rows = [], []
            for limit, moments, jacobian in zip(
                self.surface.problem.limits, point.moments, point.jacobians, strict=True
            ):
                moments, jacobian = moments / limit.unit, jacobian / limit.unit
                if limit.radius is None or limit.reach is None:
                    values.append(-moments - _AIM)
                    rows.append(-jacobian)
                    continue
                inside = (1 - min(_AIM * limit.unit / limit.radius, 0.5)) / limit.unit
                sides = 1 if len(moments) <= 2 else len(moments)
                reach = limit.reach[:sides] * inside
                values += [reach - moments[:sides], reach + moments[:sides]]
                rows += [-jacobian[:sides], jacobian[:sides]]
                if len(moments) > 2:
                    size = float(np.linalg.norm(moments))
                    values.append(np.array([limit.radius * inside - size]))
                    rows.append(-(moments / (size or 1.0))[None, :] @ jacobian)
            self._slacks = np.concatenate(values), np.vstack(rows)
        return self._slacks

    def ascend(self, start: Floats, iterations: int, tolerance: float, stride: float) -> Floats:
        """`stride` scales the objective, and so sets the length of the first steps."""
        inequalities = {"type": "ineq", "fun": lambda b: self.slacks(b)[0], "jac": lambda b: self.slacks(b)[1]}
        result = minimize(
            lambda beta: -stride * self.visit(beta).value,
            start,
            jac=lambda beta: -stride * self.visit(beta).gradient,
            method="SLSQP",
            bounds=[(-self.box, self.box)] * len(start),
            constraints=[inequalities] if self.surface.problem.limits else [],
            options={"maxiter": iterations, "ftol": tolerance * stride},
        )
        return np.nan_to_num(result.x)

    def restore(self, beta: Floats) -> None:
        """Shortest Gauss–Newton steps back into the feasible set, for a solver that stopped just outside it."""
        for _ in range(12):
            slacks, jacobian = self.slacks(beta)
            if slacks.min() > -_ROOM * 10:
                return
            broken = slacks < 0
            step = np.linalg.lstsq(jacobian[broken], -slacks[broken], rcond=1e-8)[0]
            beta = np.clip(beta + step / max(1.0, float(np.linalg.norm(step)) / 3), -self.box, self.box)

    def approach(self, start: Floats) -> None:
        """Minimises the violation alone."""

        def violation(beta: Floats) -> tuple[float, Floats]:
            slacks, jacobian = self.slacks(beta)
            broken = np.minimum(slacks - _AIM, 0)
            size = float(np.linalg.norm(broken))
            return size, broken @ jacobian / (size or 1.0)

        bounds = [(-self.box, self.box)] * len(start)
        minimize(violation, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 60})


def assess(surface: Surface, beta: Floats) -> Solution:
    return _Climb(surface, beta, np.inf).best


def climb(
    surface: Surface, start: Floats, box: float, iterations: int = 100, tolerance: float = 1e-5, stride: float = 10.0
) -> Solution:
    """Each coefficient stays within ±`box`. Where no feasible point is found, the nearest one is returned."""
    search = _Climb(surface, np.clip(start, -box, box), box)
    end = search.ascend(search.best.beta, iterations, tolerance, stride)
    if surface.problem.limits:
        search.restore(end)
    if search.best.merit.violation > 0:
        search.approach(search.best.beta)
        if search.best.merit.violation == 0:
            search.restore(search.ascend(search.best.beta, iterations, tolerance, stride))
    return search.best
