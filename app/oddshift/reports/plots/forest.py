"""Estimates and their intervals, one a row, against a reference line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from oddshift.reports.numbers import Unit
from oddshift.reports.plots.canvas import BLUE, GREY, ORANGE, Plot, label_rows, rows_height, tick_in
from oddshift.schemas.common import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ForestRow:
    label: str
    estimate: Estimate
    doubtful: bool = False


def forest_plot(
    name: str, rows: Sequence[ForestRow], unit: Unit, axis_label: str, reference: float = 0, description: str = ""
) -> Plot:
    is_doubted = any(row.doubtful for row in rows)

    def draw(axes: Axes) -> None:
        axes.axvline(reference, color=GREY, linestyle="--", linewidth=1, alpha=0.7)
        for position, row in enumerate(rows):
            estimate, colour = row.estimate, ORANGE if row.doubtful else BLUE
            if estimate.lower is not None and estimate.upper is not None:
                axes.plot([estimate.lower, estimate.upper], [position, position], color=colour, linewidth=2)
            axes.plot(estimate.estimate, position, "o", color=colour, mfc="white" if row.doubtful else colour)
        if is_doubted:
            axes.plot([], [], "o", color=ORANGE, mfc="white", label="Unreliable")
        axes.update_datalim([(reference, 0)])
        axes.margins(x=0.08)
        label_rows(axes, [row.label for row in rows])
        axes.set_xlabel(axis_label, fontsize=11)
        tick_in(axes.xaxis, unit)

    return Plot(name, description or axis_label, draw, rows_height([row.label for row in rows], is_doubted))
