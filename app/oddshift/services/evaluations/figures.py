"""An evaluation's figures, before they are shaped into its answer, and how they are found from rows in memory."""

from dataclasses import dataclass, field

from oddshift.estimation.quantiles import policy_quantiles
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.notices import Notice
from oddshift.schemas.evaluations import PeriodResult, QuantileEstimate, TimeResult
from oddshift.schemas.sensitivity import Sensitivity
from oddshift.services.evaluations.hidden_confounding import sensitivities, sums_if_asked
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.subgroups import Subgroups, grouped_rows, subgroup_results
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies.checks import InputGaps
from oddshift.services.shared.progress import Progress


@dataclass(frozen=True)
class Figures:
    """`sensitivities` and `quantiles` have an entry for each policy. The other lists have the baseline's before those.

    `people` are those of the study whom the values are about. `gaps` are given where the inputs are of a sample.
    """

    evaluation: Evaluation
    people: int
    sensitivities: list[Sensitivity | None]
    subgroups: Subgroups
    quantiles: list[list[QuantileEstimate]]
    periods: list[list[PeriodResult]]
    times: list[list[TimeResult]]
    others: dict[str, Evaluation]
    warnings: list[Notice] = field(default_factory=list)
    gaps: list[InputGaps] | None = None


def people_valued(sample: Sample) -> int:
    seen = sample.observations
    return seen.people if sample.members is None else seen[sample.members == 1].people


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


def figures_of_rows(opened: OpenFit, inputs: Inputs, progress: Progress) -> Figures:
    progress(0.05, "values")
    values = opened.values(inputs, progress)
    evaluation, study = values.evaluate(), values.samples[0]
    bounds = sensitivities(opened, inputs, sums_if_asked(inputs, study), evaluation, progress)
    progress(0.3, "groups")
    grouped = None if inputs.groups is None else grouped_rows(opened, inputs.groups, values)
    subgroups = subgroup_results(opened, inputs, grouped)
    progress(0.6, "curves" if values.curves else "quantiles")
    return Figures(
        evaluation=evaluation,
        people=people_valued(study),
        sensitivities=bounds,
        subgroups=subgroups,
        quantiles=_quantiles(opened, inputs),
        periods=values.periods,
        times=values.curves.results(evaluation) if values.curves else [[] for _ in inputs.plan.policies],
        others={name: values.of_other(name) for name in opened.other_files} if values.of_other else {},
        warnings=values.warnings,
    )
