"""A policy that a search found, the way in which it was found, and how it stands against the bounds asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from oddshift.estimation.columns import Ints
from oddshift.estimation.policies import Policy
from oddshift.learning.certificates import Certificate
from oddshift.learning.constraints import Constraint
from oddshift.learning.problem import Merit, Problem

Search = Callable[[Problem], Policy]


@dataclass(frozen=True)
class Recipe:
    """What a search was given. The held-out folds follow the recipe of the policy that is returned.

    `constraints` begin with those asked for, in their order, at the same bounds or at stricter ones.
    """

    features: tuple[str, ...]
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Recipe":
        return cls(tuple(problem.features), problem.constraints)

    def applied_to(self, problem: Problem) -> Problem:
        features = {name: problem.features[name] for name in self.features}
        return replace(problem, features=features, constraints=self.constraints)


@dataclass(frozen=True)
class Refits:
    """The policies that the same search finds without each fold, which show how far it leans on chance."""

    folds: Ints
    policies: tuple[Policy, ...]


@dataclass(frozen=True)
class Attempt:
    """`policy` was found by `recipe`, and is judged by the bounds of `problem`.

    `start` is the recipe before any bound was lowered for the sake of a confidence. Without `refits`, the policy
    missed a bound on these rows, or no constraint has a confidence. A fallback stands `instead_of` the search as asked.
    """

    problem: Problem
    start: Recipe
    recipe: Recipe
    policy: Policy
    refits: Refits | None = None
    instead_of: "Attempt | None" = None

    @cached_property
    def ceilings(self) -> tuple[float | None, ...]:
        """What each constraint that has a confidence stays under on new people, with that chance."""
        return tuple(self._ceiling(each) if each.confidence else None for each in self.problem.constraints)

    def _ceiling(self, constraint: Constraint) -> float:
        certificate = Certificate(constraint, self.problem.sample)
        if self.refits:
            certificate.allow_for_search(self.refits.folds, list(map(self.problem.shift, self.refits.policies)))
        return certificate.ceiling(self.problem.shift(self.policy))

    @property
    def excesses(self) -> list[float]:
        """How far each ceiling is over its bound."""
        pairs = zip(self.ceilings, self.problem.constraints, strict=True)
        return [0.0 if ceiling is None else max(ceiling - constraint.bound, 0.0) for ceiling, constraint in pairs]

    @cached_property
    def merit_on_these_rows(self) -> Merit:
        return self.problem.merit(self.policy)

    @cached_property
    def merit(self) -> Merit:
        beyond = sum((excess / unit) ** 2 for excess, unit in zip(self.excesses, self.problem.units, strict=True))
        return replace(self.merit_on_these_rows, violation=self.merit_on_these_rows.violation + beyond)

    @property
    def is_feasible(self) -> bool:
        has_confidence = any(constraint.confidence for constraint in self.problem.constraints)
        return self.merit.violation == 0 and (self.refits is not None or not has_confidence)

    @property
    def margins(self) -> list[float]:
        """How far each bound was lowered for its confidence."""
        pairs = zip(self.start.constraints, self.recipe.constraints, strict=True)
        return [before.bound - after.bound for before, after in pairs][: len(self.problem.constraints)]


def best_of(attempts: list[Attempt]) -> Attempt:
    """The feasible attempt of the highest value or, failing that, the nearest. The earliest wins a tie."""
    return min(attempts, key=lambda attempt: (not attempt.is_feasible, attempt.merit))
