"""One engine for all inference: means and covariances of per-row scores, with weights, counts and clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations


@dataclass(frozen=True)
class Pairing:
    """Which covariances are wanted: of each score in `left` with every one in `right`, or only with its partner."""

    left: slice = field(default_factory=lambda: slice(None))
    right: slice = field(default_factory=lambda: slice(None))
    every: bool = False

    def products(self, one: Floats, other: Floats) -> Floats:
        """Summed over the last axis."""
        one, other = one[self.left], other[self.right]
        return one @ other.T if self.every else np.vecdot(one, other)


JOINT, SEPARATE = Pairing(every=True), Pairing()


@dataclass(frozen=True)
class Moments:
    """Covariances are those of the means: of the first pairing, and of any `others`. Without clusters `df` is ∞."""

    mean: Floats
    covariance: Floats
    df: float
    others: tuple[Floats, ...] = ()

    def __add__(self, other: "Moments") -> "Moments":
        """Of the sum of two independent estimates."""
        others = tuple(map(np.add, self.others, other.others))
        return Moments(self.mean + other.mean, self.covariance + other.covariance, min(self.df, other.df), others)


NO_MOMENTS = Moments(np.zeros(0), np.zeros(0), np.inf)


class ScoreAccumulator:
    """Takes scores of shape (k, rows) a block at a time, so memory does not grow with rows × k.

    The rows of a cluster must arrive together, though they may straddle blocks.
    """

    def __init__(self, size: int, pairings: Sequence[Pairing]) -> None:
        self._pairings = pairings
        self._origin: Floats | None = None
        self._squares = [pairing.products(*np.zeros((2, size, 1))) for pairing in pairings]
        self._sums = np.zeros(size)
        self._sums_by_mass = np.zeros(size)
        self._mass = 0.0
        self._mass_squares = 0.0
        self._units = 0.0
        self._clustered = False
        self._open_cluster: tuple[int, Floats, float] | None = None

    def add(self, scores: Floats, seen: Observations, members: Floats | None = None) -> None:
        """Overwrites `scores`, which spares the inner loop an array. With `members`, means are Σ scores / Σ members."""
        weights: Floats = np.ones(len(seen)) if seen.weights is None else seen.weights
        mass = weights if members is None else weights * members
        if self._origin is None:
            # Centring near the mean keeps the sums of squares from cancelling.
            self._origin = scores @ weights / (mass.sum() or np.inf)
        origin = self._origin[:, None]
        totals = np.subtract(scores, origin if members is None else origin * members, out=scores)
        if seen.weights is not None:
            totals *= seen.weights
        if seen.clusters is None:
            self._add_units(totals, mass, seen.counts)
        else:
            self._clustered = True
            self._add_units(*self._close_clusters(totals, mass, seen.clusters))

    def _close_clusters(self, totals: Floats, mass: Floats, clusters: Ints) -> tuple[Floats, Floats]:
        if self._open_cluster is not None:
            cluster, open_totals, open_mass = self._open_cluster
            totals, mass = np.column_stack([open_totals, totals]), np.append(open_mass, mass)
            clusters = np.append(cluster, clusters)
        starts = np.flatnonzero(np.append(True, clusters[1:] != clusters[:-1]))
        totals, mass = np.add.reduceat(totals, starts, axis=1), np.add.reduceat(mass, starts)
        self._open_cluster = (int(clusters[-1]), totals[:, -1], float(mass[-1]))
        return totals[:, :-1], mass[:-1]

    def _add_units(self, totals: Floats, mass: Floats, counts: Floats | None = None) -> None:
        each, mass_each = (totals, mass) if counts is None else (totals / counts, mass / counts)
        for squares, pairing in zip(self._squares, self._pairings, strict=True):
            squares += pairing.products(totals, each)
        by_mass = totals @ mass_each
        self._sums += by_mass if (mass_each == 1).all() else totals.sum(axis=1)
        self._sums_by_mass += by_mass
        self._mass += float(mass.sum())
        self._mass_squares += float(mass @ mass_each)
        self._units += len(mass) if counts is None else float(counts.sum())

    def _recentre(self, origin: Floats | None = None) -> Floats:
        """Closes the last cluster, and moves the sums to `origin`, or else to the mean."""
        assert self._origin is not None
        if self._open_cluster is not None:
            self._add_units(self._open_cluster[1][:, None], np.array([self._open_cluster[2]]))
            self._open_cluster = None
        offset = self._sums / (self._mass or np.inf) if origin is None else origin - self._origin
        moved, by_mass = offset[:, None], self._sums_by_mass[:, None]
        for squares, pairing in zip(self._squares, self._pairings, strict=True):
            mixed = pairing.products(moved, by_mass) + pairing.products(by_mass, moved)
            squares += pairing.products(moved, moved) * self._mass_squares - mixed
        self._sums -= offset * self._mass
        self._sums_by_mass -= offset * self._mass_squares
        self._origin = self._origin + offset
        return self._origin

    def absorb(self, other: "ScoreAccumulator") -> None:
        """Adds the rows that another accumulator has seen. No cluster may be shared between the two."""
        other._recentre(self._recentre())
        self._squares = [own + theirs for own, theirs in zip(self._squares, other._squares, strict=True)]
        for name in ("_sums", "_sums_by_mass", "_mass", "_mass_squares", "_units"):
            setattr(self, name, getattr(self, name) + getattr(other, name))

    def finish(self) -> Moments:
        mean = self._recentre()
        df = self._units - 1 if self._clustered or self._units == 1 else np.inf
        # Centring on the mean takes one cluster's worth of spread away.
        unbiasing = self._units / df if self._clustered and df else 1.0
        first, *others = (unbiasing * squares / self._mass**2 for squares in self._squares)
        return Moments(mean, first, df, tuple(others))


def moments_of(scores: Floats, observations: Observations, accumulator: ScoreAccumulator | None = None) -> Moments:
    """The moments of a (k, rows) array that is already in memory: the joint ones, or those of `accumulator`."""
    if observations.clusters is not None:
        order = np.argsort(observations.clusters, kind="stable")
        scores, observations = scores[:, order], observations[order]
    accumulator = accumulator or ScoreAccumulator(len(scores), [JOINT])
    accumulator.add(scores.astype(float), observations)
    return accumulator.finish()
