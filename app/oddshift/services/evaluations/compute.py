"""The computation of an evaluation: resolve its inputs, find its figures, and shape them into the answer."""

from typing import Any

from oddshift.estimation.summary import Evaluation
from oddshift.estimation.thin_overlap import thin_overlap_notice
from oddshift.notices import Notice, Remedy
from oddshift.schemas.evaluations import EvaluationRequest, EvaluationResult, PolicyResult
from oddshift.services.evaluations.figures import Figures, figures_of_rows
from oddshift.services.evaluations.inputs import Inputs, resolve_inputs
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.policy_warnings import policy_warnings
from oddshift.services.evaluations.sharded import ShardedEvaluation, goes_by_shards
from oddshift.services.fits.adjustment import inherited_warnings
from oddshift.services.fits.costs import net_cost_warnings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.shared.progress import Progress, unreported


def _why_no_interval(request: EvaluationRequest, evaluation: Evaluation) -> list[Notice]:
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        return [Notice("no_interval", message, Remedy("/estimator", "one_step"))]
    return [thin_overlap_notice()] if evaluation.baseline.value.std_error is None else []


def _policy_results(opened: OpenFit, inputs: Inputs, figures: Figures) -> list[PolicyResult]:
    evaluation = figures.evaluation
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
            periods=figures.periods[index + 1],
            times=figures.times[index + 1],
            other_outcomes={name: other.results[index] for name, other in figures.others.items()},
            warnings=policy_warnings(opened, inputs, figures, index + 1) + of_costs,
        )
        for index, (entry, found) in enumerate(zip(inputs.plan.entries[1:], evaluation.results, strict=True))
    ]


def _answer(opened: OpenFit, inputs: Inputs, figures: Figures) -> EvaluationResult:
    evaluation, baseline = figures.evaluation, inputs.plan.entries[0]
    of_baseline = policy_warnings(opened, inputs, figures, 0)
    return EvaluationResult(
        baseline_policy=baseline.spec,
        baseline_value=evaluation.baseline.value,
        baseline_periods=figures.periods[0],
        baseline_times=figures.times[0],
        baseline_warnings=of_baseline,
        no_effect_p_value=evaluation.no_effect_p_value,
        results=_policy_results(opened, inputs, figures),
        warnings=[
            *(Notice(warning.code, f"The baseline: {warning.message}") for warning in of_baseline),
            *_why_no_interval(inputs.request, evaluation),
            *figures.warnings,
            *figures.subgroups.warnings,
            *inherited_warnings(opened),
        ],
    )


def evaluate_plan(opened: OpenFit, plan: Plan, progress: Progress = unreported) -> dict[str, Any]:
    """Returns the evaluation's result, as it is to be stored."""
    inputs = resolve_inputs(opened, plan)
    figures = figures_of_rows(opened, inputs, progress)
    return _answer(opened, inputs, figures).model_dump(mode="json")


def compute_evaluation(task: Task, plan: Plan, progress: Progress = unreported) -> dict[str, Any]:
    """The same, in a process of its own. For a fit in shards, it puts their sums together."""
    opened = task.open()
    if not goes_by_shards(task.fit, plan.request):
        return evaluate_plan(opened, plan, progress)
    inputs = resolve_inputs(opened.sampled, plan)
    figures = ShardedEvaluation(opened, plan, task.steps(opened.store)).figures(inputs, progress)
    return _answer(opened.sampled, inputs, figures).model_dump(mode="json")
