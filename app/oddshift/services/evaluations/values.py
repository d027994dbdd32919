"""What gives an evaluation its values: a fit's predictions and, over time, regressions that build on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from oddshift.errors import not_over_time
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.evaluation import Evaluation, evaluate
from oddshift.estimation.over_time import PoliciesOverTime
from oddshift.estimation.sample import Sample
from oddshift.estimation.totals import RowScores
from oddshift.notices import Notice
from oddshift.nuisance.over_time.sequential import SequentialRegressions
from oddshift.schemas.evaluations import EvaluationRequest, PeriodResult
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.target import TargetRows
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Progress
from oddshift.services.studies.over_time.study import load_panel_study


@dataclass(frozen=True)
class Values:
    """`samples` are the study's people and then any target's; the last are those whom the values are about.

    `evaluate` takes a subgroup's `rows`, numbered through them all. `changes` gives each sample's scores of the
    difference for one of the plan's policies. `periods` has the baseline's first.
    """

    samples: list[Sample]
    evaluate: Callable[..., Evaluation]
    changes: Callable[[int], list[Floats]]
    periods: list[list[PeriodResult]]
    warnings: list[Notice] = field(default_factory=list)


def check_over_time(request: EvaluationRequest) -> None:
    for is_asked, what, pointer in (
        (request.quantiles, "A quantile", "/quantiles"),
        (request.population, "A population", "/population"),
        (request.sensitivity, "Sensitivity to hidden confounding", "/sensitivity"),
        (request.estimator != "one_step", f"The {request.estimator} estimator", "/estimator"),
        (isinstance(request.cost, str | dict), "A cost other than one number", "/cost"),
    ):
        if is_asked:
            raise not_over_time(what, pointer)


def valued(sample: Sample, opened: OpenFit, request: EvaluationRequest) -> Sample:
    """A sample of the fit's rows, among those asked for and net of any cost."""
    sample = replace(sample, population=request.among or "everyone")
    if request.cost is None:
        return sample
    return sample.charged(load_costs(opened, request.cost, "/cost"), opened.fit.higher_is_better)


def _at_one_time(opened: OpenFit, plan: Plan, frame: Frame, target: TargetRows | None, progress: Progress) -> Values:
    request, policies = plan.request, plan.policies
    sample, floor = valued(opened.fitted.sample, opened, request), request.propensity_floor
    periods: list[list[PeriodResult]] = [[] for _ in policies]
    if target is None:
        run = partial(evaluate, sample, frame, policies[1:], policies[0], request.estimator, request.level, floor)
        scores = RowScores(sample, frame, policies[0], request.estimator, floor)
        return Values([sample], run, lambda index: [scores(policies[index])], periods)
    moved, warnings = target.transport(sample, progress)
    both = moved.row_scores()
    samples = [moved.study, moved.target]
    return Values(samples, moved.evaluate, lambda index: [each(policies[index]) for each in both], periods, warnings)


def find_values(opened: OpenFit, plan: Plan, frame: Frame, target: TargetRows | None, progress: Progress) -> Values:
    fit, request, policies = opened.fit, plan.request, plan.policies
    if (rows := opened.over_time) is None or fit.over_time is None:
        return _at_one_time(opened, plan, frame, target, progress)
    level, floor = request.level, request.propensity_floor
    over_time = load_panel_study(
        opened.table,
        fit,
        opened.arms,
        opened.fitted.rows,
        rows.sample.observations,
        rows.panel,
        opened.files.load_opening(),
    )
    rows = over_time.with_models(rows, opened.models())
    regressions = SequentialRegressions(over_time.study.covariates, search=fit.outcome_model.type != "linear")
    cost = (request.cost if isinstance(request.cost, float) else 0.0) * (1 if fit.higher_is_better else -1)
    found = PoliciesOverTime(
        rows, frame, policies, regressions, level, floor, cost, lambda done: progress(0.05 + 0.85 * done, "periods")
    )
    times = [period.time for period in opened.result.diagnostics.periods]
    periods = [
        [PeriodResult(time=t, **vars(each)) for t, each in zip(times, own, strict=True)] for own in found.periods
    ]
    return Values([rows.sample[rows.panel.spans[0]]], found.evaluate, lambda index: [found.changes(index)], periods)
