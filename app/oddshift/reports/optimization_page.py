"""The report on an optimization."""

from dataclasses import dataclass

from oddshift.reports.labels import ConstraintWords, baseline_name, constraint_words, needs_overlap
from oddshift.reports.numbers import AMOUNT, confidence
from oddshift.reports.optimization_finding import is_of_other_policies, optimization_finding
from oddshift.reports.outcome import Outcome
from oddshift.reports.page import Report
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.plots.contours import contour_plot
from oddshift.reports.plots.forest import ForestRow, forest_plot
from oddshift.reports.plots.learning import frontier_plot, group_rates_plot
from oddshift.reports.rule import SplitColumns, branches
from oddshift.reports.rule_words import needed_digits
from oddshift.schemas.common import Estimate
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import ConstraintResult, Optimization, OptimizationRequest, OptimizationResult
from oddshift.schemas.policies import IncrementalArmsSpec, IncrementalTreeSpec, RuleTreeSpec

_PLOTTED_GROUPS = 25
# The search meets a bound of zero only to within rounding.
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class _ConstraintSection:
    words: ConstraintWords
    result: ConstraintResult
    status: str
    plot: Plot
    rates_plot: Plot | None


def _exact(value: float) -> Estimate:
    return Estimate(estimate=value, std_error=None, lower=None, upper=None)


def _status(result: ConstraintResult, of_search: OptimizationResult, sure: float | None) -> str:
    feasible = of_search.feasible

    def is_past(figure: float | None) -> bool:
        return figure is not None and result.excess(figure) > _TOLERANCE * max(abs(result.bound), 1)

    if not feasible and is_past(result.in_sample):
        return "Not met."
    if not feasible and sure and is_past(result.certified):
        return f"Met on the learning rows, but not with {confidence(sure)} confidence on new people."
    if not feasible:
        return "Met by the nearest policy."
    status = "Met on the learning rows, " + ("where it limits the policy." if result.binding else "with room to spare.")
    is_warned_of = any(warning.code == "constraint_fails_held_out" for warning in of_search.warnings)
    if sure and result.held_out and is_warned_of and is_past(result.held_out.estimate):
        return f"{status} It was certified on those rows, but is past the bound on held-out rows."
    if sure:
        return f"{status} It holds on new people, who get the scored chances, with {confidence(sure)} confidence."
    if (held_out := result.held_out) is None:
        return status
    ends_past = is_past(held_out.lower) + is_past(held_out.upper)
    if not is_past(held_out.estimate):
        return f"{status} The held-out interval reaches past the bound." if ends_past else status
    if ends_past == 2:
        return f"{status} Clearly broken on held-out rows."
    return f"{status} On held-out rows it is {'under' if result.at_least else 'over'} the bound, though not clearly."


def _constraint(
    position: int, words: ConstraintWords, result: ConstraintResult, of_search: OptimizationResult, sure: float | None
) -> _ConstraintSection:
    rows = [
        ForestRow("Current practice", _exact(result.current)),
        ForestRow("Policy, learning rows" if of_search.feasible else "Nearest reached", _exact(result.in_sample)),
    ]
    rows += [ForestRow("Policy, held-out rows", result.held_out)] if result.held_out else []
    axis = f"{words.measure} (dashed: the bound)"
    plot = forest_plot(f"constraint_{position + 1}", rows, words.unit, axis, result.bound)
    largest = sorted(result.groups, key=lambda group: -group.rows)[:_PLOTTED_GROUPS]
    plotted = [group for group in result.groups if group in largest]
    rates_plot = group_rates_plot(f"rates_{position + 1}", plotted) if plotted else None
    return _ConstraintSection(words, result, _status(result, of_search, sure), plot, rates_plot)


def _change_title(result: OptimizationResult) -> str:
    return f"Change from {baseline_name(result.baseline_policy).partition(' (')[0]}"


def _gain_plot(result: OptimizationResult, outcome: Outcome) -> Plot | None:
    rows = [ForestRow("Held-out rows", result.held_out.difference)] if result.held_out else []
    rows += [ForestRow("Learning rows, optimistic", result.in_sample.difference, True)] if result.in_sample else []
    if result.held_out and (targeting := result.held_out.versus_uniform):
        uniform = _exact(result.held_out.difference.estimate - targeting.estimate)
        rows.append(ForestRow("One δ for all that treats as many", uniform))
    axis = outcome.with_direction(_change_title(result))
    return forest_plot("gain", rows, outcome.change, axis) if rows else None


def optimization_parts(optimization: Optimization, fit: Fit, dataset: Dataset) -> Report:
    result, outcome = optimization.result, Outcome.of(fit).as_valued(optimization.cost is not None)
    assert result is not None, "only an optimization that succeeded has a report"
    words = [constraint_words(constraint, fit) for constraint in optimization.constraints]
    dates = {column.name for column in dataset.columns if column.type == "date"}
    rules = list(result.policy.arms.values()) if isinstance(result.policy, IncrementalArmsSpec) else [result.policy]
    roots = [rule.root for rule in rules if isinstance(rule, IncrementalTreeSpec | RuleTreeSpec)]
    columns = SplitColumns({column.name: column for column in dataset.columns}, result.two_valued)
    performances = {"Held-out": result.held_out, "Learning": result.in_sample}
    parts = {
        "dates": dates,
        "outcome": outcome,
        "rules": rules,
        "needed_digits": needed_digits,
        "arm_shares": [(name, found.arm_shares) for name, found in performances.items() if found],
        "request": OptimizationRequest,
        "result": result,
        "finding": optimization_finding(optimization, result, fit),
        "warnings": result.warnings,
        "baseline": baseline_name(result.baseline_policy),
        "needs_overlap": any(
            needs_overlap(each.type) for each in (optimization.policy_class, result.baseline_policy) if each
        ),
        "is_of_other_policies": is_of_other_policies(result),
        "gain_plot": _gain_plot(result, outcome),
        "tree": branches(roots, columns) if roots else None,
        "constraints": [
            _constraint(position, words[position], found, result, optimization.constraints[position].confidence)
            for position, found in enumerate(result.constraints)
        ],
        "plotted_groups": _PLOTTED_GROUPS,
    }
    if optimization.sensitivity and result.held_out and (bounds := result.held_out.sensitivity):
        parts["contour_plot"] = contour_plot(
            bounds, optimization.sensitivity, result.held_out.difference, outcome.change
        )
    if optimization.sweep and result.frontier:
        swept = words[optimization.sweep.constraint]
        if optimization.constraints[optimization.sweep.constraint].type == "quantile":
            swept = ConstraintWords(swept.title, "Threshold for the outcome", AMOUNT)
        else:
            measure = swept.measure[0].lower() + swept.measure[1:]
            swept = ConstraintWords(swept.title, f"Bound on the {measure}", swept.unit, swept.explanation)
        parts |= {
            "swept": swept,
            "frontier_plot": frontier_plot(result.frontier, swept, outcome, _change_title(result)),
        }
    return Report("optimization.html", parts)
