"""Who a learned policy treats, and what a constraint costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from oddshift.reports.labels import ConstraintWords
from oddshift.reports.numbers import SHARE
from oddshift.reports.outcome import Outcome
from oddshift.reports.plots.canvas import BLUE, GREY, INK, ORANGE, PALE_BLUE, Plot, label_rows, rows_height, tick_in
from oddshift.schemas.optimizations import FrontierPoint, GroupRate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def group_rates_plot(name: str, groups: Sequence[GroupRate]) -> Plot:
    levels = [group.level for group in groups]

    def draw(axes: Axes) -> None:
        rows, before, after = range(len(groups)), [g.before for g in groups], [g.after for g in groups]
        axes.hlines(rows, before, after, color=GREY, linewidth=1)
        axes.plot(before, rows, "D", color=INK, mfc="white", label="Current practice")
        axes.plot(after, rows, "o", color=BLUE, label="Learned policy")
        axes.set_xlim(-0.03, 1.03)
        label_rows(axes, levels)
        axes.set_xlabel("Share treated")
        tick_in(axes.xaxis, SHARE)

    return Plot(name, "Treatment rates by group, before and after", draw, rows_height(levels, legend=True))


def frontier_plot(frontier: Sequence[FrontierPoint], swept: ConstraintWords, outcome: Outcome, title: str) -> Plot:
    points = sorted(frontier, key=lambda point: point.bound)
    held_out = [(point.bound, point.held_out.difference) for point in points if point.held_out]
    in_sample = [(point.bound, point.in_sample.difference.estimate) for point in points if point.in_sample]
    uniform = [
        (point.bound, point.held_out.difference.estimate - point.held_out.versus_uniform.estimate)
        for point in points
        if point.held_out and point.held_out.versus_uniform
    ]
    infeasible = [point.bound for point in points if not point.feasible]

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=GREY, linestyle="--", linewidth=1)
        if ends := [(x, e.lower, e.upper) for x, e in held_out if e.lower is not None and e.upper is not None]:
            bounds, lower, upper = zip(*ends, strict=True)
            axes.vlines(bounds, lower, upper, color=PALE_BLUE, linewidth=5)
        if held_out:
            axes.plot(
                [x for x, _ in held_out], [e.estimate for _, e in held_out], "o-", color=BLUE, label="Held-out rows"
            )
        if uniform:
            axes.plot(*zip(*uniform, strict=True), "s-", color=GREY, markersize=4, label="One δ for all")
        if in_sample:
            axes.plot(*zip(*in_sample, strict=True), "o:", color=ORANGE, mfc="white", label="Learning rows")
        if infeasible:
            # On the axis itself, since these have no value.
            floor, place = [0] * len(infeasible), axes.get_xaxis_transform()
            axes.plot(infeasible, floor, "X", color=INK, transform=place, clip_on=False, label="No policy found")
        axes.set_title(outcome.with_direction(title, "\n"))
        axes.set_xlabel(swept.measure)
        tick_in(axes.xaxis, swept.unit)
        tick_in(axes.yaxis, outcome.change)

    return Plot("frontier", "The change at each bound", draw, 310)
