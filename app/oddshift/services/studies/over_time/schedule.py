"""Finds the skipped visits of subjects who enter on their own dates, from the steps that others took."""

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.schemas.common import MAX_PERIODS

# A step this many times the planned one has skipped a visit.
_GAP = 1.5
_LEAST_STEPS = 5
# Steps that fewer than this share took are unscheduled visits, not the plan.
_LEAST_SHARE = 0.05
# In standard deviations of the planned step.
_LATE = 4
_MAD_TO_DEVIATION = 1.4826


def _earliest_clump(steps: Floats, reach: float) -> Floats:
    """Climbs from the short steps to the nearest place where they are dense."""
    ordered = np.sort(steps)
    centre = ordered[max(_LEAST_STEPS - 1, int(_LEAST_SHARE * len(ordered)))]
    for _ in range(5):
        clump = ordered[np.abs(ordered - centre) <= reach]
        centre = clump[(len(clump) - 1) // 2]
    return clump


def _plan(steps: Floats, following: float) -> tuple[float, float]:
    """The planned step, and the longest that skips nothing. `following` is the usual step to the visit after.

    A skipped visit only ever makes a step longer. So the plan is the earliest clump of steps, however many are later.
    """
    median = float(np.quantile(steps, 0.5, method="lower"))
    unit = min(median, following)
    clump = _earliest_clump(steps, unit / 4)
    planned = float(np.median(clump))
    unit = min(planned, following)

    def near(step: float) -> int:
        return int((np.abs(steps - step) <= unit / 8).sum())

    if near(planned + unit / 2) > near(planned) / 3 or near(planned) < _LEAST_SHARE * len(steps) / 2:
        # The steps form no clumps, so only a very long one stands out.
        return median, _GAP * median
    spread = _MAD_TO_DEVIATION * float(np.median(np.abs(clump - planned)))
    return planned, min(planned + max(unit / 2, _LATE * spread), _GAP * median)


def skipped_visits(steps: Floats, position: Ints) -> tuple[Bools, Floats]:
    """Which rows come after a skipped visit, and the planned step to each position, which is NaN for the first.

    Rows are sorted by subject and time. Only subjects who have skipped nothing so far show what the plan is.
    """
    positions = min(int(position.max()), MAX_PERIODS) + 1
    skipped, planned = np.zeros(len(steps), dtype=bool), np.full(positions, np.nan)
    has_next = np.append(position[1:] > 0, False)
    rows = np.flatnonzero(position == 1)
    usual = float(np.quantile(steps[position > 0], 0.5, method="lower")) if len(rows) else np.nan
    for place in range(1, positions):
        planned[place], longest = usual, _GAP * usual
        if len(rows) >= _LEAST_STEPS:
            later = steps[rows[has_next[rows]] + 1]
            following = float(np.median(later)) if len(later) >= _LEAST_STEPS else np.inf
            planned[place], longest = _plan(steps[rows], following)
        skipped[rows] = steps[rows] > longest
        rows = rows[~skipped[rows] & has_next[rows]] + 1
    return skipped, planned


def is_irregular(steps: Floats, position: Ints) -> bool:
    """Whether many steps are short by differing amounts, as no schedule of visits would make them."""
    for place in (1, 2):
        own = steps[position == place]
        if len(own) >= 4 * _LEAST_STEPS:
            short = own[own < np.median(own) / 2]
            if len(short) > 0.15 * len(own) and short.std() > 0.25 * short.mean():
                return True
    return False
