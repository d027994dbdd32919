"""The report on an evaluation."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from oddshift.reports.evaluation_finding import Comparison, evaluation_finding
from oddshift.reports.finding import why_unreliable
from oddshift.reports.labels import NamedPolicy, delta_of, has_e_value, named_policies, needs_overlap
from oddshift.reports.numbers import SHARE
from oddshift.reports.outcome import Outcome, event_name, time_in_words
from oddshift.reports.page import Report
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.plots.contours import contour_plot
from oddshift.reports.plots.curves import bounds_curve, difference_curve, share_curve, value_curve
from oddshift.reports.plots.forest import ForestRow, forest_plot
from oddshift.reports.plots.periods import MOST_COURSES, periods_plot
from oddshift.reports.plots.risks import risks_plot
from oddshift.reports.text import capitalised, of_level, shorten
from oddshift.schemas.common import Notice
from oddshift.schemas.evaluations import Evaluation, EvaluationRequest
from oddshift.schemas.fits import Fit
from oddshift.schemas.policies import AnySpec

_FOREST_ROWS = 25
_SUBGROUP_POLICIES = 3
_WARNINGS_OF_A_KIND = 3


@dataclass(frozen=True)
class _Subgroups:
    policy: NamedPolicy
    plot: Plot


def _policy_warnings(policies: list[NamedPolicy]) -> list[Notice]:
    """A few of each kind, so that hundreds of policies do not bury the rest. The table marks them all."""
    by_code = defaultdict(list)
    for policy in policies:
        for warning in policy.result.warnings:
            by_code[warning.code].append(f"{shorten(policy.label, 80)}: {warning.message}")
    for messages in by_code.values():
        if (more := len(messages) - _WARNINGS_OF_A_KIND) > 1:
            messages[_WARNINGS_OF_A_KIND:] = [f"The same holds for {more} more policies, marked in the table."]
    return [Notice(code=code, message=message) for code, messages in by_code.items() for message in messages]


def _by_interest(comparison: Comparison) -> list[NamedPolicy]:
    """The policy of the finding, then the rest by estimate, with the doubtful ones last."""
    return sorted(
        comparison.rivals,
        key=lambda p: (p is not comparison.leader, bool(why_unreliable(p.result.warnings)), -comparison.gain(p)),
    )


def _forest(name: str, rows: list[ForestRow], comparison: Comparison, description: str) -> Plot:
    axis = comparison.outcome.with_direction(f"Change from {comparison.against}")
    return forest_plot(name, rows, comparison.outcome.change, axis, description=description)


def _subgroups(comparison: Comparison, policy: NamedPolicy, position: int) -> _Subgroups:
    groups, doubtful = policy.result.groups, bool(why_unreliable(policy.result.warnings))
    largest = {group.level for group in sorted(groups, key=lambda group: -group.rows)[:_FOREST_ROWS]}
    column = comparison.evaluation.by or ""
    rows = [ForestRow("Everyone", policy.result.difference, doubtful)]
    rows += [
        ForestRow(of_level(column, group.level), group.difference, bool(why_unreliable(group.warnings)) or doubtful)
        for group in groups
        if group.level in largest
    ]
    return _Subgroups(
        policy, _forest(f"groups_{position}", rows, comparison, f"The change in each group, under {policy.phrase}")
    )


def _spread_out(ranked: list[NamedPolicy]) -> list[NamedPolicy]:
    """Of many policies, some are taken evenly from the best to the worst."""
    places = np.unique(np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_COURSES)).round().astype(int))
    return [ranked[place] for place in places]


def _risk_plots(comparison: Comparison, ranked: list[NamedPolicy]) -> list[Plot]:
    evaluation, fit = comparison.evaluation, comparison.fit
    if not evaluation.baseline_times:
        return []
    curves = [(capitalised(comparison.baseline), evaluation.baseline_times)]
    curves += [(policy.label, policy.result.times) for policy in _spread_out(ranked)]
    event = event_name(fit.outcome, Outcome.level_of(fit))
    axis, change = time_in_words(fit), f"Change from {comparison.baseline}"
    return [
        risks_plot("risks", f"Risk of {shorten(event, 70)}", axis, curves, "value"),
        risks_plot("risk_changes", change, axis, curves, "difference"),
    ]


def _period_plots(comparison: Comparison, ranked: list[NamedPolicy]) -> list[Plot]:
    evaluation, outcome, over_time = comparison.evaluation, comparison.outcome, comparison.fit.over_time
    if over_time is None:
        return []
    courses = [(capitalised(comparison.baseline), evaluation.baseline_periods)]
    courses += [(policy.label, policy.result.periods) for policy in _spread_out(ranked)]
    # With a competing event, one less the risk is no share of survivors.
    survival = over_time.outcome == "event" and evaluation.cost is None and not over_time.competing
    title = f"Share still without {shorten(comparison.fit.outcome, 70)}" if survival else outcome.title
    return [
        periods_plot("periods", title, courses, "value", outcome.value, survival),
        periods_plot("period_changes", f"Change from {comparison.baseline}", courses, "difference", outcome.change),
        periods_plot("period_shares", "Share treated, of those at risk", courses, "treated_share", SHARE),
    ]


def _contours(comparison: Comparison, policy: NamedPolicy) -> Plot | None:
    asked, found = comparison.evaluation.sensitivity, policy.result.sensitivity
    return contour_plot(found, asked, policy.result.difference, comparison.outcome.change) if asked and found else None


def _stored_policies(evaluation: Evaluation) -> dict[str, AnySpec]:
    stored = {result.policy_id: result.policy for result in evaluation.results if result.policy_id}
    if isinstance(evaluation.baseline, str):
        stored[evaluation.baseline] = evaluation.baseline_policy
    return stored


def evaluation_parts(evaluation: Evaluation, fit: Fit) -> Report:
    comparison, policies = Comparison(evaluation, fit), named_policies(evaluation)
    ranked = _by_interest(comparison)
    others = [policy for policy in ranked if delta_of(policy.result.policy) is None]
    rows = [
        ForestRow(p.label, p.result.difference, bool(why_unreliable(p.result.warnings))) for p in others[:_FOREST_ROWS]
    ]
    has_deltas = any(delta_of(result.policy) for result in evaluation.results)
    by_group = (ranked or policies)[:_SUBGROUP_POLICIES] if evaluation.by is not None else []
    specs = [evaluation.baseline_policy, *(result.policy for result in evaluation.results)]
    parts = {
        "request": EvaluationRequest,
        "finding": evaluation_finding(comparison),
        "warnings": evaluation.warnings + _policy_warnings(policies),
        "needs_overlap": any(needs_overlap(spec.type) for spec in specs),
        "baseline": comparison.baseline,
        "policies": policies,
        "arm_shares": [(policy.label, policy.result.arm_shares) for policy in policies],
        "period_plots": _period_plots(comparison, ranked),
        "risk_plots": _risk_plots(comparison, ranked),
        "most_courses": MOST_COURSES,
        "stored_policies": _stored_policies,
        "e_values": [policy for policy in policies if has_e_value(evaluation, policy.result)],
        "outcome": comparison.outcome,
        "difference_plot": difference_curve(evaluation, fit) if has_deltas else None,
        "value_plot": value_curve(evaluation, fit) if has_deltas else None,
        "share_plot": share_curve(evaluation, fit) if has_deltas else None,
        "bounds_plot": bounds_curve(evaluation, fit) if has_deltas and evaluation.sensitivity else None,
        "bounded": [(policy.label, policy.result) for policy in policies],
        "leader": (leader := (ranked or policies)[0]),
        "contour_plot": _contours(comparison, leader),
        "forest_plot": _forest("policies", rows, comparison, "The change under each policy") if rows else None,
        "forest_rows": _FOREST_ROWS,
        "other_count": len(others),
        "subgroups": [_subgroups(comparison, policy, position) for position, policy in enumerate(by_group, 1)],
    }
    return Report("evaluation.html", parts)
