"""Quotients of estimates: a value over the baseline's, and a difference over the share of people moved."""

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, critical_value, interval, is_clearly_positive

_NOBODY = 1e-12


def ratio_to_baseline(means: Floats, covariance: Floats, df: float, level: float) -> Estimate | None:
    """A value over the baseline's, from the baseline's value and the difference. None unless both are positive."""
    baseline, value = float(means[0]), float(means.sum())
    both = (interval(baseline, covariance[0, 0], df, level), interval(value, covariance.sum(), df, level))
    if not all(map(is_clearly_positive, both)):
        return None
    # The delta method, for log(value) − log(baseline).
    slopes = np.array([1 / value - 1 / baseline, 1 / value])
    error_of_log = float(np.sqrt(max(slopes @ covariance @ slopes, 0)))
    ratio = value / baseline
    factor = float(np.exp(critical_value(level, df) * error_of_log))
    return Estimate(ratio, ratio * error_of_log, ratio / factor, ratio * factor)


def per_person_moved(means: Floats, covariance: Floats, df: float, level: float) -> Estimate | None:
    """The difference over the change in the treated share, from the means and covariance of those two.

    Fieller's interval stays valid as that change nears zero, and is finite exactly while it is clearly nonzero.
    """
    gain, moved = means.tolist()
    if df < 1 or abs(moved) < _NOBODY:
        return None
    quotient, t_squared = gain / moved, critical_value(level, df) ** 2
    slopes = np.array([1, -quotient])
    variance = max(float(slopes @ covariance @ slopes), 0)

    # The limits are the quotient plus the roots u of  a·u² − 2b·u − t²·variance = 0.
    a = moved**2 - t_squared * max(float(covariance[1, 1]), 0)
    if a <= 1e-9 * moved**2:
        return None
    b = -t_squared * float(slopes @ covariance[1])
    root = float(np.sqrt(b**2 + a * t_squared * variance))
    return Estimate(
        quotient, float(np.sqrt(variance)) / abs(moved), quotient + (b - root) / a, quotient + (b + root) / a
    )


def e_values(ratio: Estimate | None) -> tuple[float | None, float | None]:
    """VanderWeele and Ding's E-value of a ratio of risks, and that of its limit nearer to 1."""
    if ratio is None or ratio.lower is None or ratio.upper is None:
        return None, None

    def e_value(risk_ratio: float) -> float:
        larger = max(risk_ratio, 1 / risk_ratio)
        return larger + float(np.sqrt(larger * (larger - 1)))

    nearest_to_one = min(max(1.0, ratio.lower), ratio.upper)
    return e_value(ratio.estimate), e_value(nearest_to_one)
