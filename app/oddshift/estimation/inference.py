"""One engine for all inference: means and covariances of per-row scores, with weights and clusters."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Observations

_DRAWS = 40_000


@dataclass(frozen=True)
class Estimate:
    """The last three are None where no valid interval exists."""

    estimate: float
    std_error: float | None = None
    lower: float | None = None
    upper: float | None = None

    def within(self, low: float, high: float) -> "Estimate":
        """Held to the range that the quantity cannot leave."""
        lower, upper = (None if end is None else min(max(end, low), high) for end in (self.lower, self.upper))
        return Estimate(min(max(self.estimate, low), high), self.std_error, lower, upper)


@dataclass(frozen=True)
class Moments:
    """`covariance` is that of the means: a matrix, or only its diagonal. `df` is infinite without clusters."""

    mean: Floats
    covariance: Floats
    df: float


class ScoreAccumulator:
    """Takes scores of shape (k, rows) a block at a time, so memory does not grow with rows × k.

    The rows of a cluster must arrive together, though they may straddle blocks.
    """

    def __init__(self, size: int, joint: bool) -> None:
        self._joint = joint
        self._origin: Floats | None = None
        self._squares = np.zeros((size, size) if joint else size)
        self._sums = np.zeros(size)
        self._sums_by_mass = np.zeros(size)
        self._mass = 0.0
        self._mass_squares = 0.0
        self._units = 0
        self._clustered = False
        self._open_cluster: tuple[int, Floats, float] | None = None

    def add(self, scores: Floats, weights: Floats | None, clusters: Ints | None) -> None:
        """Overwrites `scores`, which spares the inner loop an array."""
        if self._origin is None:
            # Centring near the mean keeps the sums of squares from cancelling.
            self._origin = np.average(scores, axis=1, weights=weights)
        totals = np.subtract(scores, self._origin[:, None], out=scores)
        if weights is not None:
            totals *= weights
        mass: Floats = np.ones(scores.shape[1]) if weights is None else weights
        if clusters is not None:
            self._clustered = True
            totals, mass = self._close_clusters(totals, mass, clusters)
        self._add_units(totals, mass)

    def _close_clusters(self, totals: Floats, mass: Floats, clusters: Ints) -> tuple[Floats, Floats]:
        if self._open_cluster is not None:
            cluster, open_totals, open_mass = self._open_cluster
            totals, mass = np.column_stack([open_totals, totals]), np.append(open_mass, mass)
            clusters = np.append(cluster, clusters)
        starts = np.flatnonzero(np.append(True, clusters[1:] != clusters[:-1]))
        totals, mass = np.add.reduceat(totals, starts, axis=1), np.add.reduceat(mass, starts)
        self._open_cluster = (int(clusters[-1]), totals[:, -1], float(mass[-1]))
        return totals[:, :-1], mass[:-1]

    def _add_units(self, totals: Floats, mass: Floats) -> None:
        self._squares += totals @ totals.T if self._joint else np.vecdot(totals, totals)
        by_mass = totals @ mass
        self._sums += by_mass if (mass == 1).all() else totals.sum(axis=1)
        self._sums_by_mass += by_mass
        self._mass += float(mass.sum())
        self._mass_squares += float(mass @ mass)
        self._units += len(mass)

    def _settle(self, origin: Floats | None = None) -> Floats:
        """Closes the last cluster, and moves the sums to `origin`, or else to the mean."""
        assert self._origin is not None
        if self._open_cluster is not None:
            self._add_units(self._open_cluster[1][:, None], np.array([self._open_cluster[2]]))
            self._open_cluster = None
        offset = self._sums / self._mass if origin is None else origin - self._origin
        product = np.multiply.outer if self._joint else np.multiply
        mixed = product(offset, self._sums_by_mass)
        self._squares += product(offset, offset) * self._mass_squares - mixed - mixed.T
        self._sums -= offset * self._mass
        self._sums_by_mass -= offset * self._mass_squares
        self._origin = self._origin + offset
        return self._origin

    def absorb(self, other: "ScoreAccumulator") -> None:
        """Adds the rows that another accumulator has seen. No cluster may be shared between the two."""
        other._settle(self._settle())
        for name in ("_squares", "_sums", "_sums_by_mass", "_mass", "_mass_squares", "_units"):
            setattr(self, name, getattr(self, name) + getattr(other, name))

    def finish(self) -> Moments:
        mean = self._settle()
        df = self._units - 1 if self._clustered or self._units == 1 else np.inf
        return Moments(mean, self._squares / self._mass**2, df)


def moments_of(scores: Floats, observations: Observations) -> Moments:
    """The joint moments of a (k, rows) array that is already in memory."""
    if observations.clusters is not None:
        order = np.argsort(observations.clusters, kind="stable")
        scores, observations = scores[:, order], observations[order]
    accumulator = ScoreAccumulator(len(scores), joint=True)
    accumulator.add(scores.astype(float), observations.weights, observations.clusters)
    return accumulator.finish()


def critical_value(level: float, df: float) -> float:
    return float(special.stdtrit(df, (1 + level) / 2))


def interval(mean: float, variance: float, df: float, level: float) -> Estimate:
    if df < 1:
        return Estimate(float(mean))
    std_error = float(np.sqrt(max(variance, 0.0)))
    half_width = critical_value(level, df) * std_error
    return Estimate(float(mean), std_error, float(mean) - half_width, float(mean) + half_width)


def mean_interval(scores: Floats, observations: Observations, level: float) -> Estimate:
    moments = moments_of(scores[None, :], observations)
    return interval(moments.mean[0], moments.covariance[0, 0], moments.df, level)


def gaussian_draws(covariance: Floats, df: float) -> Floats:
    """Draws of shape (draws, k) of the estimation error: Gaussian, or Student's t where `df` is finite."""
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root, unlike the eigenvectors, moves only a little when the covariance does.
    root = (vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))) @ vectors.T
    random = np.random.default_rng(0)
    draws = random.standard_normal((min(_DRAWS, 1_000_000 // len(root) + 5_000), len(root))) @ root
    return draws if np.isinf(df) else draws / np.sqrt(random.chisquare(df, (len(draws), 1)) / df)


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
