"""Where each person stands when people are put in order. Those who tie share their places evenly."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Ints

# Guard: a place has at least this width, so that a person who counts for nothing still stands somewhere.
_LEAST_WIDTH = 1e-12


@dataclass(frozen=True)
class Ranks:
    """Each row's place runs from `start` to `end`, as shares of the population from the lowest value up."""

    start: Floats
    end: Floats

    @classmethod
    def of(cls, values: Floats, population: Floats, folds: Ints | None = None) -> "Ranks":
        """With `folds`, rows are ranked within their own, since each fold's predictions have a level of their own."""
        start, end = np.empty((2, len(values)))
        for fold in [None] if folds is None else np.unique(folds):
            rows = slice(None) if folds is None else folds == fold
            tie = np.unique(values[rows], return_inverse=True)[1]
            widths = np.maximum(np.bincount(tie, population[rows]) / (population[rows].sum() or 1), _LEAST_WIDTH)
            edges = np.append(0, widths.cumsum()) / widths.sum()
            start[rows], end[rows] = edges[tie], edges[tie + 1]
        return cls(start, end)

    @classmethod
    def by_quantiles(cls, values: Floats, quantiles: Floats) -> "Ranks":
        """The places of new rows in a population whose `quantiles` are evenly spaced, each for one slice of it."""
        start, end = (np.searchsorted(quantiles, values, side) / len(quantiles) for side in ("left", "right"))
        start = np.minimum(start, 1 - _LEAST_WIDTH)
        return cls(start, np.maximum(end, start + _LEAST_WIDTH))

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    def between(self, low: float, high: float) -> Floats:
        """How far each row lies between two shares of the population, from 0 to 1."""
        inside = np.minimum(self.end, high) - np.maximum(self.start, low)
        return np.clip(inside / (self.end - self.start), 0, 1)
