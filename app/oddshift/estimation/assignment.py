"""What is known of how the arms were assigned: every arm's chance, or in a log only that of the arm taken.

This is the one place in the estimators that tells the two apart. A log's `Nuisances` hold 1{A = a} in place of the
propensities, under which δ = 1 leaves everyone as they were.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from oddshift.estimation.axes import over_arms, with_reference
from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import NO_OVERLAP, Sample

# Anything smaller overflows once its inverse is squared.
_IMPOSSIBLE = 1e-100
# In standard errors: how far a log's mean weight must fall short of 1 to show that some actions were never tried.
_SHORTFALL_Z = 3


@dataclass(frozen=True)
class WeightSums:
    """Sums over rows. The first three are by policy: of its weights, their squares, and the mass that it moves to an
    arm with a propensity near 0. The last two are of the rows' own masses.
    """

    weights: Floats
    squares: Floats
    moved_without_overlap: Floats
    mass: float
    mass_squares: float

    @property
    def effective_sizes(self) -> Floats:
        """For each policy, how many equally weighted rows its weights are worth."""
        return self.weights**2 / np.where(self.squares > 0, self.squares, np.inf)


class Assignment(ABC):
    # An arm with fewer rows than this is refused.
    least_rows_in_arm: ClassVar[int]

    def floors(self, sample: Sample, floor: float) -> Floats:
        """The least chance of each arm that a weight may divide by."""
        seen = sample.observations
        if (seen.has_exact_chances or seen.is_log) and floor <= NO_OVERLAP:
            # An exact chance needs no guarding, so only a floor that was raised on purpose applies.
            return np.zeros(seen.arms)
        return sample.floors(floor)

    @abstractmethod
    def chance_taken(self, sample: Sample, floor: float) -> Floats:
        """π_A, or π_A / g in a population whose members have the chance g, held to the floors."""

    @abstractmethod
    def weighting_chances(self, sample: Sample) -> Floats:
        """For every arm, the chance by which a row that took it is weighted."""

    @abstractmethod
    def impossible_arms(self, sample: Sample) -> Bools:
        """For every arm, repeat and row: whether that arm is known to have had no chance."""

    @abstractmethod
    def squared_weights(self, sample: Sample, gaps: Floats, own: Floats, moved: Floats) -> tuple[Floats, Floats]:
        """Two scores of ν², with its correction and without. See `sensitivity.Reweighting.squares`."""

    @abstractmethod
    def unsupported_shares(self, sums: WeightSums) -> Floats:
        """For each policy, the share of people to whom it gives an arm that their like almost never had."""


class _EveryChance(Assignment):
    least_rows_in_arm = 2

    def chance_taken(self, sample: Sample, floor: float) -> Floats:
        seen, propensities, floors = sample.observations, sample.nuisances.propensities, self.floors(sample, floor)
        chance = seen.own(propensities, sample.reference_propensity)
        if sample.members is None:
            ceilings = 1 - np.array([np.delete(floors, arm).min() for arm in range(seen.arms)])
            return np.clip(chance, floors[seen.taken], ceilings[seen.taken])
        of_membership = sample.reference_propensity if sample.population == "control" else over_arms(propensities)
        # Where membership has no chance, a member stands for itself and anyone else for nobody.
        relative = np.where(sample.members == 1, 1.0, np.inf) * np.ones_like(chance)
        np.divide(chance, of_membership, out=relative, where=of_membership > 0)
        return np.maximum(relative, floors[seen.taken])

    def weighting_chances(self, sample: Sample) -> Floats:
        return with_reference(sample.nuisances.propensities)

    def impossible_arms(self, sample: Sample) -> Bools:
        return with_reference(sample.nuisances.propensities) < _IMPOSSIBLE

    def squared_weights(self, sample: Sample, gaps: Floats, own: Floats, moved: Floats) -> tuple[Floats, Floats]:
        return 2 * moved - own, (with_reference(sample.nuisances.propensities) * gaps**2).sum(axis=0)

    def unsupported_shares(self, sums: WeightSums) -> Floats:
        return sums.moved_without_overlap / sums.mass


class _ChanceTaken(Assignment):
    # A log's rare actions cannot be left out.
    least_rows_in_arm = 1

    def _logged(self, sample: Sample) -> Floats:
        assert sample.observations.logged is not None
        return sample.observations.logged

    def chance_taken(self, sample: Sample, floor: float) -> Floats:
        floors = self.floors(sample, floor)[sample.observations.taken]
        return np.broadcast_to(np.maximum(self._logged(sample), floors), (sample.repeats, len(sample)))

    def weighting_chances(self, sample: Sample) -> Floats:
        """Only the entry of the arm that was taken is ever used."""
        return np.broadcast_to(self._logged(sample), (sample.observations.arms, sample.repeats, len(sample)))

    def impossible_arms(self, sample: Sample) -> Bools:
        return np.zeros((sample.observations.arms, sample.repeats, len(sample)), dtype=bool)

    def squared_weights(self, sample: Sample, gaps: Floats, own: Floats, moved: Floats) -> tuple[Floats, Floats]:
        return own, own

    def unsupported_shares(self, sums: WeightSums) -> Floats:
        """A log does not say what could not have happened, but its weights then average less than 1 by as much."""
        mean = sums.weights / sums.mass
        error = np.sqrt(np.maximum(sums.squares - mean**2 * sums.mass_squares, 0)) / sums.mass
        return np.where(1 - mean > _SHORTFALL_Z * error + 1e-9, 1 - mean, 0)


def assignment_of(observations: Observations) -> Assignment:
    """What these observations say of how their arms were assigned."""
    return _ChanceTaken() if observations.is_log else _EveryChance()
