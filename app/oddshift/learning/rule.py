"""The search over deterministic linear rules: anneal a smoothed rule, then improve the hard one exactly."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.policies import LinearRule
from oddshift.learning.features import FeatureScaling, benefit_direction
from oddshift.learning.problem import Merit, Problem
from oddshift.learning.solver import Solution, climb
from oddshift.learning.surface import RuleSurface

_SHARPNESS = (3.0, 10.0, 40.0)
_SWEEPS = 3
_LINE_CELLS = 5_000_000


class _HardRule:
    """Along any line through β the rule changes one row at a time, so running sums find the best point on it."""

    def __init__(self, problem: Problem, design: Floats) -> None:
        self.problem, self.design = problem, design
        never, always = problem.never_and_always
        self.gains = problem.rewards(always) - problem.rewards(never)
        self.untreated = [limit.loadings @ problem.constrained(limit, never) for limit in problem.limits]
        self.rises = [
            limit.loadings * (problem.constrained(limit, always) - problem.constrained(limit, never))
            for limit in problem.limits
        ]
        self.rises = [rise if isinstance(rise, np.ndarray) else rise.tocsc() for rise in self.rises]

    def best_on_line(self, beta: Floats, axis: int, room: float = 1e-10) -> Solution:
        """`room` keeps the rule clear of its bounds, so that rounding cannot carry it over one."""
        score, slope = self.design @ beta, self.design[:, axis]
        moving = np.flatnonzero(np.abs(slope) > 1e-12)
        crossings = -score[moving] / slope[moving]
        order = np.argsort(crossings)
        rows, crossings = moving[order], crossings[order]
        flips = np.sign(slope[rows])
        first = np.where(np.abs(slope) > 1e-12, slope < 0, score > 0) * 1.0

        values = self.gains @ first + np.append(0, np.cumsum(self.gains[rows] * flips))
        violations = np.zeros(len(values))
        for limit, untreated, rise in zip(self.problem.limits, self.untreated, self.rises, strict=True):
            steps = rise[:, rows] if isinstance(rise, np.ndarray) else rise[:, rows].toarray()
            sums = np.vstack([untreated + rise @ first, steps.T * flips[:, None]]).cumsum(axis=0)
            violations += np.maximum(limit.excess(sums @ limit.mix.T + limit.offset) + room, 0) ** 2
        # Rows that cross together cannot be told apart.
        edges = np.concatenate([crossings[:1] - 1, crossings, crossings[-1:] + 1])
        violations[np.diff(edges) < 1e-9] = np.inf
        best = int(np.argmax(np.where(violations == violations.min(), values, -np.inf)))
        moved = beta.copy()
        moved[axis] += (edges[best] + edges[best + 1]) / 2
        return Solution(Merit(float(violations[best]), -float(values[best])), moved / (np.linalg.norm(moved) or 1.0))

    def improve(self, beta: Floats) -> Solution:
        """Sets the intercept. The other coefficients move only as far as it takes to meet the constraints well."""
        best = self.best_on_line(beta, 0)
        axes = np.argsort(-np.abs(beta))[: max(2, _LINE_CELLS // len(self.design)) if self.problem.limits else 0]
        for _ in range(_SWEEPS):
            before = best.merit
            for axis in axes:
                if np.abs(self.design[:, axis]).max() > 1e-12:
                    best = min(best, self.best_on_line(best.beta, axis), key=lambda solution: solution.merit)
            if best.merit == before:
                break
        return best


@dataclass(frozen=True)
class RuleClass:
    def search(self, problem: Problem, random: np.random.Generator) -> LinearRule:
        scaling = FeatureScaling(problem.features)
        design = scaling.design(problem.features, len(problem))
        scout = problem.scouting(random)
        scout_design = design if scout is problem else scaling.design(scout.features, len(scout))
        size, hard = design.shape[1], _HardRule(scout, scout_design)

        def anneal(beta: Floats) -> Solution:
            for sharpness in _SHARPNESS:
                surface = RuleSurface(scout, scout_design, sharpness)
                solution = climb(surface, beta / (np.linalg.norm(beta) or 1.0), 10.0, 40, 1e-4, 1 / sharpness**0.5)
                beta = solution.beta
            return hard.improve(beta)

        starts = [benefit_direction(scout, scout_design), *random.standard_normal((2, size))]
        beta = min(map(anneal, starts), key=lambda solution: solution.merit).beta
        if scout is not problem:
            hard = _HardRule(problem, design)
            beta = hard.improve(beta).beta
        touching = hard.best_on_line(beta, 0, room=-1e-10).beta
        nobody, everybody = -np.eye(size)[0], np.eye(size)[0]
        return min(
            (LinearRule(*scaling.in_data_units(b)) for b in (nobody, everybody, beta, touching)), key=problem.merit
        )
