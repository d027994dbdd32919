"""Overlap, calibration and balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from oddshift.reports.numbers import CHANGE, SHARE
from oddshift.reports.plots.canvas import BLUE, GREY, ORANGE, PALER_BLUE, label_rows, plot, rows_height, tick_in
from oddshift.reports.text import shorten
from oddshift.schemas.diagnostics import Balance, CalibrationBin, Overlap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BALANCED = 0.1


def overlap_plot(overlap: Overlap) -> Markup:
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

    return plot("overlap", "The predicted chance of treatment in each arm", draw)


def calibration_plot(bins: Sequence[CalibrationBin]) -> Markup:
    def draw(axes: Axes) -> None:
        predicted, observed = [b.predicted for b in bins], [b.observed for b in bins]
        ends = [max(min(predicted + observed) - 0.05, 0), min(max(predicted + observed) + 0.05, 1)]
        axes.plot(ends, ends, "--", color=GREY, linewidth=1, label="Perfect calibration")
        axes.plot(predicted, observed, "o", color=BLUE, label="A bin of rows")
        axes.set_title("Share actually treated")
        axes.set_xlabel("Predicted chance of treatment")
        tick_in(axes.xaxis, SHARE)
        tick_in(axes.yaxis, SHARE)

    return plot("calibration", "The share treated against the predicted chance", draw)


def balance_plot(balance: Sequence[Balance]) -> Markup:
    def draw(axes: Axes) -> None:
        rows, before = range(len(balance)), [b.before for b in balance]
        after = [float("nan") if b.after is None else b.after for b in balance]
        axes.axvspan(-BALANCED, BALANCED, color=PALER_BLUE, linewidth=0, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.8, alpha=0.5)
        axes.hlines(rows, before, after, color=GREY, linewidth=1)
        axes.plot(before, rows, "o", color=ORANGE, mfc="white", label="As observed")
        axes.plot(after, rows, "o", color=BLUE, label="After weighting")
        names = [b.column if b.level is None else f"{shorten(b.column, 28)}: {shorten(b.level, 22)}" for b in balance]
        label_rows(axes, names)
        axes.set_xlabel("Treated minus untreated, in standard deviations", fontsize=11)
        tick_in(axes.xaxis, CHANGE)

    return plot("balance", "Differences between the arms", draw, rows_height(len(balance), legend=True))
