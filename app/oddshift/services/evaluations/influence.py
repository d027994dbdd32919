"""A finished evaluation's influence values as a table. They are computed again, from the specs that it stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.estimation.influence_values import in_a_shard, influence_values, pooled_lines
from oddshift.estimation.moments import Moments, ScoreAccumulator, accumulated, moments_of
from oddshift.estimation.observations import Observations
from oddshift.estimation.tallies import added
from oddshift.notices import Notice, joined
from oddshift.schemas.common import Estimate
from oddshift.schemas.evaluations import Evaluation, EvaluationRequest
from oddshift.services.evaluations.inputs import Inputs, resolve_inputs
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.sharded import goes_by_shards
from oddshift.services.evaluations.submit import plan_evaluation, trains_models
from oddshift.services.fits.download import in_order_of_rows, is_put_back_in_order
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.progress import Progress, unreported
from oddshift.services.shared.records import EVALUATIONS, find
from oddshift.services.shared.workload import is_large_evaluation
from oddshift.services.studies.kinds import open_fit

_MOST_CELLS = 100_000_000
# Relative to the figure itself: a smaller gap is rounding.
_ROUNDING = 1e-7

InfluenceTable = tuple[pl.DataFrame, list[Notice]]


@dataclass(frozen=True)
class _Wanted:
    """A column of the download: its name, its policy's place in the plan, and the value that was reported."""

    name: str
    place: int
    reported: Estimate


@dataclass(frozen=True)
class _Checked:
    """How a column's own mean and variance stand to what was reported."""

    wanted: _Wanted
    mean: float
    variance: float

    @classmethod
    def of(cls, wanted: _Wanted, moments: Moments) -> "_Checked":
        return cls(wanted, float(moments.mean[0]), float(moments.covariance[0, 0]))

    @property
    def further_variance(self) -> float:
        gap = (self.wanted.reported.std_error or 0) ** 2 - self.variance
        return gap if gap > _ROUNDING * self.variance else 0.0

    @property
    def is_other_value(self) -> bool:
        return abs(self.mean - self.wanted.reported.estimate) > _ROUNDING * (abs(self.mean) + np.sqrt(self.variance))

    @property
    def was_held(self) -> bool:
        return self.is_other_value and self.wanted.reported.estimate == min(max(self.mean, 0), 1)


def _warnings(columns: list[_Checked]) -> Iterator[Notice]:
    if any(each.wanted.reported.std_error is None for each in columns):
        yield Notice("no_interval", "This evaluation has no valid interval, and the spread of these values gives none.")
    if names := [each.wanted.name for each in columns if each.further_variance]:
        yield Notice(
            "interval_has_further_term",
            f"The intervals of {joined(names)} also allow for the doubt in the bias correction, which belongs to no "
            "row. Add each one's further variance to the variance of its mean. A difference has such a term too.",
        )
    if names := [each.wanted.name for each in columns if each.was_held]:
        yield Notice("value_at_limit", f"The mean of {joined(names)} is outside 0 to 1, so its value was held there.")
    if names := [each.wanted.name for each in columns if each.is_other_value and not each.was_held]:
        yield Notice(
            "evaluated_otherwise",
            f"The mean of {joined(names)} is not the stored value, which an earlier release computed otherwise. Run "
            "the evaluation again.",
        )


def _places(opened: OpenFit, lines: Observations, inputs: Inputs) -> dict[str, np.ndarray | None]:
    """Which person each line is, and how they count."""
    rows = opened.dataset_rows[opened.first_rows]
    in_target = inputs.target.dataset_rows if inputs.target else rows[:0]
    samples = np.repeat(["study", "target"], [len(rows), len(in_target)]) if len(in_target) else None
    weights = np.ones(len(lines)) if lines.weights is None else lines.weights
    places = {"sample": samples, "row": np.append(rows, in_target)}
    return places | {"weight": weights, "cluster": lines.clusters, "count": lines.counts}


def _in_order(columns: dict[str, np.ndarray | None], checked: list[_Checked]) -> pl.DataFrame:
    further = {f"further_variance_{own.wanted.name}": own.further_variance for own in checked if own.further_variance}
    table = pl.DataFrame({name: column for name, column in columns.items() if column is not None} | further)
    return table.sort([name for name in ("sample", "row") if name in table.columns], maintain_order=True)


def _table(opened: OpenFit, plan: Plan, wanted: list[_Wanted], progress: Progress) -> InfluenceTable:
    inputs = resolve_inputs(opened, plan)
    values = opened.values(inputs, progress)
    lines = pooled_lines(values.samples)
    columns = _places(opened, lines, inputs)
    checked = []
    for each in wanted:
        columns[each.name] = found = influence_values(values.samples, values.scores(each.place), lines)
        checked.append(_Checked.of(each, moments_of(found[None], lines)))
    return _in_order(columns, checked), list(_warnings(checked))


def check_by_shards(task: Task, plan: Plan, wanted: list[_Wanted]) -> list[_Checked]:
    """A first pass over a fit in shards, since the warnings and some columns depend on every row."""

    def sums(shard: OpenFit) -> list[ScoreAccumulator]:
        inputs = resolve_inputs(shard, plan)
        values, seen, members = shard.values(inputs, unreported), inputs.sample.observations, inputs.sample.members
        return [accumulated(values.scores(each.place)[0][None], seen, members=members) for each in wanted]

    totals = reduce(added, map(sums, task.open().shards()))
    return [_Checked.of(each, total.finish()) for each, total in zip(wanted, totals, strict=True)]


def _of_shard(shard: OpenFit, plan: Plan, checked: list[_Checked]) -> pl.DataFrame:
    inputs = resolve_inputs(shard, plan)
    values, columns = shard.values(inputs, unreported), _places(shard, inputs.sample.observations, inputs)
    for own in checked:
        columns[own.wanted.name] = in_a_shard(inputs.sample, values.scores(own.wanted.place)[0], own.mean)
    return _in_order(columns, checked)


def compute_influence(task: Task, plan: Plan, wanted: list[_Wanted], progress: Progress = unreported) -> InfluenceTable:
    """In a process of its own."""
    return _table(task.open(), plan, wanted, progress)


def _wanted(evaluation: Evaluation, policy: int | None) -> list[_Wanted]:
    every = [_Wanted(f"policy_{place}", place, each.value) for place, each in enumerate(evaluation.results, 1)]
    if policy is not None and policy > len(every):
        raise InvalidInputError("invalid_request", f"The evaluation has policies from 1 to {len(every)}.", "/policy")
    return [_Wanted("baseline", 0, evaluation.baseline_value), *(every if policy is None else [every[policy - 1]])]


def _by_its_specs(evaluation: Evaluation) -> EvaluationRequest:
    """A stored policy may since have been deleted. What bears on no row's score is left out."""
    kept = {"fit_id", "estimator", "level", "propensity_floor", "population", "cost"}
    return EvaluationRequest(
        **{name: value for name, value in evaluation if name in kept},
        baseline=evaluation.baseline_policy,
        policies=[result.policy for result in evaluation.results],
    )


def _lines_held(opened: OpenFit, plan: Plan, is_streamed: bool) -> int:
    if is_streamed and not is_put_back_in_order(opened):
        return opened.result.rows_used // opened.shard_count
    return (opened.result.subjects or len(opened.fitted.rows)) + (plan.target.rows if plan.target else 0)


def influence_tables(
    context: Context, evaluation_id: str, policy: int | None
) -> tuple[Iterator[pl.DataFrame], list[Notice]]:
    """A line for each person, and a column for the baseline and for each policy, or for the one numbered `policy`."""
    evaluation = find(context, EVALUATIONS, evaluation_id)
    jobs.require_success(evaluation, EVALUATIONS.noun)
    assert isinstance(evaluation, Evaluation)
    opened, request = open_fit(context, evaluation.fit_id), _by_its_specs(evaluation)
    plan, wanted = plan_evaluation(context, request, opened), _wanted(evaluation, policy)
    task, is_streamed = (
        Task(context.settings.artifacts, opened.fit, opened.dataset, 1),
        goes_by_shards(opened.fit, request),
    )
    if len(wanted) > 2 and _lines_held(opened, plan, is_streamed) * len(wanted) > _MOST_CELLS:
        detail = f"People × policies may be {_MOST_CELLS:,} at most. Ask for one policy at a time, with ?policy=1."
        raise TooLargeError("too_many_rows", detail)
    if is_streamed:
        checked = context.compute.isolated(check_by_shards, task, plan, wanted, wanted=context.wanted)
        by_shard = (_of_shard(shard, plan, checked) for shard in opened.shards())
        return in_order_of_rows(opened, by_shard), list(_warnings(checked))
    if trains_models(context, request) or is_large_evaluation(request, opened.fit):
        table, warnings = context.compute.isolated(compute_influence, task, plan, wanted, wanted=context.wanted)
    else:
        table, warnings = _table(opened, plan, wanted, unreported)
    return iter([table]), warnings
