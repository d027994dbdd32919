"""The outcome, or survival, over time under each policy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from oddshift.reports.numbers import Unit
from oddshift.reports.plots.canvas import BLUE, INK, ORANGE, Plot, tick_in
from oddshift.reports.text import shorten
from oddshift.schemas.evaluations import PeriodResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each differs in its marker too, for paper and for readers who cannot tell the colours apart.
STYLES = ((INK, "D"), (BLUE, "o"), (ORANGE, "s"), ("#2a7f62", "^"), ("#7b4fa3", "v"))
MOST_COURSES = len(STYLES) - 1
_POINTS_WITH_MARKS = 15


def periods_plot(
    name: str,
    title: str,
    courses: Sequence[tuple[str, list[PeriodResult]]],
    field: str,
    unit: Unit,
    survival: bool = False,
) -> Plot:
    """The baseline comes first. With `survival`, what is drawn is one less the value."""

    def draw(axes: Axes) -> None:
        for (label, periods), (colour, marker) in zip(courses, STYLES, strict=False):
            found = {place: each for place, period in enumerate(periods) if (each := getattr(period, field))}
            heights = np.array([(e.estimate, e.lower, e.upper) for e in found.values()], dtype=float)
            middle, lower, upper = (1 - heights if survival else heights).T
            style = ("--" if colour == INK else "-") + marker * (len(found) <= _POINTS_WITH_MARKS)
            axes.plot(list(found), middle, style, color=colour, markersize=4, label=label.lstrip("_"))
            axes.fill_between(list(found), lower, upper, color=colour, alpha=0.12, linewidth=0)
        times = [shorten(str(period.time), 10) for period in courses[0][1]]
        step = len(times) * (max(map(len, times)) + 2) // 36 + 1
        axes.set_xticks(range(0, len(times), step), times[::step])
        axes.set_xlim(-0.4, len(times) - 0.6)
        axes.set_xlabel("Period")
        axes.set_title(title, fontsize=11)
        tick_in(axes.yaxis, unit)

    return Plot(name, title, draw, 330)
