"""Tightens the bounds that a search works to, until its policy meets those that were asked for on new people."""

from collections.abc import Callable
from dataclasses import replace

from oddshift.estimation.policies import Policy
from oddshift.learning.certificates import Certificate
from oddshift.learning.constraints import Constraint, TailRisk
from oddshift.learning.problem import Merit, Problem
from oddshift.nuisance.folds import assign_folds

_FOLDS = 5
MIN_CERTIFYING_UNITS = 2 * _FOLDS
# Each round takes this many times a ceiling's excess off the bound.
_STEPS = (1.1, 1.3, 2.0, 4.0, 8.0)
_LEAST_LEVEL = 1e-9


def _lowered(constraint: Constraint, bound: float) -> Constraint:
    if isinstance(constraint, TailRisk):
        return replace(constraint, level=max(bound, _LEAST_LEVEL))
    return replace(constraint, max=max(bound, 0.0))


class Attempt:
    """Searches for a problem's policy. `searched` has the bounds that it was found under."""

    def __init__(self, problem: Problem, search: Callable[[Problem], Policy], seed: int) -> None:
        self.problem, self.searched, self.policy = problem, problem, search(problem)
        self._certificates = [Certificate(c, problem.sample) if c.confidence else None for c in problem.constraints]
        if not any(self._certificates) or problem.merit(self.policy).violation:
            return
        self._tighten(search, _STEPS[0])
        folds = assign_folds(problem.sample.observations, _FOLDS, seed, 0)
        shifts = [problem.shift(search(self.searched[folds != fold])) for fold in range(_FOLDS)]
        for certificate in filter(None, self._certificates):
            certificate.allow_for_search(folds, shifts)
        tried = [(self.searched, self.policy)]
        for step in _STEPS:
            if not self._tighten(search, step):
                break
            tried.append((self.searched, self.policy))
        self.searched, self.policy = min(tried, key=lambda found: self.merit(found[1]))

    def ceilings(self, policy: Policy) -> tuple[float | None, ...]:
        """For each constraint that has a confidence."""
        shift = self.problem.shift(policy) if any(self._certificates) else None
        return tuple(each.ceiling(shift) if each and shift else None for each in self._certificates)

    def _excesses(self, policy: Policy) -> list[float]:
        pairs = zip(self.ceilings(policy), self.problem.constraints, strict=True)
        return [0.0 if ceiling is None else max(ceiling - constraint.bound, 0.0) for ceiling, constraint in pairs]

    def merit(self, policy: Policy) -> Merit:
        merit = self.problem.merit(policy)
        beyond = sum(
            (excess / unit) ** 2 for excess, unit in zip(self._excesses(policy), self.problem.units, strict=True)
        )
        return replace(merit, violation=merit.violation + beyond)

    def _tighten(self, search: Callable[[Problem], Policy], step: float) -> bool:
        """False where there is no need, or no room."""
        shift, before = self.problem.shift(self.policy), self.searched.constraints
        after = tuple(
            _lowered(each, min(each.measure(shift, self.problem.sample), each.bound) - step * excess)
            if excess
            else each
            for each, excess in zip(before, self._excesses(self.policy), strict=True)
        )
        if [each.bound for each in after] == [each.bound for each in before]:
            return False
        self.searched = replace(self.problem, constraints=after)
        self.policy = search(self.searched)
        return True
