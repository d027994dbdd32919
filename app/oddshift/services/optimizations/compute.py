"""The computation of an optimization."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Categories, Frame
from oddshift.estimation.influence import Shift
from oddshift.estimation.policies import CURRENT_PRACTICE
from oddshift.estimation.sensitivity import Strength
from oddshift.learning import holdout
from oddshift.learning.constraints import Constraint, Fairness, TailRisk, as_asked, asked_bound, is_stricter, with_bound
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.learn import Learned, PolicyClass, Sweep, learn, variants
from oddshift.learning.linear import LinearClass
from oddshift.learning.policy_checks import bound_pointer, policy_warnings, share_at_bound
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.rule_tree import RuleTreeClass
from oddshift.learning.tree import TreeClass
from oddshift.notices import Notice, Remedy, quoted
from oddshift.schemas.optimizations import (
    AnyConstraint,
    ArmRate,
    ConstraintResult,
    FrontierPoint,
    GroupRate,
    LearnedPolicy,
    Optimization,
    OptimizationResult,
    Performance,
)
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits.adjustment import inherited_warnings, outside_covariates
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.task import Task
from oddshift.services.optimizations.every_row import valued_on_every_row
from oddshift.services.optimizations.nesting import load_nesting, nested_fold_count
from oddshift.services.optimizations.problem import baseline_warnings, constraint_warnings, load_baseline, load_problem
from oddshift.services.policies.specs import to_spec
from oddshift.services.shared.progress import Progress, within

_CLASSES: dict[str, Any] = {
    "incremental_linear": LinearClass,
    "incremental_tree": TreeClass,
    "linear_rule": RuleClass,
    "rule_tree": RuleTreeClass,
}


def _current_practice(constraint: Constraint, problem: Problem) -> Shift:
    """What was really done, except among the treated, where only the propensity says anything."""
    modelled = problem.shift(CURRENT_PRACTICE)
    if isinstance(constraint, TailRisk | Guardrail) or (isinstance(constraint, Fairness) and constraint.among_treated):
        return modelled
    return replace(modelled, probabilities=problem.sample.observations.assigned)


def _group_rates(constraint: Constraint, problem: Problem, learned: Learned, arms: Arms) -> list[GroupRate]:
    if not isinstance(constraint, Fairness) or not learned.feasible:
        return []
    shifts = _current_practice(constraint, problem), problem.shift(learned.policy)
    before, after = (constraint.rates(over_repeats(with_reference(s.probabilities)).T, problem.sample) for s in shifts)
    groups = constraint.groups
    people = np.bincount(groups.codes, problem.sample.observations.counts)
    return [
        GroupRate(
            level=level,
            rows=round(count),
            before=now[1:].sum(),
            after=then[1:].sum(),
            arms=arms.labelled([ArmRate(before=old, after=new) for old, new in zip(now, then, strict=True)]),
        )
        for level, count, now, then in zip(groups.levels, people, before, after, strict=True)
    ]


def _largest_gap(constraint: Constraint, problem: Problem, learned: Learned) -> float | None:
    if not isinstance(constraint, Fairness) or not learned.feasible:
        return None
    return replace(constraint, gap_measure="largest_gap").measure(problem.shift(learned.policy), problem.sample)


def _performance(found: holdout.Performance, arms: Arms) -> Performance:
    return Performance(
        value=found.value,
        difference=found.difference,
        treated_share=found.treated_share,
        arm_shares=arms.labelled(found.arm_shares),
        versus_uniform=found.versus_uniform,
        sensitivity=found.sensitivity,
        other_outcomes=found.other_outcomes,
    )


def _constraint(asked: AnyConstraint, index: int, problem: Problem, learned: Learned, arms: Arms) -> ConstraintResult:
    constraint, ceiling = problem.constraints[index], learned.ceilings[index]
    held_out = learned.held_out.constraints[index] if learned.held_out else None
    return ConstraintResult(
        type=asked.type,
        column=asked.column if asked.type == "outcome" else None,
        at_least=asked.type == "outcome" and asked.at_least,
        bound=asked_bound(constraint),
        current=as_asked(constraint, constraint.measure(_current_practice(constraint, problem), problem.sample)),
        in_sample=as_asked(constraint, learned.constraint_values[index]),
        held_out=held_out and held_out.times(as_asked(constraint, 1)),
        certified=None if ceiling is None else as_asked(constraint, ceiling),
        binding=learned.binding[index],
        measure=constraint.gap_measure if isinstance(constraint, Fairness) else None,
        largest_gap=_largest_gap(constraint, problem, learned),
        groups=_group_rates(constraint, problem, learned, arms),
    )


def _describe(request: Optimization, problem: Problem, learned: Learned, arms: Arms) -> LearnedPolicy:
    constraints = [_constraint(asked, index, problem, learned, arms) for index, asked in enumerate(request.constraints)]
    names = [quoted(asked.column) if asked.type == "outcome" else asked.type for asked in request.constraints]
    most = getattr(request.policy_class, "max_odds_ratio", None)
    return LearnedPolicy(
        feasible=learned.feasible,
        policy=to_spec(learned.policy, arms) if learned.feasible else None,
        held_out=learned.held_out and _performance(learned.held_out.performance, arms),
        in_sample=_performance(learned.in_sample, arms) if learned.feasible else None,
        constraints=constraints,
        share_at_bound=share_at_bound(problem, learned.policy, most) if learned.feasible and most else None,
        warnings=list(policy_warnings(problem, learned, most, names)),
    )


def _feasible_elsewhere(results: list[Learned], sweep: Sweep | None, problem: Problem) -> Iterator[Notice]:
    """The searches are local, so a sweep may come upon a policy that the search as asked, and its fallbacks, missed."""
    own, *points = results
    if sweep is None or own.feasible:
        return
    swept = problem.constraints[sweep.constraint]
    for bound, point in zip(sweep.values, points, strict=True):
        if point.feasible and not point.fallback and is_stricter(with_bound(swept, bound), swept):
            yield Notice(
                "feasible_at_stricter_bound",
                f"The sweep found a policy at the stricter bound of {bound:g}, which meets this one too. "
                "Ask for that bound to have it stored.",
                Remedy(bound_pointer(sweep.constraint, swept), bound),
            )
            return


def _two_valued(features: Frame) -> dict[str, list[float]]:
    found = {}
    for name, column in features.items():
        if isinstance(column, Categories) or not len(values := column[~np.isnan(column)]):
            continue
        ends = [float(values.min()), float(values.max())]
        if ends[0] < ends[1] and np.isin(values, ends).all():
            found[name] = ends
    return found


def compute_optimization(task: Task, request: Optimization, entry: Entry | None, progress: Progress) -> dict[str, Any]:
    """`entry` is the request's baseline, if it has one. The search is on the rows that the fit's models had."""
    whole = task.open()
    opened, searching_share = whole.sampled, 0.8 if whole.result.is_sampled else 0.98
    problem = load_problem(opened, request, load_baseline(opened, request, entry))
    policy_class: PolicyClass = _CLASSES[request.policy_class.type](
        **request.policy_class.model_dump(exclude={"type", "features"})
    )
    sweep = Sweep(request.sweep.constraint, request.sweep.values) if request.sweep else None
    problems = variants(problem, sweep)
    searches = len(problems) * (1 + request.holdout * nested_fold_count(opened))
    training_share = 0.5 * request.holdout
    done = {"searches": 0.0, "models": 0.0}

    def report(stage: str) -> None:
        progress(
            searching_share * (training_share * done["models"] + (1 - training_share) * done["searches"] / searches),
            stage,
        )

    def searched() -> None:
        done["searches"] += 1
        report(f"{done['searches']:.0f} of {searches} searches done")

    def trained(fraction: float) -> None:
        done["models"] = fraction
        report("fitting models for the held-out value")

    progress(0.01, "searching")
    nest = cache(lambda: load_nesting(task, opened, trained)) if request.holdout else None
    strength = Strength(**request.sensitivity.model_dump()) if request.sensitivity else None
    results = learn(problem, policy_class, nest, sweep, request.seed, request.level, searched, strength)
    if nest and whole.result.is_sampled and any(each.held_out for each in results):
        valuing = within(progress, searching_share, 0.98)
        results = valued_on_every_row(whole, request, entry, problem, results, nest().folds, valuing)
    result, *frontier = (_describe(request, *pair, opened.arms) for pair in zip(problems, results, strict=True))
    warnings = [
        *result.warnings,
        *_feasible_elsewhere(results, sweep, problem),
        *baseline_warnings(opened, problem.baseline, entry),
        *constraint_warnings(opened, request, problem),
        *outside_covariates(opened, problem.features),
        *inherited_warnings(opened),
    ]
    points = sweep and [
        FrontierPoint(**dict(point), bound=at) for point, at in zip(frontier, sweep.values, strict=True)
    ]
    fields = dict(result) | {"warnings": warnings, "direction_assumed": not opened.fit.direction_given}
    fields["sample"] = whole.result.sample
    fields["two_valued"] = _two_valued(problem.features)
    return OptimizationResult(
        **fields, policy_id=None, frontier=points, baseline_policy=entry and entry.spec
    ).model_dump(mode="json")
