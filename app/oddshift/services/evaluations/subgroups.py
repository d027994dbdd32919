"""Each policy's value within groups, and the test that its difference is alike in all."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from oddshift.estimation.columns import Bools, Categories
from oddshift.estimation.groups import GroupMeans, Heterogeneity
from oddshift.estimation.inference import Estimate
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation, PolicyValue
from oddshift.estimation.tallies import FewValues
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS
from oddshift.nuisance.checks.outcomes import hardly_vary, outcomes_by_arm
from oddshift.schemas.evaluations import GroupResult
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.values import Values
from oddshift.services.fits.adjustment import adjusts_for
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.opened import OpenFit

_FEW_IN_ARM = 10


def _group_result(
    level: str, rows: int, found: PolicyValue, warnings: list[Notice], arms: Arms, with_intervals: bool
) -> GroupResult:
    def shown(estimate: Estimate) -> Estimate:
        return estimate if with_intervals else Estimate(estimate.estimate)

    return GroupResult(
        level=level,
        rows=rows,
        value=shown(found.value),
        difference=shown(found.difference),
        treated_share=shown(found.treated_share),
        ratio=found.ratio if with_intervals else None,
        e_value=found.e_value if with_intervals else None,
        e_value_of_limit=found.e_value_of_limit if with_intervals else None,
        per_person_moved=found.per_person_moved if with_intervals else None,
        arm_shares=arms.labelled(list(map(shown, found.arm_shares))),
        warnings=warnings,
    )


def _summary_warnings(by: str, troubled: dict[str, list[str]]) -> Iterator[Notice]:
    explanations = {
        "small_group": f"under {FEW_ROWS} rows or clusters, or under {_FEW_IN_ARM} in one arm, so intervals are "
        "unreliable, and absent where all had the same arm. Merge small groups.",
        "rare_outcome": "too few events in one arm, so intervals may be far too narrow. Merge groups.",
        "target_outside_study": "nobody in the study, and is left out.",
        "empty_group": "nobody of the population that was asked for, and is left out.",
    }
    for code, levels in troubled.items():
        yield Notice(code, f"The group {listed(levels)} of '{by}' has {explanations[code]}")


@dataclass(frozen=True)
class Subgroups:
    """The first two have an entry for each policy."""

    results: list[list[GroupResult]]
    p_values: list[float | None]
    warnings: list[Notice]


@dataclass(frozen=True)
class GroupTally:
    """How many of a group's people are in the study, and in the population that is asked about.

    `outcomes` are by arm, and so are the `clusters` in which some have an outcome.
    """

    in_study: int
    in_population: int
    outcomes: list[FewValues]
    clusters: list[FewValues] | None

    @property
    def units(self) -> list[int]:
        """The size of each arm that the group has. An arm that it never had is no fault, if two others are there."""
        if self.clusters is None:
            return [round(arm.people) for arm in self.outcomes if arm.people]
        return [len(arm.values) for arm in self.clusters if arm.people]

    @property
    def trouble(self) -> str | None:
        """The code of what makes the group's intervals unreliable."""
        units = self.units
        if len(units) < 2 or sum(units) < FEW_ROWS or min(units) < _FEW_IN_ARM:
            return "small_group"
        return "rare_outcome" if any(map(hardly_vary, self.outcomes)) else None


@dataclass(frozen=True)
class Grouped:
    """Each group's tally, in order. `evaluate` takes a group's level.

    `p_value` takes a policy's place in the plan, and which of the groups to compare.
    """

    tallies: dict[str, GroupTally]
    evaluate: Callable[[str], Evaluation]
    p_value: Callable[[int, Bools], float | None]


def _people_in(sample: Sample, chosen: Bools) -> int:
    counted = sample.observations.shares > 0 if sample.members is None else sample.members == 1
    return sample.observations[chosen & counted].people


def _by_sample(groups: Categories, samples: list[Sample]) -> list[Categories]:
    return [groups[start:end] for start, end in pairwise(np.cumsum([0, *map(len, samples)]))]


def group_tallies(opened: OpenFit, groups: Categories, samples: list[Sample]) -> dict[str, GroupTally]:
    """`groups` run through the `samples`, of which the first is the study's."""
    by_sample, tallies = _by_sample(groups, samples), {}
    for code, level in enumerate(groups.levels):
        sizes = [_people_in(sample, own.codes == code) for sample, own in zip(samples, by_sample, strict=True)]
        seen, clusters = opened.observations_of(np.flatnonzero(by_sample[0].codes == code)), None
        if seen.clusters is not None:
            has_outcome = ~np.isnan(seen.outcome)
            clusters = [FewValues.of(seen.clusters[has_outcome & (seen.taken == arm)]) for arm in range(seen.arms)]
        tallies[level] = GroupTally(sizes[0], sizes[-1], outcomes_by_arm(seen), clusters)
    return tallies


def grouped_rows(opened: OpenFit, groups: Categories, values: Values) -> Grouped:
    """For rows that are all in memory."""
    pairs = zip(_by_sample(groups, values.samples), values.samples, strict=True)
    means = [GroupMeans(own, sample.observations, sample.members) for own, sample in pairs]

    def evaluate(level: str) -> Evaluation:
        return values.evaluate(rows=np.flatnonzero(groups.codes == groups.levels.index(level)), simultaneous=False)

    def p_value(place: int, is_compared: Bools) -> float | None:
        return Heterogeneity(means, is_compared).p_value(values.changes(place))

    return Grouped(group_tallies(opened, groups, values.samples), evaluate, p_value)


def subgroup_results(opened: OpenFit, inputs: Inputs, grouped: Grouped | None) -> Subgroups:
    """Evaluates every policy within each group of the request's `by`, if it has one."""
    by, policies = inputs.request.by, inputs.plan.policies[1:]
    results: list[list[GroupResult]] = [[] for _ in policies]
    if by is None or grouped is None:
        return Subgroups(results, [None] * len(policies), [])

    is_adjusted, is_log = adjusts_for(opened, by), inputs.sample.observations.is_log
    troubled: defaultdict[str, list[str]] = defaultdict(list)
    is_compared = np.zeros(len(grouped.tallies), dtype=bool)
    for code, (level, tally) in enumerate(grouped.tallies.items()):
        if not (tally.in_study and tally.in_population):
            troubled["target_outside_study" if tally.in_population else "empty_group"].append(level)
            continue
        if tally.trouble:
            troubled[tally.trouble].append(level)
        is_compared[code] = tally.trouble != "small_group" and tally.in_population > 1
        has_intervals = is_adjusted and len(tally.units) > 1
        for of_policy, policy, value in zip(results, policies, grouped.evaluate(level).results, strict=True):
            warnings = list(value_warnings(policy, value, tally.in_study, is_log))
            of_policy.append(_group_result(level, tally.in_population, value, warnings, opened.arms, has_intervals))

    warnings = list(_summary_warnings(by, troubled))
    if not is_adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    if not is_adjusted or inputs.request.estimator != "one_step":
        return Subgroups(results, [None] * len(policies), warnings)
    return Subgroups(results, [grouped.p_value(index + 1, is_compared) for index in range(len(policies))], warnings)
