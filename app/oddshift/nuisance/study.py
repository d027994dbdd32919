"""What is to be fitted: the rows, how they belong together, and the learners."""

from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Frame, Ints, take
from oddshift.estimation.sample import Observations
from oddshift.nuisance.folds import arm_units, assign_folds, by_order_of_rows
from oddshift.nuisance.settings import Auto, Learner, Supplied
from oddshift.nuisance.units import copied_rows, fixed_effects

# Copies are tied only where that leaves every fold some people of each arm.
_LEAST_PEOPLE_IN_ARM = 2


@dataclass(frozen=True)
class Study:
    """`grouped` fills in `fixed_effects` and `has_copies`. `counted` rows come from a table of counts.

    Where only some rows had a choice of treatment, `has_choice` marks them, and they alone train the propensity.
    Without `corrects_bias`, estimates make no allowance for the models' error.
    """

    covariates: Frame
    observations: Observations
    propensity: Learner | Supplied
    outcome: Learner | Supplied
    seed: int = 0
    fixed_effects: tuple[str, ...] = ()
    has_copies: bool = False
    counted: bool = False
    weighs_missing: bool = True
    has_choice: Bools | None = None
    corrects_bias: bool = True

    def __getitem__(self, rows: Bools) -> "Study":
        def cut(model: Learner | Supplied) -> Learner | Supplied:
            return (
                replace(model, columns=tuple(c[rows] for c in model.columns)) if isinstance(model, Supplied) else model
            )

        return replace(
            self,
            covariates=take(self.covariates, rows),
            observations=self.observations[rows],
            propensity=cut(self.propensity),
            outcome=cut(self.outcome),
            has_choice=None if self.has_choice is None else self.has_choice[rows],
        )

    def of_other_outcome(self, values: Floats) -> "Study":
        """The same rows and learners. Predictions that were supplied are of the first outcome alone."""
        seen = replace(self.observations, outcome=values, added_variance=None, is_risk=False)
        learner = Auto() if isinstance(self.outcome, Supplied) else self.outcome
        return replace(self, observations=seen, outcome=learner, weighs_missing=True)

    def grouped(self) -> "Study":
        """With copies of a row tied into a cluster, or with the covariates named that are fixed effects."""
        seen = self.observations
        if seen.clusters is not None:
            return replace(self, fixed_effects=fixed_effects(self.covariates, seen))
        tied = replace(seen, clusters=copied_rows(self.covariates, seen))
        if tied.clusters is None or min(arm_units(tied)) < _LEAST_PEOPLE_IN_ARM:
            return self
        return replace(self, observations=tied, has_copies=True)

    @property
    def for_training(self) -> Observations:
        """Fixed effects absorb what a cluster's rows share, so those rows are dealt and counted one by one."""
        return replace(self.observations, clusters=None) if self.fixed_effects else self.observations

    def folds(self, count: int, repeats: int = 1) -> Ints:
        """Shape (repeats, rows)."""
        seen = by_order_of_rows(self.for_training)
        return np.array([assign_folds(seen, count, self.seed, repeat) for repeat in range(repeats)])
