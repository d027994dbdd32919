"""Learning a policy under constraints."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from oddshift.learning.constraints import GapMeasure
from oddshift.learning.linear import LinearClass
from oddshift.learning.tree import TreeClass
from oddshift.schemas.common import (
    Closed,
    ColumnName,
    ConfidenceLevel,
    Cost,
    Estimate,
    Estimator,
    Job,
    Model,
    Notice,
    Number,
    OutcomeChange,
    PropensityFloor,
    ResourceId,
    Seed,
    Weighting,
    optional,
)
from oddshift.schemas.fits import MAX_COVARIATES, TrainingSample
from oddshift.schemas.policies import OddsBound, PolicyReference, PolicySpec
from oddshift.schemas.sensitivity import Confounder, Sensitivity


class _PolicyClass(Closed):
    features: list[ColumnName] | None = Field(
        None, max_length=MAX_COVARIATES, description="What the policy may read. Defaults to the fit's covariates."
    )

    @property
    def is_direct(self) -> bool:
        """Whether its policies decide outright, and multiply no odds."""
        return not isinstance(self, _IncrementalClass)


class _IncrementalClass(_PolicyClass):
    max_odds_ratio: OddsBound | None = Field(
        LinearClass.max_odds_ratio, description="Holds δ between its inverse and itself. Null invites extrapolation."
    )


class IncrementalLinearClass(_IncrementalClass):
    """δ = exp(linear)."""

    type: Literal["incremental_linear"]


class IncrementalTreeClass(_IncrementalClass):
    """A few readable rules, with a δ in each leaf."""

    type: Literal["incremental_tree"]
    max_depth: int = Field(TreeClass.max_depth, ge=1, le=5)
    min_leaf_rows: int = Field(TreeClass.min_leaf_rows, ge=1, le=10**8)


class LinearRuleClass(_PolicyClass):
    """Treat where a linear sum is positive. Needs overlap."""

    type: Literal["linear_rule"]


class RuleTreeClass(_PolicyClass):
    """A few readable rules, with one arm for everyone in each leaf. Needs overlap."""

    type: Literal["rule_tree"]
    max_depth: int = Field(TreeClass.max_depth, ge=1, le=5)
    min_leaf_rows: int = Field(TreeClass.min_leaf_rows, ge=1, le=10**8)


class _Constraint(Closed):
    confidence: float | None = optional(
        "The chance with which the policy must meet the constraint on new people. Without it, it is met on these rows.",
        ge=0.5,
        le=0.999,
    )


class _Fairness(_Constraint):
    column: ColumnName | Annotated[list[ColumnName], Field(min_length=1, max_length=5)] = Field(
        description="A list crosses the columns."
    )
    max: float = Field(ge=0, le=10, description="The bound on `measure`, for every arm.")
    measure: GapMeasure | None = optional(
        "`largest_gap` is the highest group's treatment rate minus the lowest's. The default, `root_sum_of_squares`, "
        "is √Σ(group's rate − overall rate)², which lets two groups' rates differ by up to 1.41 times the bound."
    )


class DemographicParity(_Fairness):
    """Groups are treated at nearly the same rate."""

    type: Literal["demographic_parity"]


class EqualOpportunity(_Fairness):
    """Among the people who were treated, groups are treated at nearly the same rate."""

    type: Literal["equal_opportunity"]


class BudgetConstraint(_Constraint):
    """Caps the share treated or, with `cost`, the mean cost per member of the population."""

    type: Literal["budget"]
    max: float = Field(ge=0, le=1e100)
    cost: Cost | None = Field(None, description="A number or a column for any treatment, or either by arm.")


class QuantileConstraint(_Constraint):
    """At most `level` of the population does worse than `threshold`: lower, unless the fit says otherwise."""

    type: Literal["quantile"]
    level: float = Field(gt=0, lt=1)
    threshold: Number
    weighting: Weighting = "propensity"


class OutcomeConstraint(_Constraint):
    """A guardrail on an outcome's change from the baseline, in that outcome's units and before any cost."""

    type: Literal["outcome"]
    column: ColumnName = Field(description="One of the fit's `other_outcomes`, or its own outcome.")
    max_difference: Number | None = optional("The most that it may rise.")
    min_difference: Number | None = optional("The least that it must rise. Give −0.01 to allow a fall of 0.01.")

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.max_difference is None) == (self.min_difference is None):
            raise ValueError("give either max_difference or min_difference. For both, use two constraints")
        return self

    @property
    def at_least(self) -> bool:
        return self.min_difference is not None

    @property
    def difference(self) -> float:
        return (self.min_difference if self.at_least else self.max_difference) or 0.0


AnyConstraint = DemographicParity | EqualOpportunity | BudgetConstraint | QuantileConstraint | OutcomeConstraint
Constraint = Annotated[AnyConstraint, Field(discriminator="type")]


class Sweep(Closed):
    constraint: int = Field(ge=0, le=100, description="A position in `constraints`, from 0.")
    values: list[Number] = Field(min_length=1, max_length=25, description="In place of its bound or `threshold`.")


class OptimizationRequest(Closed):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "fit_id": "FIT_ID",
                    "policy_class": {"type": "incremental_tree", "features": ["age", "sex", "smokeintensity"]},
                    "constraints": [
                        {"type": "demographic_parity", "column": "sex", "max": 0.02},
                        {"type": "budget", "max": 0.4},
                    ],
                }
            ]
        }
    )

    fit_id: ResourceId
    policy_class: Annotated[
        IncrementalLinearClass | IncrementalTreeClass | LinearRuleClass | RuleTreeClass, Field(discriminator="type")
    ] = Field(default_factory=lambda: IncrementalLinearClass(type="incremental_linear"))
    constraints: list[Constraint] = Field([], max_length=20)
    estimator: Estimator = "one_step"
    holdout: bool = Field(True, description="Without it there is no estimate of the policy's value to believe.")
    seed: Seed = 0
    sweep: Sweep | None = None
    level: ConfidenceLevel = 0.95
    propensity_floor: PropensityFloor = 0.01
    cost: Cost | None = optional("Makes the value net of the cost of treating, as for an evaluation.")
    sensitivity: Confounder | None = optional("Bounds the held-out difference under hidden confounding.")
    baseline: PolicyReference | None = optional(
        "What the gain and any guardrail are measured from, in place of current practice: a spec, or a policy's id."
    )

    @model_validator(mode="after")
    def _has_a_gain_to_bound(self) -> Self:
        if self.sensitivity and not self.holdout:
            raise ValueError("sensitivity bounds the held-out difference, so it needs holdout")
        return self

    @model_validator(mode="after")
    def _sweep_fits(self) -> Self:
        if self.sweep is None:
            return self
        if self.sweep.constraint >= len(self.constraints):
            raise ValueError(f"sweep.constraint counts from 0, and there are {len(self.constraints)} constraints")
        if self.constraints[self.sweep.constraint].type not in ("quantile", "outcome") and min(self.sweep.values) < 0:
            raise ValueError("sweep.values stand in for the constraint's max, so none may be negative")
        return self


class Performance(Model):
    value: Estimate
    difference: Estimate = Field(description="The value minus the baseline's.")
    treated_share: Estimate
    arm_shares: dict[str, Estimate] | None = Field(None, description="For a fit with `arms`.")
    versus_uniform: Estimate | None = Field(
        None,
        description="On held-out rows: the value minus that of the one multiplier for all that gives each arm the same "
        "share. Null where no multiplier can.",
    )
    sensitivity: Sensitivity | None = Field(None, description="On held-out rows, where it was asked for.")
    other_outcomes: dict[str, OutcomeChange] = Field({}, description="For each of the fit's, before any cost.")


class ArmRate(Model):
    before: float
    after: float


class GroupRate(Model):
    level: str
    rows: int
    before: float = Field(description="The group's treatment rate under current practice.")
    after: float = Field(description="Its rate under the policy.")
    arms: dict[str, ArmRate] | None = Field(None, description="For a fit with `arms`, the same for each.")


class ConstraintResult(Model):
    """For a quantile constraint, the figures are shares of the population that do worse than the threshold.

    For a guardrail, they are its outcome's differences from the baseline.
    """

    type: str
    column: str | None = Field(None, description="For a guardrail, its outcome.")
    at_least: bool = Field(False, description="Whether the figures must stay over the bound, and not under it.")
    bound: float
    current: float = Field(description="Under current practice.")
    in_sample: float = Field(description="Under the policy; where none is feasible, the nearest value reached.")
    held_out: Estimate | None
    certified: float | None = Field(
        None, description="With `confidence`: what the figure stays within on new people, with that chance."
    )
    binding: bool
    measure: GapMeasure | None = Field(None, description="For a fairness constraint, what its figures measure.")
    largest_gap: float | None = Field(
        None, description="Whatever the measure: the highest rate in `groups` minus the lowest, in any one arm."
    )
    groups: list[GroupRate]

    def excess(self, figure: float) -> float:
        """How far past the bound it is."""
        return self.bound - figure if self.at_least else figure - self.bound


class LearnedPolicy(Model):
    feasible: bool
    policy: PolicySpec | None
    held_out: Performance | None = Field(description="The value of the learning procedure, on rows it had not seen.")
    in_sample: Performance | None = Field(description="Optimistic, and so without intervals.")
    constraints: list[ConstraintResult]
    share_at_bound: float | None = Field(
        description="The share of rows with a δ that sits at `max_odds_ratio`, either way."
    )
    warnings: list[Notice]


class FrontierPoint(LearnedPolicy):
    bound: float


class OptimizationResult(LearnedPolicy):
    policy_id: str | None
    frontier: list[FrontierPoint] | None
    baseline_policy: PolicySpec | None = Field(None, description="The spec of the request's `baseline`, if it has one.")
    two_valued: dict[str, list[float]] = Field(
        {}, description="The features that hold only two numbers, and those numbers, which a split can be read by."
    )
    sample: TrainingSample | None = Field(
        None,
        description="For a fit in shards, the rows that were searched. `held_out` and any guardrail are of every row, "
        "but for `versus_uniform`. The other figures are of the sample.",
    )
    direction_assumed: bool = Field(
        False, description="The fit did not give `higher_is_better`, so the search assumed it, and maximised."
    )


class Optimization(OptimizationRequest, Job):
    result: OptimizationResult | None
    policy_id: str | None = Field(None, description="That of the result, which a summary has too.")
