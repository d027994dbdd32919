"""Estimates and their intervals, one a row, against a reference line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from oddshift.reports.numbers import Unit
from oddshift.reports.plots.canvas import BLUE, GREY, ORANGE, Plot, label_rows, rows_height, tick_in
from oddshift.reports.text import wrapped
from oddshift.schemas.common import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LETTERS = 56


@dataclass(frozen=True)
class ForestRow:
    label: str
    estimate: Estimate
    doubtful: bool = False


def forest_plot(
    name: str, rows: Sequence[ForestRow], unit: Unit, axis_label: str, reference: float = 0, description: str = ""
) -> Plot:
    def draw(axes: Axes) -> None:
        axes.axvline(reference, color=GREY, linestyle="--", linewidth=1, alpha=0.7)
        for position, row in enumerate(rows):
            estimate, colour = row.estimate, ORANGE if row.doubtful else BLUE
            if estimate.lower is not None and estimate.upper is not None:
                axes.plot([estimate.lower, estimate.upper], [position, position], color=colour, linewidth=2)
            axes.plot(estimate.estimate, position, "o", color=colour, mfc="white" if row.doubtful else colour)
        axes.update_datalim([(reference, 0)])
        axes.margins(x=0.08)
        label_rows(axes, [row.label for row in rows])
        axes.set_xlabel("\n".join(wrapped(axis_label, _AXIS_LETTERS, 2)), fontsize=11)
        tick_in(axes.xaxis, unit)

    return Plot(name, description or axis_label, draw, rows_height(len(rows)))
