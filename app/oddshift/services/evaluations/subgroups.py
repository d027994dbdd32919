"""Each policy's value within groups, and the test that its difference is alike in all."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from oddshift.estimation.columns import Bools
from oddshift.estimation.groups import GroupMeans, Heterogeneity
from oddshift.estimation.inference import Estimate
from oddshift.estimation.sample import Observations, Sample
from oddshift.estimation.summary import PolicyValue
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS, scarce_events
from oddshift.nuisance.folds import arm_units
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


def _people_in(sample: Sample, chosen: Bools) -> int:
    counted = sample.observations.shares > 0 if sample.members is None else sample.members == 1
    return sample.observations[chosen & counted].people


def _trouble(seen: Observations, units: list[int]) -> str | None:
    """The code of what makes a group's intervals unreliable. `units` are the sizes of the arms that it has."""
    if len(units) < 2 or sum(units) < FEW_ROWS or min(units) < _FEW_IN_ARM:
        return "small_group"
    return "rare_outcome" if scarce_events(seen) else None


def subgroup_results(opened: OpenFit, inputs: Inputs, values: Values) -> Subgroups:
    """Evaluates every policy within each group of the request's `by`, if it has one."""
    by, groups, policies, samples = inputs.request.by, inputs.groups, inputs.plan.policies[1:], values.samples
    results: list[list[GroupResult]] = [[] for _ in policies]
    if by is None or groups is None:
        return Subgroups(results, [None] * len(policies), [])

    edges = np.cumsum([0, *map(len, samples)])
    by_sample = [groups[start:end] for start, end in pairwise(edges)]
    is_adjusted = adjusts_for(opened, by)
    troubled: defaultdict[str, list[str]] = defaultdict(list)
    is_compared = np.zeros(len(groups.levels), dtype=bool)
    for code, level in enumerate(groups.levels):
        sizes = [_people_in(sample, own.codes == code) for sample, own in zip(samples, by_sample, strict=True)]
        in_study, in_population = sizes[0], sizes[-1]
        if not all(sizes):
            troubled["target_outside_study" if in_population else "empty_group"].append(level)
            continue
        seen = opened.observations_of(np.flatnonzero(by_sample[0].codes == code))
        # An arm that this group never had is no fault where two others can be compared.
        units = [count for count in arm_units(seen) if count]
        trouble = _trouble(seen, units)
        if trouble:
            troubled[trouble].append(level)
        is_compared[code] = trouble != "small_group" and in_population > 1
        has_intervals = is_adjusted and len(units) > 1
        found = values.evaluate(rows=np.flatnonzero(groups.codes == code), simultaneous=False).results
        for of_policy, policy, value in zip(results, policies, found, strict=True):
            warnings = list(value_warnings(policy, value, in_study, seen.is_log))
            of_policy.append(_group_result(level, in_population, value, warnings, opened.arms, has_intervals))

    warnings = list(_summary_warnings(by, troubled))
    if not is_adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    if not is_adjusted or inputs.request.estimator != "one_step":
        return Subgroups(results, [None] * len(policies), warnings)
    means = [GroupMeans(own, each.observations, each.members) for own, each in zip(by_sample, samples, strict=True)]
    test = Heterogeneity(means, is_compared)
    return Subgroups(results, [test.p_value(values.changes(index + 1)) for index in range(len(policies))], warnings)
