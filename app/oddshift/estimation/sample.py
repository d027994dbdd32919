"""What was observed, and what the nuisance models predict for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Floats, Ints, Selection

# A propensity within this distance of 0 or 1 counts as "no overlap" in every warning.
NO_OVERLAP = 0.01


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

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))


@dataclass(frozen=True)
class Nuisances:
    """Arrays of shape (repeats, rows). `observed` is P(outcome observed | X, A), where outcomes are missing."""

    propensity: Floats
    mu0: Floats
    mu1: Floats
    observed: Floats | None = None

    def __getitem__(self, rows: Selection) -> "Nuisances":
        observed = None if self.observed is None else self.observed[:, rows]
        return Nuisances(self.propensity[:, rows], self.mu0[:, rows], self.mu1[:, rows], observed)

    def first_repeat(self) -> "Nuisances":
        observed = None if self.observed is None else self.observed[:1]
        return Nuisances(self.propensity[:1], self.mu0[:1], self.mu1[:1], observed)


@dataclass(frozen=True)
class Sample:
    """Observations with their nuisances. Every derived array has shape (repeats, rows)."""

    observations: Observations
    nuisances: Nuisances

    def __len__(self) -> int:
        return len(self.observations)

    def __getitem__(self, rows: Selection) -> "Sample":
        return Sample(self.observations[rows], self.nuisances[rows])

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
