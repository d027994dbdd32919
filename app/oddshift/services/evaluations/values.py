"""What gives an evaluation its values: a fit's predictions and, over time, regressions that build on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from oddshift.errors import not_over_time
from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import Evaluation, evaluate
from oddshift.estimation.over_time import PoliciesOverTime
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.nuisance.over_time.history import with_history
from oddshift.nuisance.over_time.sequential import SequentialRegressions
from oddshift.schemas.evaluations import EvaluationRequest, PeriodResult
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Progress


@dataclass(frozen=True)
class Values:
    """`evaluate` takes the `rows` of a subgroup among `people`. `periods` has the baseline's first."""

    people: Sample
    evaluate: Callable[..., Evaluation]
    periods: list[list[PeriodResult]]


def check_over_time(request: EvaluationRequest) -> None:
    for is_asked, what, pointer in (
        (request.quantiles, "A quantile", "/quantiles"),
        (request.population, "A population", "/population"),
        (request.estimator != "one_step", f"The {request.estimator} estimator", "/estimator"),
        (isinstance(request.cost, str | dict), "A cost other than one number", "/cost"),
    ):
        if is_asked:
            raise not_over_time(what, pointer)


def valued_sample(opened: OpenFit, request: EvaluationRequest) -> Sample:
    """The fit's sample, in the population asked for and net of any cost."""
    sample = replace(opened.fitted.sample, population=request.population or "everyone")
    if request.cost is None:
        return sample
    return sample.charged(load_costs(opened, request.cost, "/cost"), opened.fit.higher_is_better)


def find_values(
    opened: OpenFit, request: EvaluationRequest, policies: Sequence[Policy], frame: Frame, progress: Progress
) -> Values:
    """The baseline comes first among `policies`."""
    fit, level, floor = opened.fit, request.level, request.propensity_floor
    if (rows := opened.over_time) is None or fit.over_time is None:
        sample = valued_sample(opened, request)
        run = partial(evaluate, sample, frame, policies[1:], policies[0], request.estimator, level, floor)
        return Values(sample, run, [[] for _ in policies])

    covariates = opened.table.frame(fit.covariates, fit.categorical)
    history = with_history(covariates, rows.sample.observations, rows.panel, fit.over_time.history)
    regressions = SequentialRegressions(history, search=fit.outcome_model.type != "linear")
    cost = (request.cost if isinstance(request.cost, float) else 0.0) * (1 if fit.higher_is_better else -1)
    found = PoliciesOverTime(
        rows, frame, policies, regressions, level, floor, cost, lambda done: progress(0.05 + 0.85 * done, "periods")
    )
    times = [period.time for period in opened.result.diagnostics.periods]
    periods = [
        [PeriodResult(time=t, **vars(each)) for t, each in zip(times, own, strict=True)] for own in found.periods
    ]
    return Values(rows.sample[rows.panel.spans[0]], found.evaluate, periods)
