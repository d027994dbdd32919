"""Each policy's value within the levels of a column."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Categories
from oddshift.estimation.evaluation import Evaluation, PolicyValue
from oddshift.estimation.inference import Estimate
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS, scarce_events
from oddshift.nuisance.folds import arm_units
from oddshift.schemas.evaluations import GroupResult
from oddshift.services.fits.adjustment import adjusts_for, refuse_results_as_inputs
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
        "empty_group": "nobody of the population that was asked for, and is left out.",
    }
    for code, levels in troubled.items():
        yield Notice(code, f"The group {listed(levels)} of '{by}' has {explanations[code]}")


def subgroups_of(opened: OpenFit, by: str) -> Categories:
    """Over time, of the subjects, by their first rows."""
    first = opened.over_time and opened.table.at(opened.fitted.rows[opened.over_time.panel.spans[0]])
    groups = (first or opened.table).groups([by], "/by")
    refuse_results_as_inputs(opened, [by], "/by")
    return groups


def subgroup_results(
    opened: OpenFit, sample: Sample, by: str, policies: Sequence[Policy], evaluate: Callable[..., Evaluation]
) -> tuple[list[list[GroupResult]], list[Notice]]:
    """For each policy, its results by group; and warnings about the groups."""
    groups, adjusted = subgroups_of(opened, by), adjusts_for(opened, by)
    results: list[list[GroupResult]] = [[] for _ in policies]
    troubled: dict[str, list[str]] = {}
    for code, level in enumerate(groups.levels):
        rows = np.flatnonzero(groups.codes == code)
        seen = opened.fitted.sample.observations[rows]
        if not (people := seen.people if sample.members is None else seen[sample.members[rows] == 1].people):
            troubled.setdefault("empty_group", []).append(level)
            continue
        if opened.over_time:
            subjects = opened.over_time.panel.subject
            seen = opened.fitted.sample.observations
            seen = replace(seen, clusters=subjects if seen.clusters is None else seen.clusters)[np.isin(subjects, rows)]
        # An arm that this group never had is no fault where two others can be compared.
        units = [count for count in arm_units(seen) if count]
        if len(units) < 2 or sum(units) < FEW_ROWS or min(units) < _FEW_IN_ARM:
            troubled.setdefault("small_group", []).append(level)
        elif scarce_events(seen):
            troubled.setdefault("rare_outcome", []).append(level)
        values = evaluate(rows=rows, simultaneous=False).results
        for by_group, policy, value in zip(results, policies, values, strict=True):
            warnings = list(value_warnings(policy, value, people, seen.logged is not None))
            by_group.append(_group_result(level, people, value, warnings, opened.arms, adjusted and len(units) > 1))
    warnings = list(_summary_warnings(by, troubled))
    if not adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    return results, warnings
