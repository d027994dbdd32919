"""An evaluation of a fit in shards. Each shard is summed by itself, and the figures come from the sums of all.

What needs no more than a look at the rows, such as the cuts of bins and most warnings, is taken from the fit's sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from oddshift.estimation.columns import MISSING_LEVEL, Bools, Categories, Floats, level_as_number
from oddshift.estimation.evaluation import ValueSums, evaluation_from, sum_values
from oddshift.estimation.group_sums import GroupSums
from oddshift.estimation.groups import GroupMeans, all_alike_p_value
from oddshift.estimation.moments import ScoreAccumulator
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.tallies import OutcomeTally, added
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.schemas.fits import Fit
from oddshift.services.datasets.table import MAX_GROUPS
from oddshift.services.evaluations.figures import Figures, people_valued
from oddshift.services.evaluations.grouping import Bins, bins_of, checked_groups
from oddshift.services.evaluations.hidden_confounding import sensitivities, sums_if_asked
from oddshift.services.evaluations.inputs import Inputs, resolve_inputs
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.subgroups import Grouped, GroupTally, Subgroups, group_tallies, subgroup_results
from oddshift.services.evaluations.thin_sample import thin_sample_warnings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.policies.checks import InputGaps
from oddshift.services.shards.spans import saying_where
from oddshift.services.shared.progress import Progress, unreported
from oddshift.services.shared.stages import Stage
from oddshift.storage.step_files import StepFiles

# Each group of each shard stores a covariance for every pair of policies.
MOST_POLICIES_BY_GROUP = 200


def needs_every_row(request: EvaluationRequest) -> tuple[str, str] | None:
    """What keeps this evaluation from going shard by shard, and the pointer to it."""
    if request.quantiles:
        return "A quantile", "/quantiles"
    if request.target:
        return "A target dataset", "/population"
    if request.by and len(request.deltas) + len(request.policies) > MOST_POLICIES_BY_GROUP:
        return f"Splitting more than {MOST_POLICIES_BY_GROUP} policies into groups", "/by"
    return None


def goes_by_shards(fit: Fit, request: EvaluationRequest) -> bool:
    return fit.result is not None and fit.result.sample is not None and needs_every_row(request) is None


@dataclass(frozen=True)
class _Basis:
    """What every shard must do alike."""

    bins: Bins | None
    shared_by_curves: Floats | None


@dataclass(frozen=True)
class OutcomeSums:
    values: ValueSums
    outcomes: OutcomeTally


@dataclass(frozen=True)
class _ByGroup:
    """The first two are by level. `changes` are each policy's differences from the baseline."""

    tallies: dict[str, GroupTally]
    values: dict[str, ValueSums]
    changes: list[GroupSums]


@dataclass(frozen=True)
class _ShardSums:
    own: OutcomeSums
    others: dict[str, OutcomeSums]
    people: int
    gaps: list[InputGaps]
    bounds: list[ScoreAccumulator]
    curves: list[ScoreAccumulator] | None
    by_group: _ByGroup | None


def _values(inputs: Inputs, sample: Sample, rows: np.ndarray | None = None) -> ValueSums:
    request = inputs.request
    return sum_values(sample, inputs.frame, inputs.plan.policies, request.estimator, request.propensity_floor, rows)


def _outcome_sums(inputs: Inputs, sample: Sample) -> OutcomeSums:
    sample = replace(sample, population=inputs.sample.population)
    return OutcomeSums(_values(inputs, sample), sample.observations.outcome_tally)


def _sum_shard(shard: OpenFit, plan: Plan, basis: _Basis) -> _ShardSums:
    inputs = resolve_inputs(shard, plan, basis.bins)
    sample, groups, values, by_group = inputs.sample, inputs.groups, shard.values(inputs, unreported), None
    if groups is not None:
        means = GroupMeans(groups, sample.observations, sample.members)
        by_group = _ByGroup(
            group_tallies(shard, groups, [sample]),
            {
                level: _values(inputs, sample, np.flatnonzero(groups.codes == code))
                for code, level in enumerate(groups.levels)
            },
            [means.sums(values.changes(place)[0]) for place in range(1, len(plan.entries))],
        )
    shared = basis.shared_by_curves
    return _ShardSums(
        own=_outcome_sums(inputs, sample),
        others={name: _outcome_sums(inputs, other) for name, other in shard.other_samples.items()},
        people=people_valued(sample),
        gaps=[InputGaps.of(policy, inputs.frame) for policy in plan.policies],
        bounds=sums_if_asked(inputs, sample),
        curves=values.curves.sums(shared) if values.curves and shared is not None else None,
        by_group=by_group,
    )


def _evaluation(sums: OutcomeSums, like: Sample, request: EvaluationRequest, simultaneous: bool = False) -> Evaluation:
    like = replace(like, population=request.among or "everyone")
    return evaluation_from(sums.values, sums.outcomes, like, request.estimator, request.level, simultaneous)


class ShardedEvaluation:
    def __init__(self, opened: OpenFit, plan: Plan, steps: StepFiles) -> None:
        self._opened, self._plan, self._steps = opened, plan, steps

    def basis(self) -> _Basis:
        def settle() -> _Basis:
            sampled = self._opened.sampled
            curves = sampled.values(resolve_inputs(sampled, self._plan), unreported).curves
            return _Basis(bins_of(sampled, self._plan.request), curves.shared if curves else None)

        return self._steps.once("basis", settle)

    def shard_sums(self, index: int) -> _ShardSums:
        def compute() -> _ShardSums:
            with saying_where(f"shard {index + 1} of {self._opened.shard_count}"):
                return _sum_shard(self._opened.shard(index), self._plan, self.basis())

        return self._steps.once(f"sums/{index}", compute)

    def _each_shard(self) -> Iterator[_ShardSums]:
        levels: dict[str, GroupTally] = {}
        for index in range(self._opened.shard_count):
            sums = self.shard_sums(index)
            # Each shard may have few groups, and all of them together too many.
            levels |= sums.by_group.tallies if sums.by_group else {}
            if len(levels) > MAX_GROUPS:
                checked_groups(Categories(np.zeros(0, dtype=int), tuple(levels)), str(self._plan.request.by))
            yield sums

    def _in_order(self, levels: set[str], of_sample: tuple[str, ...]) -> tuple[str, ...]:
        """As one table would have them."""
        if levels <= set(of_sample):
            return of_sample
        present = levels - {MISSING_LEVEL}
        if bins := self.basis().bins:
            ordered = sorted(present, key=bins.levels.index)
        elif self._opened.sampled.table.columns[str(self._plan.request.by)].type == "number":
            ordered = sorted(present, key=level_as_number)
        else:
            ordered = sorted(present)
        return (*ordered, *levels - present)

    def _grouped(self, inputs: Inputs, sums: _ShardSums) -> Grouped | None:
        if (by_group := sums.by_group) is None or inputs.groups is None:
            return None
        levels = self._in_order(set(by_group.tallies), inputs.groups.levels)

        def evaluate(level: str) -> Evaluation:
            return _evaluation(replace(sums.own, values=by_group.values[level]), inputs.sample, inputs.request)

        def p_value(place: int, is_compared: Bools) -> float | None:
            return all_alike_p_value([by_group.changes[place - 1].on_levels(levels).finish()], is_compared)

        return Grouped({level: by_group.tallies[level] for level in levels}, evaluate, p_value)

    def _subgroups(self, inputs: Inputs, sums: _ShardSums) -> Subgroups:
        sampled, grouped = self._opened.sampled, self._grouped(inputs, sums)
        found = subgroup_results(sampled, inputs, grouped)
        if grouped is None or inputs.groups is None:
            return found
        sizes = {level: tally.in_study for level, tally in grouped.tallies.items()}
        of_sample = thin_sample_warnings(sampled, str(inputs.request.by), inputs.groups, sizes)
        return replace(found, warnings=[*found.warnings, *of_sample])

    def figures(self, inputs: Inputs, progress: Progress) -> Figures:
        """`inputs` are those of the fit's sample."""
        sampled, request, sums = self._opened.sampled, inputs.request, reduce(added, self._each_shard())
        evaluation = _evaluation(sums.own, inputs.sample, request, simultaneous=True)
        curves, policies = sampled.values(inputs, progress).curves, self._plan.policies
        return Figures(
            evaluation=evaluation,
            people=sums.people,
            sensitivities=sensitivities(sampled, inputs, sums.bounds, evaluation, progress),
            subgroups=self._subgroups(inputs, sums),
            quantiles=[[] for _ in policies[1:]],
            periods=[[] for _ in policies],
            times=curves.results(evaluation, sums.curves) if curves else [[] for _ in policies],
            others={name: _evaluation(own, sampled.other_samples[name], request) for name, own in sums.others.items()},
            gaps=sums.gaps,
        )


def evaluation_stages(task: Task, plan: Plan) -> Iterator[Stage]:
    opened = task.open()
    evaluation = ShardedEvaluation(opened, plan, task.steps(opened.store))
    yield Stage("sample read", 1, lambda _: evaluation.basis(), 0.02)
    yield Stage("shards summed", opened.shard_count, evaluation.shard_sums, 0.5 if plan.request.benchmarks else 0.95)
