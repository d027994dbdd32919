"""Each arm's chance that the outcome falls on one side of a threshold, from the stored regressions alone.

No model is refitted. The distribution of an arm's residuals is moved to the row's mean, and a three-term least-squares
line recalibrates the result.
"""

from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Bools, Floats, Ints, Selection
from oddshift.estimation.sample import Nuisances, Sample

_REFERENCE_ROWS = 20_000


class ArmChances:
    """The chances depend on a row through its mean alone, so they are tabled at the means of some rows, or of all."""

    def __init__(self, sample: Sample, arm: int, thresholds: Floats, event: Bools | None = None) -> None:
        """The event is that the outcome is at most the threshold, unless `event` gives it for each row."""
        seen, mean = sample.observations, over_repeats(sample.nuisances.means[arm])
        rows = np.flatnonzero((seen.taken == arm) & ~np.isnan(seen.outcome))
        rows = rows[:: len(rows) // _REFERENCE_ROWS + 1]
        knots = np.unique(mean[:: len(mean) // (2 * _REFERENCE_ROWS // seen.arms) + 1])
        self._knot_of: Ints = np.searchsorted((knots[1:] + knots[:-1]) / 2, mean, side="right")
        residuals, place = np.sort(seen.outcome[rows] - mean[rows]), self._knot_of[rows]
        slope = (knots - mean.mean()) / (mean.std() or 1)
        # Rows at one knot share their terms, so the line is fitted to the knots.
        roots = np.sqrt(np.bincount(place, minlength=len(knots)))
        self._table = np.empty((len(knots), len(thresholds)))
        for column, threshold in enumerate(thresholds):
            below = np.searchsorted(residuals, threshold - knots) / max(len(rows), 1)
            terms = np.column_stack([np.ones(len(knots)), below, slope])
            events = np.bincount(place, seen.outcome[rows] <= threshold if event is None else event[rows], len(knots))
            line = np.linalg.lstsq(terms * roots[:, None], events / np.maximum(roots, 1))[0]
            self._table[:, column] = np.clip(terms @ line, 0, 1)

    def at(self, rows: Selection) -> Floats:
        """Of shape (rows, thresholds)."""
        return self._table[self._knot_of[rows]]


def event_sample(sample: Sample, event: Bools, threshold: float) -> Sample:
    """The sample with the outcome replaced by `event`, an indicator of which side of `threshold` it fell."""
    seen, nuisances, thresholds = sample.observations, sample.nuisances, np.array([threshold])
    chances = np.array([ArmChances(sample, arm, thresholds, event).at(slice(None)).T for arm in range(seen.arms)])
    means = np.broadcast_to(chances, (seen.arms, *nuisances.mu0.shape))
    error = nuisances.error and replace(nuisances.error, covariance=(0.0,) * seen.arms)
    return Sample(
        replace(seen, outcome=np.where(np.isnan(seen.outcome), np.nan, event)),
        replace(Nuisances.of_arms(nuisances.propensities, means, nuisances.observed), error=error),
    )
