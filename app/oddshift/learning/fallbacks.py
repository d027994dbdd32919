"""What is tried before a problem is called infeasible.

A policy that meets a stricter bound meets a looser one, but a search at the looser bound may not find it: the searches
are local, and with more room they choose bolder policies, which are harder to certify. So a search that fails is
repeated with fewer features, and at stricter bounds. Those come from fixed lists, so that a looser problem tries the
bounds that a stricter one would.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Categories, Column
from oddshift.learning.attempts import Attempt, Recipe, Search, best_of
from oddshift.learning.constraints import Budget, Constraint, Fairness, lowered
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.problem import Problem
from oddshift.learning.tightening import attempt_from

# As shares of what the dearest arm would cost for everyone.
_BUDGETS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01)
_GAPS = (0.1, 0.05, 0.02, 0.01, 0.0)
# As shares of the level asked for. The last finds the safest policy that there is.
_TAIL_LEVELS = (0.9, 0.0)
# In units, below the bound asked for.
_GUARDRAIL_STEPS = (0.3, 1.0)
# A list of bounds is given up once this many of its searches have missed on the rows themselves.
_MISSES = 2


def _is_constant_within(column: Column, groups: Categories) -> bool:
    values = column.codes if isinstance(column, Categories) else column
    one_of_each = np.zeros(len(groups.levels))
    one_of_each[groups.codes] = values
    return np.array_equal(one_of_each[groups.codes], values, equal_nan=True)


def _simpler_recipes(problem: Problem) -> Iterator[Recipe]:
    """With only the features that name a fairness constraint's groups, and then with none."""
    groupings = [each.groups for each in problem.constraints if isinstance(each, Fairness)]
    of_groups = tuple(
        name
        for name, column in problem.features.items()
        if any(_is_constant_within(column, groups) for groups in groupings)
    )
    for features in dict.fromkeys([of_groups, ()]):
        if len(features) < len(problem.features):
            yield Recipe(features, problem.constraints)


def _stricter_bounds(constraint: Constraint, failed: Attempt) -> list[float]:
    """From the loosest to the strictest."""
    if isinstance(constraint, Budget):
        dearest = 1.0 if constraint.cost is None else float(np.atleast_2d(constraint.cost).max(axis=0).mean())
        round_cost = float(f"{dearest:.1g}")
        spent = constraint.measure(failed.problem.shift(failed.policy), failed.problem.sample)
        # A budget well above what the search chose to spend would change nothing.
        useful = min(constraint.bound, spent + 0.1 * round_cost)
        return [share * round_cost for share in _BUDGETS if share * round_cost < useful]
    if isinstance(constraint, Fairness):
        return [gap for gap in _GAPS if gap < constraint.max]
    if isinstance(constraint, Guardrail):
        return [constraint.max - step * constraint.unit for step in _GUARDRAIL_STEPS]
    return [share * constraint.level for share in _TAIL_LEVELS]


def _stricter_recipes(failed: Attempt) -> Iterator[list[Recipe]]:
    """A list for each constraint, in which that one alone grows stricter."""
    asked = Recipe.of(failed.problem)
    constraints = asked.constraints
    certifies_fairness = any(isinstance(each, Fairness) and each.confidence for each in constraints)
    if certifies_fairness and not any(isinstance(each, Budget) for each in constraints):
        # The fewer are treated, the less the groups' rates vary by chance.
        constraints = (*constraints, Budget(1.0))
    for index, constraint in enumerate(constraints):
        if isinstance(constraint, Fairness) and constraint.confidence and failed.refits:
            # Its bound has been lowered already, as far as that helps.
            continue
        before, after = constraints[:index], constraints[index + 1 :]
        yield [
            replace(asked, constraints=(*before, lowered(constraint, bound), *after))
            for bound in _stricter_bounds(constraint, failed)
        ]


def _until_feasible(recipes: list[Recipe], problem: Problem, search: Search, seed: int) -> Iterator[Attempt]:
    misses = 0
    for recipe in recipes:
        attempt = attempt_from(recipe, problem, search, seed)
        yield attempt
        misses += attempt.merit_on_these_rows.violation > 0
        if attempt.is_feasible or misses == _MISSES:
            return


def solve(problem: Problem, search: Search, seed: int) -> Attempt:
    """The search as asked or, if that finds no feasible policy, the best of the fallbacks."""
    direct = attempt_from(Recipe.of(problem), problem, search, seed)
    if direct.is_feasible:
        return direct
    others = [attempt_from(recipe, problem, search, seed) for recipe in _simpler_recipes(problem)]
    for recipes in _stricter_recipes(direct):
        others += _until_feasible(recipes, problem, search, seed)
    best = best_of([direct, *others])
    return best if best is direct else replace(best, instead_of=direct)
