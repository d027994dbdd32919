"""The sums behind the means within groups and their joint covariance, which add up from one block of rows to the next.

A unit is a cluster, or else a person. With E a unit's total of the centred scores in each group, and M its mass there,
the covariance of the means is ΣEEᵀ over the products of the groups' masses.
"""

from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats


@dataclass(frozen=True)
class GroupEstimates:
    """`units` counts each group's independent members. Without clusters `df` is ∞."""

    means: Floats
    covariance: Floats
    units: Floats
    df: float


@dataclass(frozen=True)
class GroupSums:
    """The scores are centred at `origin`. `sums` and `mass` are over every unit, and the matrices over the closed ones.

    The first and the last cluster may go on in another block, so `open` keeps their E and M apart. `closed` counts the
    other clusters, and is ∞ where there are none to speak of.
    """

    levels: tuple[str, ...]
    origin: Floats
    sums: Floats
    mass: Floats
    squares: Floats
    by_mass: Floats
    mass_squares: Floats
    units: Floats
    closed: float
    open: dict[int, Floats]

    def on_levels(self, levels: tuple[str, ...]) -> "GroupSums":
        """With a place for each of these groups, which include its own."""
        placing = np.array([[own == level for level in levels] for own in self.levels], dtype=float)
        by_group = {name: getattr(self, name) @ placing for name in ("origin", "sums", "mass", "units")}
        by_pair = {name: placing.T @ getattr(self, name) @ placing for name in ("squares", "by_mass", "mass_squares")}
        still_open = {cluster: totals @ placing for cluster, totals in self.open.items()}
        return replace(self, levels=levels, open=still_open, **by_group, **by_pair)

    def _centred_at(self, origin: Floats) -> "GroupSums":
        offset = origin - self.origin
        mixed = self.by_mass * offset
        return replace(
            self,
            origin=origin,
            sums=self.sums - offset * self.mass,
            squares=self.squares - mixed - mixed.T + np.outer(offset, offset) * self.mass_squares,
            by_mass=self.by_mass - offset[:, None] * self.mass_squares,
            open={cluster: np.array([errors - offset * mass, mass]) for cluster, (errors, mass) in self.open.items()},
        )

    def __add__(self, other: "GroupSums") -> "GroupSums":
        levels = tuple(dict.fromkeys([*self.levels, *other.levels]))
        one, two = self.on_levels(levels), other.on_levels(levels)
        origin = np.where(one.mass > 0, one.origin, two.origin)
        one, two = one._centred_at(origin), two._centred_at(origin)
        summed = ("sums", "mass", "squares", "by_mass", "mass_squares", "units", "closed")
        shared = {cluster: one.open[cluster] + two.open[cluster] for cluster in one.open.keys() & two.open.keys()}
        totals = {name: getattr(one, name) + getattr(two, name) for name in summed}
        return replace(one, open=one.open | two.open | shared, **totals)

    def finish(self) -> GroupEstimates:
        mass = np.where(self.mass > 0, self.mass, np.inf)
        centred = self._centred_at(self.origin + self.sums / mass)
        errors, masses = np.reshape(list(centred.open.values()), (-1, 2, len(mass))).transpose(1, 0, 2)
        units = self.units + (masses > 0).sum(axis=0)
        scale = np.sqrt(units / np.maximum(units - 1, 1)) / mass
        covariance = (centred.squares + errors.T @ errors) * np.outer(scale, scale)
        return GroupEstimates(centred.origin, covariance, units, self.closed + len(self.open) - 1)
