"""What was observed, and what the nuisance models predict for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints, Selection

# A propensity within this distance of 0 or 1 counts as "no overlap" in every warning.
NO_OVERLAP = 0.01
# For an arm with a smaller share than this, that distance is a tenth of the share instead.
_RARE_ARM = 0.05


@dataclass(frozen=True)
class Observations:
    """One entry per row. `treated` is 0 or 1; `outcome` is NaN where it was not observed."""

    treated: Floats
    outcome: Floats
    weights: Floats | None = None
    clusters: Ints | None = None

    def __len__(self) -> int:
        return len(self.treated)

    def __getitem__(self, rows: Selection) -> "Observations":
        return Observations(
            self.treated[rows],
            self.outcome[rows],
            None if self.weights is None else self.weights[rows],
            None if self.clusters is None else self.clusters[rows],
        )

    @cached_property
    def shares(self) -> Floats:
        """Each row's share of the population: the weights, scaled to sum to one."""
        return np.full(len(self), 1 / len(self)) if self.weights is None else self.weights / self.weights.sum()

    @cached_property
    def outcome_is_share(self) -> bool:
        """Whether every outcome is 0 or 1."""
        return all(np.all((part == 0) | (part == 1) | np.isnan(part)) for part in (self.outcome[:100], self.outcome))

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))


@dataclass(frozen=True)
class Nuisances:
    """Arrays of shape (repeats, rows). `observed` is P(outcome observed | X, A), where outcomes are missing.

    Where the models can tell, `logit_variance` is the mean squared error of the propensity's log odds, and
    `error_covariance` the covariance of that error with the outcome model's, give or take `covariance_doubt`.
    """

    propensity: Floats
    mu0: Floats
    mu1: Floats
    observed: Floats | None = None
    logit_variance: float = 0.0
    error_covariance: float = 0.0
    covariance_doubt: float = 0.0

    def _at(self, index: tuple[slice, Selection]) -> "Nuisances":
        observed = None if self.observed is None else self.observed[index]
        return replace(
            self, propensity=self.propensity[index], mu0=self.mu0[index], mu1=self.mu1[index], observed=observed
        )

    def __getitem__(self, rows: Selection) -> "Nuisances":
        return self._at((slice(None), rows))

    def first_repeat(self) -> "Nuisances":
        return self._at((slice(1), slice(None)))


@dataclass(frozen=True)
class Sample:
    """Observations with their nuisances. Every derived array has shape (repeats, rows).

    A part of a sample remembers the share treated in the whole, as `whole_share`.
    """

    observations: Observations
    nuisances: Nuisances
    whole_share: float | None = None

    def __len__(self) -> int:
        return len(self.observations)

    def __getitem__(self, rows: Selection) -> "Sample":
        return Sample(self.observations[rows], self.nuisances[rows], self._treated_share)

    @cached_property
    def _treated_share(self) -> float:
        return self.observations.mean(self.observations.treated) if self.whole_share is None else self.whole_share

    def overlap_range(self, floor: float = NO_OVERLAP) -> tuple[float, float]:
        """The propensities that are not near 0 or 1. A floor above the default is taken as it stands."""
        low, high = (
            min(floor, share / 10) if 0 < share < _RARE_ARM and floor <= NO_OVERLAP else floor
            for share in (self._treated_share, 1 - self._treated_share)
        )
        return low, 1 - high

    def lacks_overlap(self, propensity: Floats) -> Bools:
        low, high = self.overlap_range()
        return (propensity < low) | (propensity > high)

    @cached_property
    def effect(self) -> Floats:
        return self.nuisances.mu1 - self.nuisances.mu0

    @cached_property
    def presence(self) -> Floats:
        """observed / ρ: how many rows each observed outcome stands for."""
        if self.nuisances.observed is None:
            return np.ones_like(self.nuisances.propensity)
        return ~np.isnan(self.observations.outcome) / self.nuisances.observed

    @cached_property
    def residual(self) -> Floats:
        """(Y − μ_A) · observed / ρ."""
        fitted = np.where(self.observations.treated == 1, self.nuisances.mu1, self.nuisances.mu0)
        residual = self.observations.outcome - fitted
        return residual if self.nuisances.observed is None else np.nan_to_num(residual) * self.presence

    @cached_property
    def weighted_outcome(self) -> Floats:
        """Y · observed / ρ."""
        return np.nan_to_num(self.observations.outcome) * self.presence


def over_repeats(values: Floats) -> Floats:
    """Averages (..., repeats, rows) over the repeats."""
    return values[..., 0, :] if values.shape[-2] == 1 else values.mean(axis=-2)
