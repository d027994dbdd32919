"""Tightens the bounds that a search works to, until its policy meets those that were asked for on new people."""

from dataclasses import replace

from oddshift.learning.attempts import Attempt, Recipe, Refits, Search, best_of
from oddshift.learning.constraints import lowered
from oddshift.learning.problem import Problem
from oddshift.nuisance.folds import assign_folds

_FOLDS = 5
MIN_CERTIFYING_UNITS = 2 * _FOLDS
# Each round takes this many times a ceiling's excess off the bound.
_STEPS = (1.1, 1.3, 2.0, 4.0, 8.0)


def _tightened(attempt: Attempt, search: Search, step: float) -> Attempt | None:
    """Searches again under lower bounds. Returns None where there is no need, or no room."""
    problem, before = attempt.problem, attempt.recipe.constraints
    shift, after = problem.shift(attempt.policy), list(before)
    for index, excess in enumerate(attempt.excesses):
        if excess:
            reached = min(before[index].measure(shift, problem.sample), before[index].bound)
            after[index] = lowered(before[index], reached - step * excess)
    if [each.bound for each in after] == [each.bound for each in before]:
        return None
    recipe = replace(attempt.recipe, constraints=tuple(after))
    return replace(attempt, recipe=recipe, policy=search(recipe.applied_to(problem)))


def _refits(attempt: Attempt, search: Search, seed: int) -> Refits:
    searched = attempt.recipe.applied_to(attempt.problem)
    folds = assign_folds(searched.sample.observations, _FOLDS, seed, 0)
    return Refits(folds, tuple(search(searched[folds != fold]) for fold in range(_FOLDS)))


def attempt_from(start: Recipe, problem: Problem, search: Search, seed: int) -> Attempt:
    """Searches by a recipe, and lowers its bounds as far as the problem's confidences need."""
    attempt = Attempt(problem, start, start, search(start.applied_to(problem)))
    if not any(each.confidence for each in problem.constraints) or attempt.merit_on_these_rows.violation:
        return attempt
    attempt = _tightened(attempt, search, _STEPS[0]) or attempt
    tried = [replace(attempt, refits=_refits(attempt, search, seed))]
    for step in _STEPS:
        tighter = _tightened(tried[-1], search, step)
        if tighter is None:
            break
        tried.append(tighter)
    return best_of(tried)
