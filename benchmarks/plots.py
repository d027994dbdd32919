"""The figures in the docs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import FIGURES

_RULES, _INCREMENTAL, _RECIPE = "#e0a458", "#6aa5c9", "#b5b5b5"


def _save(figure: Figure, name: str) -> None:
    FIGURES.mkdir(exist_ok=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(FIGURES / name, dpi=110)


def regret_boxes(regrets: dict[str, np.ndarray], names: Sequence[str]) -> None:
    figure = Figure((10, 6.5), layout="constrained")
    for axes, (title, regret) in zip(figure.subplots(2, 2).flat, regrets.items(), strict=False):
        drawn = axes.boxplot(
            list(regret),
            orientation="horizontal",
            tick_labels=names,
            patch_artist=True,
            medianprops={"color": "black"},
            flierprops={"markersize": 2},
        )
        for box, colour in zip(drawn["boxes"], [_RULES] * 3 + [_INCREMENTAL] * 3 + [_RECIPE], strict=True):
            box.set_facecolor(colour)
        axes.axvline(0, color="#1f5f8b", linewidth=1)
        axes.invert_yaxis()
        axes.set(title=title, xlabel="Regret: the optimum minus the policy's true value")
    _save(figure, "paper.png")


def rate_lines(sizes: Sequence[int], curves: dict[str, np.ndarray]) -> None:
    figure = Figure((6.5, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.loglog(sizes, curve, marker="o", label=name)
    axes.loglog(sizes, 25 / np.sqrt(sizes), color="grey", linestyle="--", label="slope of 1/√n")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Rows", ylabel="Root mean square error")
    axes.legend(frameon=False)
    _save(figure, "rates.png")
