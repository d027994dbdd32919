"""Observations together with what the nuisance models predict for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from oddshift.estimation.axes import (
    for_each_arm,
    over_arms,
    over_repeats,
    reference_chance,
    with_arm_axis,
    with_reference,
    without_lone_arm,
)
from oddshift.estimation.columns import Bools, Floats, Selection
from oddshift.estimation.observations import Observations

__all__ = ["NO_OVERLAP", "ModelError", "Nuisances", "Observations", "Population", "Sample"]

Population = Literal["everyone", "treated", "control"]

# A propensity within this distance of 0 or 1 counts as "no overlap" in every warning.
NO_OVERLAP = 0.01
# For an arm with a smaller share than this, that distance is a tenth of the share instead.
_RARE_ARM = 0.05


@dataclass(frozen=True)
class ModelError:
    """How far the learned models are off, with an entry for each arm, the reference included.

    The log of each arm's chance errs on its own, before the chances are scaled to sum to one. `logit_variance` is that
    error's mean square, and `covariance` its covariance with the outcome model's error, give or take `doubt`.
    `thin_columns` are the categories whose rare levels account for some of it. They are not stored.
    """

    logit_variance: tuple[float, ...]
    covariance: tuple[float, ...]
    doubt: tuple[float, ...]
    thin_columns: tuple[str, ...] = ()

    @classmethod
    def of_two_arms(cls, logit_variance: float = 0.0, covariance: float = 0.0, doubt: float = 0.0) -> "ModelError":
        return cls((0.0, logit_variance), (0.0, covariance), (0.0, doubt))

    def spread(self, by_arm: Floats) -> Floats:
        """Multiplies by the covariance matrix of the errors in the log odds against the reference."""
        of_reference, *others = self.logit_variance
        product = np.array(others)[:, None, None] * by_arm
        return product + of_reference * for_each_arm(over_arms(by_arm)) if of_reference else product

    @cached_property
    def covariance_by_arm(self) -> Floats:
        return np.array(self.covariance[1:])[:, None, None] - self.covariance[0]


@dataclass(frozen=True)
class Nuisances:
    """Predictions of shape (repeats, rows). `propensity` and `mu1` are by arm, but may lack that axis for two arms.

    Code that serves any number of arms reads them as `propensities` and `treated_means`, which always have it.

    `observed` is P(outcome observed | X, A), where outcomes are missing. `error` is there where it matters.
    """

    propensity: Floats
    mu0: Floats
    mu1: Floats
    observed: Floats | None = None
    error: ModelError | None = None

    @classmethod
    def of_arms(cls, propensities: Floats, means: Floats, observed: Floats | None = None) -> "Nuisances":
        """`means` has the reference's first."""
        return cls(without_lone_arm(propensities), means[0], without_lone_arm(means[1:]), observed)

    @property
    def propensities(self) -> Floats:
        return with_arm_axis(self.propensity)

    @property
    def treated_means(self) -> Floats:
        return with_arm_axis(self.mu1)

    @property
    def means(self) -> list[Floats]:
        """The reference's first."""
        return [self.mu0, *self.treated_means]

    def at(self, repeats: slice, rows: Selection) -> "Nuisances":
        parts = (self.propensity, self.mu0, self.mu1)
        propensity, mu0, mu1 = (part[..., repeats, rows] for part in parts)
        observed = None if self.observed is None else self.observed[repeats, rows]
        return Nuisances(propensity, mu0, mu1, observed, self.error)

    def __getitem__(self, rows: Selection) -> "Nuisances":
        return self.at(slice(None), rows)

    def first_repeat(self) -> "Nuisances":
        return self.at(slice(1), slice(None))


@dataclass(frozen=True)
class Sample:
    """Observations with their nuisances, and the people whom values are to be about.

    A part of a sample remembers the arms' shares in the whole, as `whole_shares`.
    """

    observations: Observations
    nuisances: Nuisances
    whole_shares: Floats | None = None
    population: Population = "everyone"

    def __len__(self) -> int:
        return len(self.observations)

    def __getitem__(self, rows: Selection) -> "Sample":
        return Sample(self.observations[rows], self.nuisances[rows], self._arm_shares, self.population)

    @property
    def _arm_shares(self) -> Floats:
        return self.observations.arm_shares if self.whole_shares is None else self.whole_shares

    @property
    def repeats(self) -> int:
        return len(self.nuisances.mu0)

    def with_error(self, error: ModelError | None) -> "Sample":
        """The same predictions, taken to have this error."""
        return replace(self, nuisances=replace(self.nuisances, error=error))

    def floors(self, floor: float = NO_OVERLAP) -> Floats:
        """Each arm's least propensity that is not near 0. A floor above the default is taken as it stands."""
        shares = self._arm_shares
        if floor > NO_OVERLAP:
            return np.full(len(shares), floor)
        usual = np.minimum(np.where((shares > 0) & (shares < _RARE_ARM), shares, 1), 1 / len(shares))
        return np.minimum(floor, usual / 10)

    @cached_property
    def reference_propensity(self) -> Floats:
        return reference_chance(self.nuisances.propensities)

    def lacks_overlap(self) -> Bools:
        """For every arm, the reference first: whether people like each row almost never had it."""
        return over_repeats(with_reference(self.nuisances.propensities)) < self.floors()[:, None]

    @cached_property
    def members(self) -> Floats | None:
        """1 for the rows of the population, where that is not everyone."""
        treated = self.observations.treated
        return None if self.population == "everyone" else treated if self.population == "treated" else 1 - treated

    @cached_property
    def effect(self) -> Floats:
        return self.nuisances.mu1 - self.nuisances.mu0

    @property
    def effects(self) -> Floats:
        return with_arm_axis(self.effect)

    @cached_property
    def presence(self) -> Floats:
        """observed / ρ: how many rows each observed outcome stands for."""
        if self.nuisances.observed is None:
            return np.ones_like(self.nuisances.mu0)
        return ~np.isnan(self.observations.outcome) / self.nuisances.observed

    @cached_property
    def fitted(self) -> Floats:
        """μ_A."""
        return self.observations.own(self.nuisances.treated_means, self.nuisances.mu0)

    @cached_property
    def residual(self) -> Floats:
        """(Y − μ_A) · observed / ρ."""
        residual = self.observations.outcome - self.fitted
        return residual if self.nuisances.observed is None else np.nan_to_num(residual) * self.presence

    @cached_property
    def weighted_outcome(self) -> Floats:
        """Y · observed / ρ."""
        return np.nan_to_num(self.observations.outcome) * self.presence

    def charged(self, costs: Floats, higher_is_better: bool) -> "Sample":
        """With the outcome and its predictions made worse by each arm's costs, of shape (every arm, rows)."""
        costs = costs if higher_is_better else -costs
        seen, nuisances, by_arm = self.observations, self.nuisances, costs[1:, None, :]
        outcome = seen.outcome - seen.own(by_arm, costs[0])[0]
        mu1 = (nuisances.treated_means - by_arm).reshape(nuisances.mu1.shape)
        nuisances = replace(nuisances, mu0=nuisances.mu0 - costs[0], mu1=mu1)
        observations = replace(seen, outcome=outcome, is_risk=seen.is_risk and not costs.any())
        return replace(self, observations=observations, nuisances=nuisances)
