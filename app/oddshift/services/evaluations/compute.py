"""The computation of an evaluation, from a stored fit."""

from collections.abc import Iterator
from typing import Any

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import PolicyValue, require_weights
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.quantiles import policy_quantiles
from oddshift.estimation.sample import NO_OVERLAP
from oddshift.estimation.thin_overlap import has_thin_overlap, thin_overlap_notice
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice
from oddshift.nuisance.checks.outside_columns import agrees_with_log_too_often
from oddshift.schemas.evaluations import EvaluationRequest, EvaluationResult, PolicyResult, QuantileEstimate
from oddshift.services.evaluations.grouping import groups_of
from oddshift.services.evaluations.hidden_confounding import check_benchmarks, sensitivities
from oddshift.services.evaluations.plan import LEARNABLE, Entry, Plan
from oddshift.services.evaluations.subgroups import subgroup_results
from oddshift.services.evaluations.target import TargetRows
from oddshift.services.evaluations.values import find_values, valued
from oddshift.services.fits import adjustment
from oddshift.services.fits.costs import cost_warnings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Progress, Task
from oddshift.services.policies import checks
from oddshift.services.policies.specs import label_warnings


def _policy_frame(opened: OpenFit, entries: list[Entry]) -> Frame:
    clock = opened.over_time.panel.clock(opened.fitted.sample.observations.treated) if opened.over_time else {}
    uses = []
    for entry in entries:
        own = [
            use for use in checks.column_uses(entry.policy, {*opened.table.columns, *clock}) if use.column not in clock
        ]
        uses += own
        checks.check_columns(own, opened.table.columns, entry.pointer)
        adjustment.refuse_results_as_inputs(opened, [use.column for use in own], entry.pointer)
    # Codes that are told apart by their spelling must be so here too, as they are in learning and in scoring.
    numbered = [name for name in opened.fit.categorical if opened.table.columns[name].type == "number"]
    frame = opened.table.frame([use.column for use in uses], numbered) | clock
    frame |= {use.column: opened.table.categories(use.column, None) for use in uses if use.names_arms}
    for entry in entries:
        checks.check_values(entry.policy, frame, entry.pointer)
    return frame


def _input_warnings(opened: OpenFit, entry: Entry, frame: Frame, learned: list[dict[str, object]]) -> Iterator[Notice]:
    yield from adjustment.outside_covariates(opened, checks.deciding_columns(entry.policy, frame))
    if entry.spec.type in LEARNABLE and entry.spec.model_dump(mode="json") in learned:
        yield Notice(
            "learned_on_this_data",
            "This policy was learned from these rows, so its value here is optimistic and its interval is not "
            "valid. Use the optimization's held_out value, or evaluate it on new data.",
        )
    if names := checks.decision_columns(entry.policy):
        sample = opened.fitted.sample
        chances = over_repeats(policy_shift(entry.policy, frame, sample, NO_OVERLAP).probabilities)
        if adjustment.is_informative(opened, names, chances) or agrees_with_log_too_often(chances, sample.observations):
            yield adjustment.knows_too_much(names)
    yield from checks.missing_input_warnings(entry.policy, frame)
    yield from label_warnings(entry.spec, opened.table)
    yield from checks.absent_level_warnings(entry.policy, frame)


def check_plan(opened: OpenFit, plan: Plan) -> None:
    """Raises whatever the computation would, without its cost."""
    request, frame = plan.request, _policy_frame(opened, plan.entries)
    sample = valued(opened.fitted.sample, opened, request)
    require_weights(sample, frame, plan.policies, request.estimator, request.propensity_floor)
    check_benchmarks(opened, request)
    groups_of(opened, request, TargetRows(opened, plan, frame) if plan.target else None)


def _quantiles(
    opened: OpenFit, request: EvaluationRequest, policies: list[Policy], frame: Frame
) -> list[list[QuantileEstimate]]:
    if not request.quantiles:
        return [[] for _ in policies]
    has_interval = request.estimator == "one_step" and not has_thin_overlap(opened.fitted.sample)
    level = request.level if has_interval else None
    options = request.quantiles, request.weighting, level, request.propensity_floor
    return [
        [
            QuantileEstimate(level=share, **vars(each))
            for share, each in zip(request.quantiles, found or (), strict=False)
        ]
        for found in policy_quantiles(opened.fitted.sample, frame, policies, *options)
    ]


def compute_evaluation(task: Task, plan: Plan, progress: Progress = lambda *_: None) -> dict[str, Any]:
    return evaluate_plan(task.open(), plan, progress)


def evaluate_plan(opened: OpenFit, plan: Plan, progress: Progress = lambda *_: None) -> dict[str, Any]:
    request, (baseline, *entries) = plan.request, plan.entries
    frame, policies = _policy_frame(opened, plan.entries), plan.policies[1:]
    progress(0.05, "values")
    target = TargetRows(opened, plan, frame) if plan.target else None
    groups, values = groups_of(opened, request, target), find_values(opened, plan, frame, target, progress)
    evaluation, sample, of_costs = values.evaluate(), values.samples[0], list(cost_warnings(opened, request.cost))
    seen = sample.observations
    people = seen.people if sample.members is None else seen[sample.members == 1].people

    def warnings_of(entry: Entry, value: PolicyValue) -> list[Notice]:
        of_value = value_warnings(entry.policy, value, people, seen.logged is not None)
        return [*of_value, *_input_warnings(opened, entry, frame, plan.learned)]

    warnings = [Notice(w.code, f"The baseline: {w.message}") for w in warnings_of(baseline, evaluation.baseline)]
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        warnings.append(Notice("no_interval", message))
    elif evaluation.baseline.value.std_error is None:
        warnings.append(thin_overlap_notice())
    bounds = sensitivities(opened, plan, frame, sample, evaluation, progress)
    progress(0.3, "groups")
    by_group = None if groups is None else subgroup_results(opened, plan, values, groups)
    progress(0.6, "quantiles")
    quantiles = _quantiles(opened, request, policies, frame)
    results = [
        PolicyResult(
            policy=entry.spec,
            policy_id=entry.stored.id if entry.stored else None,
            name=entry.stored.name if entry.stored else None,
            value=found.value,
            difference=found.difference,
            treated_share=found.treated_share,
            ratio=found.ratio,
            per_person_moved=found.per_person_moved,
            arm_shares=opened.arms.labelled(found.arm_shares),
            band=found.band,
            difference_band=found.difference_band,
            effective_sample_size=found.effective_sample_size,
            extrapolation=found.extrapolation + evaluation.baseline.extrapolation,
            quantiles=quantiles[index],
            groups=by_group.results[index] if by_group else [],
            heterogeneity_p_value=by_group.p_values[index] if by_group else None,
            sensitivity=bounds[index],
            periods=values.periods[index + 1],
            warnings=warnings_of(entry, found) + of_costs,
        )
        for index, (entry, found) in enumerate(zip(entries, evaluation.results, strict=True))
    ]
    return EvaluationResult(
        baseline_policy=baseline.spec,
        baseline_value=evaluation.baseline.value,
        baseline_periods=values.periods[0],
        no_effect_p_value=evaluation.no_effect_p_value,
        results=results,
        warnings=warnings
        + values.warnings
        + (by_group.warnings if by_group else [])
        + adjustment.inherited_warnings(opened),
    ).model_dump(mode="json")
