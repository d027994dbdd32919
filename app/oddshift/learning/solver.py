"""Climbs a surface from one start with SLSQP, and keeps the best feasible point that it meets."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from oddshift.estimation.columns import Floats
from oddshift.learning.limits import Limit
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


def _sides(limit: Limit, moments: Floats, jacobian: Floats) -> tuple[list[Floats], list[Floats]]:
    """A limit's slacks, in its units, and their Jacobians.

    A ball has a kink at its centre, so it is given with its bounding box, which for two groups is the ball itself.
    For a span, the moments are measured from its middle.
    """
    moments, jacobian = moments / limit.unit, jacobian / limit.unit
    if limit.span is not None:
        half = (limit.span / limit.unit - min(_AIM, 0.5 * limit.span / limit.unit)) / 2
        return [half - moments, half + moments], [-jacobian, jacobian]
    if limit.radius is None or limit.reach is None:
        return [-moments - _AIM], [-jacobian]
    inside = (1 - min(_AIM * limit.unit / limit.radius, 0.5)) / limit.unit
    sides = 1 if len(moments) <= 2 else len(moments)
    reach = limit.reach[:sides] * inside
    values, rows = [reach - moments[:sides], reach + moments[:sides]], [-jacobian[:sides], jacobian[:sides]]
    if len(moments) > 2:
        size = float(np.linalg.norm(moments))
        values.append(np.array([limit.radius * inside - size]))
        rows.append(-(moments / (size or 1.0))[None, :] @ jacobian)
    return values, rows


class _Climb:
    """The solver's variables are the coefficients, and then the middle of each limit that has a span.

    Holding every group near a free middle takes two smooth inequalities for each group, not one for each pair.
    """

    def __init__(self, surface: Surface, start: Floats, box: float) -> None:
        self.surface, self._size = surface, len(start)
        self._spans = [index for index, limit in enumerate(surface.problem.limits) if limit.span is not None]
        self._bounds = np.array([(-box, box)] * len(start) + [(-1.0, 1.0)] * len(self._spans))
        self.best = Solution(Merit(np.inf, np.inf), start)
        self._key = b""
        self.visit(start)

    def visit(self, variables: Floats) -> Point:
        if (key := variables.tobytes()) != self._key:
            beta = variables[: self._size]
            self._key, self.point = key, self.surface.at(beta)
            pairs = zip(self.surface.problem.limits, self.point.moments, strict=True)
            violation = sum(max(float(limit.excess(moments)) + _ROOM, 0.0) ** 2 for limit, moments in pairs)
            if (merit := Merit(violation, -self.point.value)) < self.best.merit:
                self.best = Solution(merit, beta.copy())
            self._slacks: tuple[Floats, Floats] | None = None
        return self.point

    def _with_middles(self, beta: Floats) -> Floats:
        spanned = [self.visit(beta).moments[index] for index in self._spans]
        return np.append(beta, [(moments.max() + moments.min()) / 2 for moments in spanned])

    def _padded(self, derivatives: Floats) -> Floats:
        """Derivatives in the coefficients, with zeros for the middles."""
        return np.concatenate([derivatives, np.zeros((*derivatives.shape[:-1], len(self._spans)))], axis=-1)

    def slacks(self, variables: Floats) -> tuple[Floats, Floats]:
        """Inequalities that are at least zero where feasible, and their Jacobian."""
        point = self.visit(variables)
        if self._slacks is None:
            values, rows = [], []
            for index, limit in enumerate(self.surface.problem.limits):
                moments, jacobian = point.moments[index], self._padded(point.jacobians[index])
                if limit.span is not None:
                    middle = self._size + self._spans.index(index)
                    moments = moments - variables[middle]
                    jacobian[:, middle] = -1
                own_values, own_rows = _sides(limit, moments, jacobian)
                values += own_values
                rows += own_rows
            self._slacks = np.concatenate(values), np.vstack(rows)
        return self._slacks

    def ascend(self, start: Floats, iterations: int, tolerance: float, stride: float) -> Floats:
        """`stride` scales the objective, and so sets the length of the first steps."""
        start = self._with_middles(start)
        inequalities = {"type": "ineq", "fun": lambda b: self.slacks(b)[0], "jac": lambda b: self.slacks(b)[1]}
        result = minimize(
            lambda beta: -stride * self.visit(beta).value,
            start,
            jac=lambda beta: -stride * self._padded(self.visit(beta).gradient),
            method="SLSQP",
            bounds=self._bounds,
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
            beta = np.clip(beta + step / max(1.0, float(np.linalg.norm(step)) / 3), *self._bounds.T)

    def approach(self, start: Floats) -> None:
        """Minimises the violation alone."""

        def violation(beta: Floats) -> tuple[float, Floats]:
            slacks, jacobian = self.slacks(beta)
            broken = np.minimum(slacks - _AIM, 0)
            size = float(np.linalg.norm(broken))
            return size, broken @ jacobian / (size or 1.0)

        start = self._with_middles(start)
        minimize(violation, start, jac=True, method="L-BFGS-B", bounds=self._bounds, options={"maxiter": 60})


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
