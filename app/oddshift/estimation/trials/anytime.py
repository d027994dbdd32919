"""Intervals that hold however often one looks.

This is the asymptotic confidence sequence of Waudby-Smith, Arbour, Sinha, Kennedy and Ramdas (2024). With t people so
far, of t* planned, its half-width in standard errors is

    √( 2(tρ² + 1) / (tρ²) · ln(√(tρ² + 1) / α) )        ρ² = (−W₋₁(−α²/e) − 1) / t*
"""

import math

from scipy.special import lambertw


def anytime_multiple(people: float, planned: float, level: float) -> float:
    """It is least at the planned size, where it is 1.55 times the usual 1.96."""
    alpha = 1 - level
    elapsed = (-lambertw(-(alpha**2) / math.e, -1).real - 1) * people / planned
    return math.sqrt(2 * (elapsed + 1) / elapsed * math.log(math.sqrt(elapsed + 1) / alpha))
