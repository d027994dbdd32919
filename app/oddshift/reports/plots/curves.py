"""Difference, value and treated share against δ."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from oddshift.reports.finding import why_unreliable
from oddshift.reports.labels import delta_of
from oddshift.reports.numbers import SHARE, confidence, number
from oddshift.reports.outcome import StudyWords, result_of, valued_outcome
from oddshift.reports.plots.canvas import BLUE, GREY, INK, ORANGE, PALE_BLUE, PALER_BLUE, Plot, tick_in
from oddshift.schemas.common import Estimate
from oddshift.schemas.evaluations import Band, Evaluation, PolicyResult
from oddshift.schemas.fits import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With fewer points, joining them would suggest a shape that was not measured.
_POINTS_FOR_A_CURVE = 4
_POINTS_WITH_DOTS = 30
_MOST_TICKS = 7
_Range = Band | Estimate | tuple[float | None, float | None] | None
_NO_CHANGE = Estimate(estimate=0, std_error=0, lower=0, upper=0)


def _points(evaluation: Evaluation) -> dict[float, PolicyResult]:
    """The results with one δ for everyone, by log₁₀ δ in order."""
    found = {math.log10(delta): result for result in evaluation.results if (delta := delta_of(result.policy))}
    return {position: found[position] for position in sorted(found)}


def _delta_ticks(low: float, high: float) -> list[float]:
    decades = range(math.floor(low), math.ceil(high) + 1)
    choices = [[decade + math.log10(step) for decade in decades for step in steps] for steps in ((1, 2, 5), (1, 3))]
    choices += [[decade for decade in decades if decade % stride == 0] for stride in (1, 2, 5, 10, 20)]
    visible = [[tick for tick in ticks if low <= tick <= high] for ticks in choices]
    return next(ticks for ticks in visible if len(ticks) <= (_MOST_TICKS if high - low < 4 else 5))


def _delta_axis(axes: Axes, positions: Sequence[float]) -> None:
    low, high = min([-0.3, *positions]), max([0.3, *positions])
    low, high = low - 0.05 * (high - low), high + 0.05 * (high - low)
    ticks = _delta_ticks(low, high)
    axes.set_xlim(low, high)
    axes.set_xticks(ticks, [f"1e{tick:.0f}" if tick > 4 else number(10**tick) for tick in ticks])
    axes.set_xlabel("δ, the odds multiplier (log scale)")


def _ranges(axes: Axes, ranges: Mapping[float, _Range], colour: str, width: int, label: str) -> None:
    pairs = {x: r if isinstance(r, tuple) else (r.lower, r.upper) for x, r in ranges.items() if r}
    ends = [(x, lower, upper) for x, (lower, upper) in pairs.items() if lower is not None and upper is not None]
    if all(lower == upper for _, lower, upper in ends):
        return
    positions, lower, upper = zip(*ends, strict=True)
    if len(ends) >= _POINTS_FOR_A_CURVE:
        axes.fill_between(positions, lower, upper, color=colour, linewidth=0, label=label)
    else:
        axes.vlines(positions, lower, upper, color=colour, linewidth=width, label=label)


def _estimates(axes: Axes, points: dict[float, PolicyResult], field: str, level: float | None) -> None:
    estimates = {x: getattr(result, field) for x, result in points.items()}
    if level:
        _ranges(axes, estimates, PALE_BLUE, 5, f"{confidence(level)} interval")
    style = ("o" if len(points) <= _POINTS_WITH_DOTS else "") + ("-" if len(points) >= _POINTS_FOR_A_CURVE else "")
    axes.plot(list(points), [estimate.estimate for estimate in estimates.values()], style, color=BLUE, markersize=4)
    if doubtful := [x for x, result in points.items() if why_unreliable(result.warnings)]:
        heights = [estimates[x].estimate for x in doubtful]
        axes.plot(doubtful, heights, "o", color=ORANGE, mfc="white", markersize=5, label="Unreliable")
    _delta_axis(axes, list(points))


def _current_practice(axes: Axes, height: float | None) -> None:
    label = "Current practice"
    axes.axvline(0, color=GREY, linestyle=":", linewidth=1.2, label=label if height is None else None)
    if height is not None:
        axes.plot(0, height, "D", color=INK, markersize=6, label=label)


def _draw_value(evaluation: Evaluation, fit: Fit, axes: Axes) -> None:
    points, outcome, baseline = _points(evaluation), valued_outcome(evaluation, fit), evaluation.baseline_value.estimate
    _ranges(axes, {x: result.band for x, result in points.items()}, PALER_BLUE, 11, "Simultaneous band")
    _estimates(axes, points, "value", evaluation.level)
    against_current = delta_of(evaluation.baseline_policy) == 1
    _current_practice(axes, baseline if against_current else points[0].value.estimate if 0 in points else None)
    axes.axhline(baseline, color=GREY, linestyle="--", linewidth=1, label=None if against_current else "Baseline")
    axes.set_title(outcome.with_direction(outcome.title, "\n"), fontsize=11)
    tick_in(axes.yaxis, outcome.value)


def _changes(evaluation: Evaluation) -> dict[float, PolicyResult]:
    """The change is known exactly at δ = 1, and a band that passed by would hide that."""
    points, against_current = _points(evaluation), delta_of(evaluation.baseline_policy) == 1
    if not (against_current and len(points) >= _POINTS_FOR_A_CURVE and min(points) < 0 < max(points)):
        return points
    some, nothing = points[min(points)], dict.fromkeys(("lower", "upper", "lower_limit", "upper_limit"), 0)
    none: dict[str, object] = {"difference": _NO_CHANGE, "difference_band": Band(lower=0, upper=0), "warnings": []}
    none["sensitivity"] = some.sensitivity and some.sensitivity.model_copy(update=nothing)
    return dict(sorted(({0.0: some.model_copy(update=none)} | points).items()))


def _change_axes(axes: Axes, evaluation: Evaluation, fit: Fit, points: dict[float, PolicyResult]) -> None:
    outcome, against_current = valued_outcome(evaluation, fit), delta_of(evaluation.baseline_policy) == 1
    _current_practice(axes, 0 if against_current else points[0].difference.estimate if 0 in points else None)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1, label=None if against_current else "Baseline")
    against = "current practice" if against_current else "the baseline"
    axes.set_title(outcome.with_direction(f"Change from {against}", "\n"), fontsize=11)
    tick_in(axes.yaxis, outcome.change)


def difference_curve(evaluation: Evaluation, fit: Fit) -> Plot:
    def draw(axes: Axes) -> None:
        points = _changes(evaluation)
        _ranges(axes, {x: result.difference_band for x, result in points.items()}, PALER_BLUE, 11, "Simultaneous band")
        _estimates(axes, points, "difference", evaluation.level)
        _change_axes(axes, evaluation, fit, points)

    return Plot("difference", "The change in the outcome against δ", draw, 310)


def bounds_curve(evaluation: Evaluation, fit: Fit) -> Plot:
    def draw(axes: Axes) -> None:
        points = _changes(evaluation)
        found = {x: result.sensitivity for x, result in points.items() if result.sensitivity}
        _ranges(axes, {x: (s.lower_limit, s.upper_limit) for x, s in found.items()}, PALER_BLUE, 11, "Limits")
        _ranges(axes, {x: (s.lower, s.upper) for x, s in found.items()}, PALE_BLUE, 5, "Bounds")
        _estimates(axes, points, "difference", None)
        _change_axes(axes, evaluation, fit, points)

    return Plot("bounds", "The bounds on the change under hidden confounding, against δ", draw, 310)


def value_curve(evaluation: Evaluation, fit: Fit) -> Plot:
    return Plot("value", "The outcome against δ", partial(_draw_value, evaluation, fit), 310)


def value_curve_svg(evaluation: Evaluation, fit: Fit) -> str:
    """The value against δ as a file of its own, on white."""
    return replace(value_curve(evaluation, fit), height=320, width=560).file("svg").decode()


def share_curve(evaluation: Evaluation, fit: Fit) -> Plot:
    def draw(axes: Axes) -> None:
        _estimates(axes, _points(evaluation), "treated_share", evaluation.level)
        _current_practice(axes, result_of(fit).diagnostics.treated_share)
        axes.set_ylim(-0.03, 1.03)
        axes.set_title(f"Share of {StudyWords.of(fit).treated} treated\n", fontsize=11)
        tick_in(axes.yaxis, SHARE)

    return Plot("share", "The share treated against δ", draw, 310)
