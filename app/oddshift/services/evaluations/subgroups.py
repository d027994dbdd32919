"""Each policy's value within the levels of a column."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from oddshift.estimation.columns import Categories
from oddshift.estimation.evaluation import Evaluation, PolicyValue
from oddshift.estimation.inference import Estimate
from oddshift.estimation.policies import Policy
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.data import FEW_ROWS, scarce_events
from oddshift.nuisance.folds import arm_units
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.opened import OpenFit

_FEW_IN_ARM = 10


def _estimates(result: PolicyValue, with_intervals: bool) -> dict[str, Estimate]:
    estimates = {name: getattr(result, name) for name in ("value", "difference", "treated_share")}
    return estimates if with_intervals else {name: Estimate(e.estimate) for name, e in estimates.items()}


def _summary_warnings(by: str, troubled: dict[str, list[str]]) -> Iterator[Notice]:
    explanations = {
        "small_group": f"under {FEW_ROWS} rows or clusters, or under {_FEW_IN_ARM} in one arm, so intervals are "
        "unreliable, and absent where an arm is empty. Merge small groups.",
        "rare_outcome": "too few events in one arm, so intervals may be far too narrow. Merge groups.",
    }
    for code, levels in troubled.items():
        yield Notice(code, f"The group {listed(levels)} of '{by}' has {explanations[code]}")


def subgroups_of(opened: OpenFit, by: str) -> Categories:
    groups = opened.table.groups([by], "/by")
    refuse_results_as_inputs(opened, [by], "/by")
    return groups


def subgroup_results(
    opened: OpenFit, by: str, policies: Sequence[Policy], evaluate: Callable[..., Evaluation]
) -> tuple[list[list[dict[str, Any]]], list[Notice]]:
    """For each policy, its results by group; and warnings about the groups."""
    groups, adjusted = subgroups_of(opened, by), by in opened.fit.covariates
    results: list[list[dict[str, Any]]] = [[] for _ in policies]
    troubled: dict[str, list[str]] = {}
    for code, level in enumerate(groups.levels):
        rows = np.flatnonzero(groups.codes == code)
        seen = opened.fitted.sample.observations[rows]
        units = arm_units(seen)
        if sum(units) < FEW_ROWS or min(units) < _FEW_IN_ARM:
            troubled.setdefault("small_group", []).append(level)
        elif scarce_events(seen):
            troubled.setdefault("rare_outcome", []).append(level)
        values = evaluate(rows=rows, simultaneous=False).results
        for by_group, policy, value in zip(results, policies, values, strict=True):
            warnings = list(value_warnings(policy, value, len(rows)))
            estimates = _estimates(value, adjusted and min(units) > 0)
            by_group.append({"level": level, "rows": len(rows), "warnings": warnings, **estimates})
    warnings = list(_summary_warnings(by, troubled))
    if not adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    return results, warnings
