"""The risk of an event over time under each policy, in the time column's own units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from oddshift.reports.numbers import AMOUNT, SHARE, SHARE_CHANGE
from oddshift.reports.plots.canvas import INK, Plot, tick_in
from oddshift.reports.plots.periods import STYLES
from oddshift.schemas.evaluations import TimeResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Field = Literal["value", "difference"]
_MARKS = 5


def _points(curve: list[TimeResult], field: Field) -> np.ndarray:
    """The times, estimates, lower and upper limits. Before anything has happened, all are 0."""
    points = []
    for each in sorted(curve, key=lambda each: each.time):
        found = getattr(each, field)
        limits = each.band or found if field == "value" else found
        points.append((each.time, found.estimate, limits.lower, limits.upper))
    return np.array([(0, 0, 0, 0), *points], dtype=float).T


def risks_plot(name: str, title: str, axis: str, curves: Sequence[tuple[str, list[TimeResult]]], field: Field) -> Plot:
    """The baseline comes first."""

    def draw(axes: Axes) -> None:
        for (label, curve), (colour, marker) in zip(curves, STYLES, strict=False):
            times, middle, lower, upper = _points(curve, field)
            style, step = ("--" if colour == INK else "-") + marker, max(len(curve) // _MARKS, 1)
            name = label.lstrip("_")
            axes.plot(times, middle, style, color=colour, markersize=4, markevery=(step, step), label=name)
            axes.fill_between(times, lower, upper, color=colour, alpha=0.12, linewidth=0)
        axes.set_xlabel(axis)
        axes.set_title(title, fontsize=11)
        tick_in(axes.xaxis, AMOUNT)
        tick_in(axes.yaxis, SHARE if field == "value" else SHARE_CHANGE)

    return Plot(name, title, draw, 330)
