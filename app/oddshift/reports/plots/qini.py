"""Qini curves: the gain from treating the top of each ranking."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from oddshift.reports.numbers import SHARE, Unit
from oddshift.reports.plots.canvas import GREY, Plot, tick_in
from oddshift.reports.plots.periods import STYLES
from oddshift.schemas.effects import Ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RANKINGS = len(STYLES) - 1


def ranking_name(ranking: Ranking) -> str:
    return "Predicted effect" if ranking.column is None else ranking.column


def qini_plot(rankings: Sequence[Ranking], unit: Unit) -> Plot:
    def draw(axes: Axes) -> None:
        axes.axhline(0, color=GREY, linestyle="--", linewidth=1)
        for ranking, (colour, marker) in zip(rankings, STYLES[1:], strict=False):
            points = [(point.share, point.estimate, point.lower, point.upper) for point in ranking.curve]
            shares, gains, lower, upper = np.array(points, dtype=float).T
            name = ranking_name(ranking).lstrip("_")
            axes.plot(shares, gains, f"-{marker}", color=colour, markersize=4, markevery=4, label=name)
            axes.fill_between(shares, lower, upper, color=colour, alpha=0.12, linewidth=0)
        axes.set_title("Gain per person, over treating at random", fontsize=11)
        axes.set_xlabel("Share treated, from the top of the ranking")
        tick_in(axes.xaxis, SHARE)
        tick_in(axes.yaxis, unit)

    return Plot("qini", "The gain from treating the top of each ranking", draw, 310)
