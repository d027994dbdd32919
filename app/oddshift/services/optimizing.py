"""The computation of an optimization."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import CURRENT_PRACTICE
from oddshift.estimation.sample import over_repeats
from oddshift.learning.constraints import Constraint, Fairness, TailRisk
from oddshift.learning.holdout import Nesting
from oddshift.learning.learn import Learned, PolicyClass, Sweep, learn, variants
from oddshift.learning.linear import LinearClass
from oddshift.learning.policy_checks import policy_warnings, share_at_bound
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.tree import TreeClass
from oddshift.nuisance.crossfit import Study, assemble, fit_without, fold_pairs, nested_nuisances, settle
from oddshift.nuisance.folds import arm_units, assign_folds
from oddshift.schemas.optimizations import Optimization, OptimizationResult
from oddshift.services.adjustment import inherited_warnings, outside_covariates
from oddshift.services.fits import OpenFit, load_study
from oddshift.services.optimizations import MIN_NESTED_FOLDS, constraint_warnings, load_problem
from oddshift.services.specs import to_spec
from oddshift.services.task import Progress, Task

_CLASSES: dict[str, Any] = {"incremental_linear": LinearClass, "incremental_tree": TreeClass, "linear_rule": RuleClass}


def _nested_fold_count(opened: OpenFit) -> int:
    if opened.fit.folds >= MIN_NESTED_FOLDS:
        return opened.fit.folds
    return min(5, *arm_units(opened.fitted.sample.observations))


def _nest(task: Task, opened: OpenFit, trained: Callable[[float], None]) -> Nesting:
    """Trains the models that leave out two folds, unless an earlier search on this fit has stored them."""
    fitted, files, count = opened.fitted, opened.files, _nested_fold_count(opened)
    seen, own_folds = fitted.sample.observations, count == opened.fit.folds
    study = cache(lambda: load_study(opened.table, opened.fit, seen))
    assert opened.fit.result is not None
    within_clusters = any(warning.code == "fixed_effects" for warning in opened.fit.result.warnings)
    dealt = replace(seen, clusters=None) if within_clusters else seen
    folds = fitted.folds[0] if own_folds else assign_folds(dealt, count, opened.fit.seed, 0)
    singles: list[tuple[int, ...]] = [] if own_folds else [(count, fold) for fold in range(count)]

    def train(study: Study, key: tuple[int, ...]) -> None:
        model, predictions = fit_without(study, folds, key[1:], 0)
        if key in singles:
            files.save_nested_model(key, model)
        files.save_predictions("nested", key, predictions)

    if remaining := files.unsaved("nested", [*((count, *pair) for pair in fold_pairs(folds)), *singles]):
        task.for_each(remaining, partial(train, study()), lambda done: trained(done / len(remaining)))
    trained(1)

    def load(left_out: tuple[int, ...]) -> np.ndarray:
        return files.load_predictions("nested", (count, *left_out))

    scoring = fitted.sample.nuisances.first_repeat()
    if not own_folds:
        scoring, models = assemble(folds[None], lambda _, fold: load((fold,)), seen), files.load_nested_models(singles)
        scoring = settle(study(), models, scoring) if models else scoring
    return Nesting(folds, scoring, lambda outer: nested_nuisances(folds, outer, load, seen[folds != outer]))


def _current_practice(constraint: Constraint, problem: Problem) -> Shift:
    """What was really done, except among the treated, where only the propensity says anything."""
    modelled = problem.shift(CURRENT_PRACTICE)
    if isinstance(constraint, TailRisk) or (isinstance(constraint, Fairness) and constraint.among_treated):
        return modelled
    return replace(modelled, probability=problem.sample.observations.treated[None, :])


def _group_rates(constraint: Constraint, problem: Problem, learned: Learned) -> list[dict[str, Any]]:
    if not isinstance(constraint, Fairness) or not learned.feasible:
        return []
    shifts = _current_practice(constraint, problem), problem.shift(learned.policy)
    before, after = (constraint.rates(over_repeats(shift.probability), problem.sample) for shift in shifts)
    rates = zip(constraint.groups.levels, constraint.groups.counts(), before, after, strict=True)
    return [dict(zip(("level", "rows", "before", "after"), rate, strict=True)) for rate in rates]


def _describe(request: Optimization, problem: Problem, learned: Learned) -> dict[str, Any]:
    constraints = [
        {
            "type": request.constraints[index].type,
            "bound": constraint.bound if not isinstance(constraint, Fairness) else constraint.max,
            "current": constraint.measure(_current_practice(constraint, problem), problem.sample),
            "in_sample": learned.constraint_values[index],
            "held_out": learned.held_out and learned.held_out.constraints[index],
            "binding": learned.binding[index],
            "groups": _group_rates(constraint, problem, learned),
        }
        for index, constraint in enumerate(problem.constraints)
    ]
    most = getattr(request.policy_class, "max_odds_ratio", None)
    return {
        "feasible": learned.feasible,
        "policy": to_spec(learned.policy) if learned.feasible else None,
        "held_out": learned.held_out and learned.held_out.performance,
        "in_sample": learned.in_sample if learned.feasible else None,
        "constraints": constraints,
        "share_at_bound": sum(share_at_bound(problem, learned.policy, most)) if learned.feasible and most else None,
        "warnings": list(policy_warnings(problem, learned, most, [asked.type for asked in request.constraints])),
    }


def compute_optimization(task: Task, request: Optimization, progress: Progress) -> dict[str, Any]:
    opened = task.open()
    problem = load_problem(opened, request)
    policy_class: PolicyClass = _CLASSES[request.policy_class.type](
        **request.policy_class.model_dump(exclude={"type", "features"})
    )
    sweep = Sweep(request.sweep.constraint, request.sweep.values) if request.sweep else None
    problems = variants(problem, sweep)
    searches = len(problems) * (1 + request.holdout * _nested_fold_count(opened))
    training_share = 0.5 * request.holdout
    done = {"searches": 0.0, "models": 0.0}

    def report(stage: str) -> None:
        progress(0.98 * (training_share * done["models"] + (1 - training_share) * done["searches"] / searches), stage)

    def searched() -> None:
        done["searches"] += 1
        report(f"{done['searches']:.0f} of {searches} searches done")

    def trained(fraction: float) -> None:
        done["models"] = fraction
        report("fitting models for the held-out value")

    progress(0.01, "searching")
    nest = (lambda: _nest(task, opened, trained)) if request.holdout else None
    results = learn(problem, policy_class, nest, sweep, request.seed, request.level, searched)
    result, *frontier = (_describe(request, variant, found) for variant, found in zip(problems, results, strict=True))
    result["warnings"] += [
        *constraint_warnings(opened, request, problem),
        *outside_covariates(opened, list(problem.features)),
        *inherited_warnings(opened),
    ]
    points = sweep and [point | {"bound": bound} for point, bound in zip(frontier, sweep.values, strict=True)]
    return OptimizationResult.model_validate(result | {"policy_id": None, "frontier": points}).model_dump(mode="json")
