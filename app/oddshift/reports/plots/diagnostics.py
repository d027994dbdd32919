"""Overlap, calibration and balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from oddshift.reports.numbers import CHANGE, SHARE
from oddshift.reports.plots.canvas import BLUE, GREY, ORANGE, PALER_BLUE, Plot, label_rows, rows_height, tick_in
from oddshift.reports.text import of_level
from oddshift.schemas.diagnostics import Balance, BalanceWeighting, CalibrationBin, Overlap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BALANCED = 0.1
WEIGHTED = {"overlap": "With overlap weights", "everyone": "Weighted to everyone", "treated": "Weighted to the treated"}


def overlap_plot(overlap: Overlap) -> Plot:
    def draw(axes: Axes) -> None:
        for label, arm, colour, line in (
            ("Untreated", overlap.control, ORANGE, "--"),
            ("Treated", overlap.treated, BLUE, "-"),
        ):
            shares = [count / max(arm.rows, 1) for count in arm.histogram]
            edges = [edge / len(shares) for edge in range(len(shares) + 1)]
            axes.stairs(shares, edges, fill=True, color=colour, alpha=0.18)
            axes.stairs(shares, edges, color=colour, linestyle=line, linewidth=1.5, label=label)
        axes.set_title("Share of each arm's rows")
        axes.set_xlabel("Predicted chance of treatment")
        tick_in(axes.xaxis, SHARE)
        tick_in(axes.yaxis, SHARE)

    return Plot("overlap", "The predicted chance of treatment in each arm", draw)


def calibration_plot(bins: Sequence[CalibrationBin]) -> Plot:
    def draw(axes: Axes) -> None:
        predicted, observed = [b.predicted for b in bins], [b.observed for b in bins]
        ends = [max(min(predicted + observed) - 0.05, 0), min(max(predicted + observed) + 0.05, 1)]
        axes.plot(ends, ends, "--", color=GREY, linewidth=1, label="Perfect calibration")
        axes.plot(predicted, observed, "o", color=BLUE, label="A bin of rows")
        axes.set_title("Share actually treated")
        axes.set_xlabel("Predicted chance of treatment")
        tick_in(axes.xaxis, SHARE)
        tick_in(axes.yaxis, SHARE)

    return Plot("calibration", "The share treated against the predicted chance", draw)


def balance_plot(balance: Sequence[Balance], weighting: BalanceWeighting) -> Plot:
    names = [of_level(b.column, b.level) for b in balance]

    def draw(axes: Axes) -> None:
        rows, before = range(len(balance)), [b.before for b in balance]
        after = np.array([b.under(weighting) for b in balance], dtype=float)
        axes.axvspan(-BALANCED, BALANCED, color=PALER_BLUE, linewidth=0, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.8, alpha=0.5)
        axes.hlines(rows, before, after, color=GREY, linewidth=1)
        axes.plot(before, rows, "o", color=ORANGE, mfc="white", label="As observed")
        axes.plot(after, rows, "o", color=BLUE, label=WEIGHTED[weighting])
        label_rows(axes, names)
        axes.set_xlabel("Treated minus untreated, in standard deviations", fontsize=11)
        tick_in(axes.xaxis, CHANGE)

    name = "balance" if weighting == "overlap" else f"balance_{weighting}"
    return Plot(
        name,
        f"Differences between the arms, as observed and {WEIGHTED[weighting].lower()}",
        draw,
        rows_height(names, legend=True),
    )
