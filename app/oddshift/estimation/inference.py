"""From means and covariances to intervals, bands and tests."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import moments_of
from oddshift.estimation.observations import Observations

_DRAWS = 40_000


@dataclass(frozen=True)
class Estimate:
    """The last three are None where no valid interval exists."""

    estimate: float
    std_error: float | None = None
    lower: float | None = None
    upper: float | None = None

    def moved_to(self, estimate: float) -> "Estimate":
        """With the interval widened to reach as far around the new estimate as it did around the old."""
        if self.lower is None or self.upper is None:
            return Estimate(estimate)
        shift = estimate - self.estimate
        return Estimate(estimate, self.std_error, self.lower + min(shift, 0), self.upper + max(shift, 0))

    def times(self, factor: float) -> "Estimate":
        if self.std_error is None or self.lower is None or self.upper is None:
            return Estimate(factor * self.estimate)
        lower, upper = sorted((factor * self.lower, factor * self.upper))
        return Estimate(factor * self.estimate, abs(factor) * self.std_error, lower, upper)

    def widened(self, variance: float) -> "Estimate":
        """With so much more variance."""
        if not self.std_error or self.lower is None or self.upper is None:
            return self
        factor = float(np.sqrt(1 + variance / self.std_error**2))
        lower, upper = (self.estimate + factor * (end - self.estimate) for end in (self.lower, self.upper))
        return Estimate(self.estimate, factor * self.std_error, lower, upper)

    def within(self, low: float, high: float) -> "Estimate":
        """Held to the range that the quantity cannot leave."""
        held = self.moved_to(min(max(self.estimate, low), high))
        lower, upper = (None if end is None else min(max(end, low), high) for end in (held.lower, held.upper))
        return Estimate(held.estimate, self.std_error, lower, upper)


def critical_value(level: float, df: float) -> float:
    """The half-width of a two-sided interval, in standard errors."""
    return float(special.stdtrit(df, (1 + level) / 2))


def interval(mean: float, variance: float, df: float, level: float) -> Estimate:
    """The mean with its Student's t interval, or with none where `df` is under 1."""
    if df < 1:
        return Estimate(float(mean))
    std_error = float(np.sqrt(max(variance, 0.0)))
    half_width = critical_value(level, df) * std_error
    return Estimate(float(mean), std_error, float(mean) - half_width, float(mean) + half_width)


def is_clearly_positive(estimate: Estimate) -> bool:
    """Whether the whole interval lies above zero."""
    return estimate.lower is not None and estimate.lower > 0


def mean_interval(scores: Floats, observations: Observations, level: float) -> Estimate:
    """The mean of one score for each row, with an interval that allows for weights, counts and clusters."""
    moments = moments_of(scores[None, :], observations)
    return interval(moments.mean[0], moments.covariance[0, 0], moments.df, level)


@lru_cache(maxsize=1)
def _standard_draws(size: int, df: float) -> Floats:
    """Kept, since every policy's curve has a band of the same size."""
    random = np.random.default_rng(0)
    draws = random.standard_normal((min(_DRAWS, 1_000_000 // size + 5_000), size))
    return draws if np.isinf(df) else draws / np.sqrt(random.chisquare(df, (len(draws), 1)) / df)


def gaussian_draws(covariance: Floats, df: float) -> Floats:
    """Draws of shape (draws, k) of the estimation error: Gaussian, or Student's t where `df` is finite."""
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root, unlike the eigenvectors, moves only a little when the covariance does.
    root = (vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))) @ vectors.T
    return _standard_draws(len(root), df) @ root


def _largest_statistics(covariance: Floats, df: float) -> Floats:
    scale = np.sqrt(np.diag(covariance))
    return np.abs(gaussian_draws(covariance / np.outer(scale, scale), df)).max(axis=1)


def simultaneous_critical_value(covariance: Floats, df: float, level: float, negligible: float) -> float:
    """The multiple of each standard error that covers all the means at once."""
    varies = np.diag(covariance) > negligible**2
    pointwise = critical_value(level, df)
    if varies.sum() < 2:
        return pointwise
    simulated = np.quantile(_largest_statistics(covariance[np.ix_(varies, varies)], df), level)
    return float(np.clip(simulated, pointwise, critical_value(1 - (1 - level) / varies.sum(), df)))


def all_zero_p_value(mean: Floats, covariance: Floats, df: float, negligible: float) -> float:
    """The p-value of the largest |t| under the hypothesis that every mean is zero."""
    varies = np.diag(covariance) > negligible**2
    if np.any(np.abs(mean[~varies]) > 1e3 * negligible):
        return 0.0
    if not varies.any():
        return 1.0
    largest = np.max(np.abs(mean[varies]) / np.sqrt(np.diag(covariance)[varies]))
    single = 2 * float(special.stdtr(df, -largest))
    bonferroni = min(1.0, single * int(varies.sum()))
    # Beyond the reach of the draws, the Bonferroni bound is the honest figure.
    if single < 1e-4:
        return bonferroni
    simulated = _largest_statistics(covariance[np.ix_(varies, varies)], df) >= largest
    return float(np.clip(simulated.mean(), single, bonferroni))
