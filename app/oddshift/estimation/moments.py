"""One engine for all inference: means and covariances of per-row scores, with weights, counts and clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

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

    The rows of a cluster must arrive together, though they may straddle blocks. The first cluster and the latest stay
    open, so they may also go on in another accumulator that is added to this one.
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
        # By cluster, its total of each score and then its mass.
        self._open: dict[int, Floats] = {}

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
            self._add_clusters(totals, mass, seen.clusters)

    def _hold(self, cluster: int, totals: Floats) -> None:
        self._open[cluster] = self._open.get(cluster, 0.0) + totals

    def _close(self, clusters: list[int]) -> None:
        if clusters:
            closed = np.column_stack([self._open.pop(cluster) for cluster in clusters])
            self._add_units(closed[:-1], closed[-1])

    def _add_clusters(self, totals: Floats, mass: Floats, clusters: Ints) -> None:
        starts = np.flatnonzero(np.append(True, clusters[1:] != clusters[:-1]))
        totals, mass = np.add.reduceat(totals, starts, axis=1), np.add.reduceat(mass, starts)
        for edge in sorted({0, len(starts) - 1}):
            self._hold(int(clusters[starts[edge]]), np.append(totals[:, edge], mass[edge]))
        self._add_units(totals[:, 1:-1], mass[1:-1])
        self._close(list(self._open)[1:-1])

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

    def _move_to(self, origin: Floats) -> None:
        """Makes the sums what they would be, had the scores been centred there."""
        assert self._origin is not None
        offset = origin - self._origin
        moved, by_mass = offset[:, None], self._sums_by_mass[:, None]
        for squares, pairing in zip(self._squares, self._pairings, strict=True):
            mixed = pairing.products(moved, by_mass) + pairing.products(by_mass, moved)
            squares += pairing.products(moved, moved) * self._mass_squares - mixed
        self._sums -= offset * self._mass
        self._sums_by_mass -= offset * self._mass_squares
        for totals in self._open.values():
            totals[:-1] -= offset * totals[-1]
        self._origin = origin

    def _centre(self) -> Floats:
        """Moves the sums to the mean, and returns it."""
        assert self._origin is not None
        whole = np.append(self._sums, self._mass) + sum(self._open.values())
        mean = self._origin + whole[:-1] / (whole[-1] or np.inf)
        self._move_to(mean)
        return mean

    def __iadd__(self, other: "ScoreAccumulator") -> Self:
        """Takes in the rows that another has seen. Only a first or a last cluster may have rows in both."""
        other._move_to(self._centre())
        self._squares = [own + theirs for own, theirs in zip(self._squares, other._squares, strict=True)]
        for name in ("_sums", "_sums_by_mass", "_mass", "_mass_squares", "_units"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for cluster, totals in other._open.items():
            self._hold(cluster, totals)
        return self

    def finish(self) -> Moments:
        self._close(list(self._open))
        mean = self._centre()
        df = self._units - 1 if self._clustered or self._units == 1 else np.inf
        # Centring on the mean takes one cluster's worth of spread away.
        unbiasing = self._units / df if self._clustered and df else 1.0
        first, *others = (unbiasing * squares / self._mass**2 for squares in self._squares)
        return Moments(mean, first, df, tuple(others))


def accumulated(
    scores: Floats,
    observations: Observations,
    accumulator: ScoreAccumulator | None = None,
    members: Floats | None = None,
) -> ScoreAccumulator:
    """The sums of a (k, rows) array that is already in memory: the joint ones, or those of `accumulator`."""
    if observations.clusters is not None:
        order = np.argsort(observations.clusters, kind="stable")
        scores, observations = scores[:, order], observations[order]
        members = None if members is None else members[order]
    accumulator = accumulator or ScoreAccumulator(len(scores), [JOINT])
    accumulator.add(scores.astype(float), observations, members)
    return accumulator


def moments_of(scores: Floats, observations: Observations, accumulator: ScoreAccumulator | None = None) -> Moments:
    """The moments of the same."""
    return accumulated(scores, observations, accumulator).finish()
