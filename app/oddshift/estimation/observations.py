"""What was observed: who took which arm, how they fared, and how the rows were sampled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from oddshift.estimation.axes import at_arm_taken, indicators
from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.estimation.tallies import OutcomeTally

_BY_ROW = ("treated", "outcome", "weights", "clusters", "counts", "arm", "logged", "added_variance")


@dataclass(frozen=True)
class Observations:
    """One entry per row. `treated` is 0 or 1; `outcome` is NaN where it was not observed.

    `counts` says that a row stands for that many independent people, whom `weights` already include. `arm` numbers
    the arm that each row took, and is `treated` by default. `logged` is its chance, where no other chance is known.
    `has_exact_chances` says that the propensity is the very chance with which people were assigned.

    Where the outcome is a transformation of a censored one, `added_variance` is what that adds to each row's squared
    error, and `is_risk` says that the outcome itself is 0 or 1.

    Where these rows are a sample of those that estimates will rest on, `sampled_share` says what share.
    """

    treated: Floats
    outcome: Floats
    weights: Floats | None = None
    clusters: Ints | None = None
    counts: Floats | None = None
    arm: Ints | None = None
    logged: Floats | None = None
    arm_names: tuple[str, ...] = ("control", "treated")
    cluster_name: str = "cluster"
    has_exact_chances: bool = False
    added_variance: Floats | None = None
    is_risk: bool = False
    sampled_share: float = 1.0

    def __len__(self) -> int:
        return len(self.treated)

    def __getitem__(self, rows: Selection) -> "Observations":
        return replace(self, **{name: part[rows] for name in _BY_ROW if (part := getattr(self, name)) is not None})

    @property
    def arms(self) -> int:
        return len(self.arm_names)

    @property
    def is_log(self) -> bool:
        """Whether only the chance of the arm taken is known."""
        return self.logged is not None

    @property
    def people(self) -> int:
        return len(self) if self.counts is None else round(float(self.counts.sum()))

    @cached_property
    def taken(self) -> Ints:
        """Each row's arm, with 0 for the reference."""
        return self.treated.astype(np.int8) if self.arm is None else self.arm

    def taking(self, arm: Ints) -> "Observations":
        """The same rows, had they taken these arms."""
        return replace(self, treated=(arm > 0) * 1.0, arm=arm)

    @cached_property
    def assigned(self) -> Floats:
        """1{A = a}, by arm."""
        return indicators(self.taken, self.arms)

    def own(self, by_arm: Floats, of_reference: Floats | float) -> Floats:
        """Each row's entry for the arm that it took."""
        return np.where(self.treated == 1, at_arm_taken(by_arm, self.taken), of_reference)

    @cached_property
    def shares(self) -> Floats:
        """Each row's share of the population: the weights, scaled to sum to one."""
        return np.full(len(self), 1 / len(self)) if self.weights is None else self.weights / self.weights.sum()

    @cached_property
    def arm_shares(self) -> Floats:
        """The reference's too."""
        mass = np.bincount(self.taken, self.weights, self.arms)
        return mass / mass.sum()

    @cached_property
    def outcome_is_share(self) -> bool:
        """Whether every outcome is 0 or 1."""
        if self.is_risk:
            return True
        return all(np.all((part == 0) | (part == 1) | np.isnan(part)) for part in (self.outcome[:100], self.outcome))

    @cached_property
    def outcome_tally(self) -> OutcomeTally:
        return OutcomeTally.of(self.outcome, self.outcome_is_share)

    def mean(self, values: ArrayLike) -> float:
        return float(np.average(np.asarray(values), weights=self.weights))
