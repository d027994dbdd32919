"""The bound nearer zero, over the two strengths of a hidden confounder."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from oddshift.reports.hidden_confounding import benchmark_name
from oddshift.reports.numbers import SHARE, Unit
from oddshift.reports.plots.canvas import BLUE, GREY, INK, ORANGE, Plot, tick_in
from oddshift.schemas.common import Estimate
from oddshift.schemas.sensitivity import Confounder, Sensitivity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRONGEST = 0.95
_GRID = 60


def _edge(strengths: list[float]) -> float:
    return min(max(1.25 * max(strengths), 0.02), _STRONGEST)


def contour_plot(found: Sensitivity, asked: Confounder, difference: Estimate, unit: Unit) -> Plot | None:
    """Benchmarks are numbered as in their table. None where no confounder could move the bound."""
    if not (found.scale * asked.rho and difference.estimate):
        return None
    marks, room = [asked, *found.benchmarks], min(2 * found.robustness_value, max(found.robustness_value, 0.6))
    right, top = (_edge([room, *(getattr(mark, name) for mark in marks)]) for name in ("cf_d", "cf_y"))
    # The lines bend most near the axes.
    cf_d, cf_y = np.meshgrid(*(edge * np.linspace(0, 1, _GRID) ** 2 for edge in (right, top)))
    reach = found.scale * abs(asked.rho) * np.sqrt(cf_y * cf_d / (1 - cf_d))
    bounds = difference.estimate - np.sign(difference.estimate) * reach

    def draw(axes: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        levels = MaxNLocator(6).tick_values(bounds.min(), bounds.max())
        levels = [level for level in levels if bounds.min() < level < bounds.max() and abs(level) > 1e-9 * reach.max()]
        if levels:
            lines = axes.contour(cf_d, cf_y, bounds, levels, colors=GREY, linewidths=0.8, linestyles="solid")
            axes.clabel(lines, fmt=unit.of, fontsize=11)
        if bounds.min() < 0 < bounds.max():
            axes.contour(cf_d, cf_y, bounds, [0], colors=ORANGE, linewidths=2)
            axes.plot([], [], color=ORANGE, linewidth=2, label="The bound is zero")
        axes.plot(min(asked.cf_d, right), min(asked.cf_y, top), "D", color=INK, clip_on=False, label="As asked")
        for place, benchmark in enumerate(found.benchmarks, 1):
            point = min(benchmark.cf_d, right), min(benchmark.cf_y, top)
            axes.plot(*point, "o", color=BLUE, clip_on=False, label=f"Benchmark {place}: {benchmark_name(benchmark)}")
            axes.annotate(str(place), point, xytext=(5, 5), textcoords="offset points", color=BLUE, weight="bold")
        axes.set(xlim=(0, right), ylim=(0, top), xlabel="Hold on the treatment (cf_d)", ylabel="On the outcome (cf_y)")
        axes.set_title(f"The {'lower' if difference.estimate > 0 else 'upper'} bound on the change\n", fontsize=11)
        for axis in (axes.xaxis, axes.yaxis):
            tick_in(axis, SHARE)
        axes.grid(False)

    return Plot("contours", "The bound on the change at each strength of hidden confounding", draw, 310)
