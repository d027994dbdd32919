"""Quotients of estimates: a value over the baseline's, and a difference over the share of people moved."""

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, critical_value, interval, is_clearly_positive

_NOBODY = 1e-12


def ratio_to_baseline(means: Floats, covariance: Floats, df: float, level: float) -> Estimate | None:
    """From the baseline's value and the difference from it. The interval comes from the log scale."""
    baseline, value = float(means[0]), float(means.sum())
    both = (interval(baseline, covariance[0, 0], df, level), interval(value, covariance.sum(), df, level))
    if not all(map(is_clearly_positive, both)):
        return None
    slopes = np.array([1 / value - 1 / baseline, 1 / value])
    ratio, error = value / baseline, float(np.sqrt(max(slopes @ covariance @ slopes, 0)))
    factor = float(np.exp(critical_value(level, df) * error))
    return Estimate(ratio, ratio * error, ratio / factor, ratio * factor)


def per_person_moved(means: Floats, covariance: Floats, df: float, level: float) -> Estimate | None:
    """From the difference and the change in the treated share.

    Fieller's interval stays valid as that change nears zero, and is finite exactly while it is clearly nonzero.
    """
    gain, moved = means.tolist()
    if df < 1 or abs(moved) < _NOBODY:
        return None
    squared = critical_value(level, df) ** 2
    if (certainty := moved**2 - squared * max(float(covariance[1, 1]), 0)) <= 1e-9 * moved**2:
        return None
    quotient = gain / moved
    slopes = np.array([1, -quotient])
    variance, lean = max(float(slopes @ covariance @ slopes), 0), -squared * float(slopes @ covariance[1])
    reach = float(np.sqrt(lean**2 + certainty * squared * variance))
    lower, upper = (quotient + (lean + side * reach) / certainty for side in (-1, 1))
    return Estimate(quotient, float(np.sqrt(variance)) / abs(moved), lower, upper)
