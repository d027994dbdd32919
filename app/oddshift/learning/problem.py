"""A learning problem: rows, an estimator to maximise, and constraints."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.axes import over_arms, over_repeats
from oddshift.estimation.columns import Floats, Frame, Selection, take
from oddshift.estimation.influence import Estimator, Shift, policy_shift, value_scores
from oddshift.estimation.policies import Policy, Static
from oddshift.estimation.sample import Sample
from oddshift.learning.baseline import Baseline
from oddshift.learning.constraints import Constraint
from oddshift.learning.guardrail import scores_from_mu0, usual_effect
from oddshift.learning.limits import Limit

# Starts and candidate trees are compared on this many rows; the best is then finished on all of them.
SCOUTING_ROWS = 20_000


@dataclass(frozen=True, order=True)
class Merit:
    """Smaller is better: any feasible policy beats any infeasible one."""

    violation: float
    loss: float


@dataclass(frozen=True)
class Problem:
    """`costs`, of shape (every arm, rows), come off the value. The constraints see the outcome itself.

    `others` are the same rows with each other outcome. They and the `baseline` bear only on what is reported.
    """

    sample: Sample
    features: Frame
    constraints: tuple[Constraint, ...] = ()
    estimator: Estimator = "one_step"
    higher_is_better: bool = True
    floor: float = 0.01
    costs: Floats | None = None
    baseline: Baseline = field(default_factory=Baseline)
    others: Mapping[str, Sample] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: Selection) -> "Problem":
        """A part to search on, which has no need of the other outcomes."""
        return replace(
            self,
            sample=self.sample[rows],
            features=take(self.features, rows),
            constraints=tuple(constraint[rows] for constraint in self.constraints),
            costs=None if self.costs is None else self.costs[:, rows],
            baseline=self.baseline[rows],
            others={},
        )

    def scouting(self, random: np.random.Generator, rows: int = SCOUTING_ROWS) -> "Problem":
        return self if len(self) <= rows else self[np.sort(random.choice(len(self), rows, replace=False))]

    @property
    def treated_arms(self) -> int:
        """How many arms have a multiplier: all but the reference."""
        return self.sample.observations.arms - 1

    @cached_property
    def valued(self) -> Sample:
        return self.sample if self.costs is None else self.sample.charged(self.costs, self.higher_is_better)

    @cached_property
    def _limits_by_constraint(self) -> list[list[Limit]]:
        return [constraint.limits(self.sample) for constraint in self.constraints]

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limits in self._limits_by_constraint for limit in limits)

    @property
    def units(self) -> list[float]:
        """For each constraint, the size of a violation that counts as large."""
        return [limit.unit for limit, *_ in self._limits_by_constraint]

    @cached_property
    def reward_weights(self) -> Floats:
        """Turn value scores into a sum to maximise, on a scale where a good policy gains about 1."""
        return self.sample.observations.shares * ((1 if self.higher_is_better else -1) / usual_effect(self.valued))

    @cached_property
    def never_and_always(self) -> tuple[Shift, Shift]:
        return self.shift(Static(False)), self.shift(Static(True))

    def shift(self, policy: Policy) -> Shift:
        return policy_shift(policy, self.features, self.sample, self.floor)

    def rewards(self, shift: Shift) -> Floats:
        """Each row's part of the objective, measured from μ₀ so that a large mean outcome costs no precision."""
        scores = value_scores(shift, self.valued, self.estimator) - self.valued.nuisances.mu0
        return over_repeats(scores) * self.reward_weights

    def constrained(self, limit: Limit, shift: Shift) -> Floats:
        """The per-row quantity that a limit sums."""
        if limit.outcome is not None:
            return scores_from_mu0(shift, limit.outcome)
        if limit.on == "weight":
            return over_repeats(shift.weight * self.sample.presence)
        if limit.arm is not None:
            return over_repeats(shift.probabilities[limit.arm])
        return over_repeats(
            shift.probability if limit.by_arm is None else over_arms(shift.probabilities * limit.by_arm)
        )

    def merit(self, policy: Policy) -> Merit:
        """Judges a finished policy by the constraints' own formulas, which are the ones reported."""
        shift = self.shift(policy)
        violation = sum(
            (max(constraint.measure(shift, self.sample) - constraint.bound, 0.0) / unit) ** 2
            for constraint, unit in zip(self.constraints, self.units, strict=True)
        )
        return Merit(float(violation), -float(self.rewards(shift).sum()))
