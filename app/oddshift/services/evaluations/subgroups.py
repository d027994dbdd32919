"""Each policy's value within groups, and the test that its difference is alike in all."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from oddshift.estimation.columns import Bools, Categories, Ints
from oddshift.estimation.evaluation import PolicyValue
from oddshift.estimation.groups import GroupMeans, Heterogeneity
from oddshift.estimation.inference import Estimate
from oddshift.estimation.sample import Observations, Sample
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS, scarce_events
from oddshift.nuisance.folds import arm_units
from oddshift.schemas.evaluations import GroupResult
from oddshift.services.evaluations.plan import Plan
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


def _observed_in(opened: OpenFit, rows: Ints) -> Observations:
    """Over time, `rows` are subjects."""
    seen = opened.fitted.sample.observations
    if not opened.over_time:
        return seen[rows]
    subjects = opened.over_time.panel.subject
    return replace(seen, clusters=subjects if seen.clusters is None else seen.clusters)[np.isin(subjects, rows)]


def _people_in(sample: Sample, chosen: Bools) -> int:
    counted = sample.observations.shares > 0 if sample.members is None else sample.members == 1
    return sample.observations[chosen & counted].people


def subgroup_results(opened: OpenFit, plan: Plan, values: Values, groups: Categories) -> Subgroups:
    """`groups` run through the samples of `values`."""
    by, policies, samples = plan.request.by or "", plan.policies[1:], values.samples
    edges, adjusted = np.cumsum([0, *map(len, samples)]), adjusts_for(opened, by)
    parts = [groups[start:end] for start, end in pairwise(edges)]
    results: list[list[GroupResult]] = [[] for _ in policies]
    troubled: dict[str, list[str]] = {}
    compared = np.zeros(len(groups.levels), dtype=bool)
    for code, level in enumerate(groups.levels):
        sizes = [_people_in(sample, part.codes == code) for sample, part in zip(samples, parts, strict=True)]
        if not all(sizes):
            troubled.setdefault("target_outside_study" if sizes[-1] else "empty_group", []).append(level)
            continue
        seen = _observed_in(opened, np.flatnonzero(parts[0].codes == code))
        # An arm that this group never had is no fault where two others can be compared.
        units = [count for count in arm_units(seen) if count]
        if len(units) < 2 or sum(units) < FEW_ROWS or min(units) < _FEW_IN_ARM:
            troubled.setdefault("small_group", []).append(level)
        else:
            compared[code] = sizes[-1] > 1
            if scarce_events(seen):
                troubled.setdefault("rare_outcome", []).append(level)
        found = values.evaluate(rows=np.flatnonzero(groups.codes == code), simultaneous=False).results
        for by_group, policy, value in zip(results, policies, found, strict=True):
            warnings = list(value_warnings(policy, value, sizes[0], seen.logged is not None))
            by_group.append(_group_result(level, sizes[-1], value, warnings, opened.arms, adjusted and len(units) > 1))

    warnings = list(_summary_warnings(by, troubled))
    if not adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    if not adjusted or plan.request.estimator != "one_step":
        return Subgroups(results, [None] * len(policies), warnings)
    means = [GroupMeans(part, each.observations, each.members) for part, each in zip(parts, samples, strict=True)]
    test = Heterogeneity(means, compared)
    return Subgroups(results, [test.p_value(values.changes(index + 1)) for index in range(len(policies))], warnings)
