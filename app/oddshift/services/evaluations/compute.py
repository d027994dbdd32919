"""The computation of an evaluation: resolve its inputs, find its figures, and shape them into the answer."""

from dataclasses import dataclass
from typing import Any

from oddshift.estimation.quantiles import policy_quantiles
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.thin_overlap import has_thin_overlap, thin_overlap_notice
from oddshift.notices import Notice, Remedy
from oddshift.schemas.evaluations import EvaluationRequest, EvaluationResult, PolicyResult, QuantileEstimate, TimeResult
from oddshift.schemas.sensitivity import Sensitivity
from oddshift.services.evaluations.hidden_confounding import sensitivities
from oddshift.services.evaluations.inputs import Inputs, resolve_inputs
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.policy_warnings import policy_warnings
from oddshift.services.evaluations.subgroups import Subgroups, subgroup_results
from oddshift.services.evaluations.values import Values
from oddshift.services.fits.adjustment import inherited_warnings
from oddshift.services.fits.costs import net_cost_warnings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.shared.progress import Progress, unreported


@dataclass(frozen=True)
class _Figures:
    """The lists have an entry for each policy beside the baseline, and `times` has the baseline's before those."""

    values: Values
    evaluation: Evaluation
    sensitivities: list[Sensitivity | None]
    subgroups: Subgroups
    quantiles: list[list[QuantileEstimate]]
    times: list[list[TimeResult]]
    others: dict[str, Evaluation]


def _quantiles(opened: OpenFit, inputs: Inputs) -> list[list[QuantileEstimate]]:
    """Of the outcome itself, whatever cost the request charges."""
    request, sample, policies = inputs.request, opened.fitted.sample, inputs.plan.policies[1:]
    if not request.quantiles:
        return [[] for _ in policies]
    has_interval = request.estimator == "one_step" and not has_thin_overlap(sample)
    level = request.level if has_interval else None
    by_policy = policy_quantiles(
        sample, inputs.frame, policies, request.quantiles, request.weighting, level, request.propensity_floor
    )
    return [
        [QuantileEstimate(level=share, **vars(each)) for share, each in zip(request.quantiles, own or (), strict=False)]
        for own in by_policy
    ]


def _figures(opened: OpenFit, inputs: Inputs, progress: Progress) -> _Figures:
    progress(0.05, "values")
    values = opened.values(inputs, progress)
    evaluation = values.evaluate()
    bounds = sensitivities(opened, inputs, values.samples[0], evaluation, progress)
    progress(0.3, "groups")
    subgroups = subgroup_results(opened, inputs, values)
    progress(0.6, "curves" if values.curves else "quantiles")
    times = values.curves(evaluation) if values.curves else [[] for _ in inputs.plan.policies]
    others = {name: values.of_other(name) for name in opened.other_files} if values.of_other else {}
    return _Figures(values, evaluation, bounds, subgroups, _quantiles(opened, inputs), times, others)


def _why_no_interval(request: EvaluationRequest, evaluation: Evaluation) -> list[Notice]:
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        return [Notice("no_interval", message, Remedy("/estimator", "one_step"))]
    return [thin_overlap_notice()] if evaluation.baseline.value.std_error is None else []


def _policy_results(opened: OpenFit, inputs: Inputs, figures: _Figures) -> list[PolicyResult]:
    sample, evaluation = figures.values.samples[0], figures.evaluation
    of_costs = list(net_cost_warnings(opened, inputs.request.cost))
    return [
        PolicyResult(
            policy=entry.spec,
            policy_id=entry.stored.id if entry.stored else None,
            name=entry.name,
            value=found.value,
            difference=found.difference,
            treated_share=found.treated_share,
            ratio=found.ratio,
            e_value=found.e_value,
            e_value_of_limit=found.e_value_of_limit,
            per_person_moved=found.per_person_moved,
            arm_shares=opened.arms.labelled(found.arm_shares),
            band=found.band,
            difference_band=found.difference_band,
            effective_sample_size=found.effective_sample_size,
            extrapolation=found.extrapolation + evaluation.baseline.extrapolation,
            quantiles=figures.quantiles[index],
            groups=figures.subgroups.results[index],
            heterogeneity_p_value=figures.subgroups.p_values[index],
            sensitivity=figures.sensitivities[index],
            periods=figures.values.periods[index + 1],
            times=figures.times[index + 1],
            other_outcomes={name: other.results[index] for name, other in figures.others.items()},
            warnings=policy_warnings(opened, inputs, sample, entry, found) + of_costs,
        )
        for index, (entry, found) in enumerate(zip(inputs.plan.entries[1:], evaluation.results, strict=True))
    ]


def _answer(opened: OpenFit, inputs: Inputs, figures: _Figures) -> EvaluationResult:
    values, evaluation, baseline = figures.values, figures.evaluation, inputs.plan.entries[0]
    of_baseline = policy_warnings(opened, inputs, values.samples[0], baseline, evaluation.baseline)
    return EvaluationResult(
        baseline_policy=baseline.spec,
        baseline_value=evaluation.baseline.value,
        baseline_periods=values.periods[0],
        baseline_times=figures.times[0],
        baseline_warnings=of_baseline,
        no_effect_p_value=evaluation.no_effect_p_value,
        results=_policy_results(opened, inputs, figures),
        warnings=[
            *(Notice(warning.code, f"The baseline: {warning.message}") for warning in of_baseline),
            *_why_no_interval(inputs.request, evaluation),
            *values.warnings,
            *figures.subgroups.warnings,
            *inherited_warnings(opened),
        ],
    )


def evaluate_plan(opened: OpenFit, plan: Plan, progress: Progress = unreported) -> dict[str, Any]:
    """Returns the evaluation's result, as it is to be stored."""
    inputs = resolve_inputs(opened, plan)
    figures = _figures(opened, inputs, progress)
    return _answer(opened, inputs, figures).model_dump(mode="json")


def compute_evaluation(task: Task, plan: Plan, progress: Progress = unreported) -> dict[str, Any]:
    """The same, in a process of its own."""
    return evaluate_plan(task.open(), plan, progress)
