"""Values of policies on a stored fit."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from oddshift.schemas.common import (
    Closed,
    ColumnName,
    ConfidenceLevel,
    Cost,
    Estimate,
    Estimator,
    Job,
    JobError,
    JobStatus,
    Model,
    Notice,
    Paging,
    Progress,
    PropensityFloor,
    ResourceId,
    Weighting,
    optional,
)
from oddshift.schemas.over_time import AtPeriod
from oddshift.schemas.policies import Delta, IncrementalSpec, PolicyReference, PolicySpec

MAX_POLICIES = 500


class EvaluationRequest(Closed):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"fit_id": "FIT_ID", "deltas": [0.5, 1, 2], "policies": [{"type": "static", "treat": True}]}]
        }
    )

    fit_id: ResourceId
    deltas: list[Delta] = Field(
        [], max_length=MAX_POLICIES, description="Short for `incremental` policies, which come first in `results`."
    )
    policies: list[PolicyReference] = Field(
        [], max_length=MAX_POLICIES, description="Ids of stored policies, or specs."
    )
    baseline: PolicyReference = Field(
        default_factory=lambda: IncrementalSpec(type="incremental", delta=1),
        description="Defaults to current practice.",
    )
    estimator: Estimator = "one_step"
    level: ConfidenceLevel = 0.95
    by: ColumnName | None = Field(None, description="A covariate; adds each policy's value within each of its levels.")
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [], max_length=20, description="Quantiles of the outcome under each policy."
    )
    weighting: Weighting = "propensity"
    propensity_floor: PropensityFloor = 0.01
    population: Literal["treated", "control"] | None = optional(
        "Values among the people who were, or were not, treated. For policies that are not incremental."
    )
    cost: Cost | None = optional(
        "Makes values net of the cost of treating, in the outcome's units: a number, a column, or either by arm."
    )

    @model_validator(mode="after")
    def _policy_count(self) -> Self:
        if not 1 <= len(self.deltas) + len(self.policies) <= MAX_POLICIES:
            raise ValueError(f"deltas and policies together must hold from 1 to {MAX_POLICIES} policies")
        if self.population and self.quantiles:
            raise ValueError("quantiles are not supported together with population")
        return self


class Band(Model):
    """Holds for all the request's policies at once."""

    lower: float
    upper: float


class QuantileEstimate(Estimate):
    level: float


class Contrasts(Model):
    value: Estimate
    difference: Estimate = Field(description="The value minus the baseline's.")
    treated_share: Estimate = Field(
        description="With arms, the share that is not on the reference. Over time, of the periods at risk."
    )
    ratio: Estimate | None = Field(None, description="The value over the baseline's, where both are clearly positive.")
    per_person_moved: Estimate | None = Field(
        None, description="The difference over the change in the treated share, where that is clearly not zero."
    )
    arm_shares: dict[str, Estimate] | None = Field(None, description="For a fit with `arms`.")


class GroupResult(Contrasts):
    level: str
    rows: int
    warnings: list[Notice]


class PeriodResult(AtPeriod):
    """With follow-up ending at this period. One whose outcome was not recorded has no value."""

    value: Estimate | None
    difference: Estimate | None
    treated_share: Estimate = Field(description="In this period, among those still at risk.")
    band: Band | None = Field(description="For the value. It holds for all this policy's periods at once.")
    effective_sample_size: float


class PolicyResult(Contrasts):
    policy: PolicySpec
    policy_id: str | None
    name: str | None
    band: Band | None
    difference_band: Band | None = None
    effective_sample_size: float
    extrapolation: float = Field(
        0,
        description="How far the difference would move if the outcomes of those whom this policy or the baseline "
        "gives a treatment that their like almost never had were off by a standard deviation.",
    )
    quantiles: list[QuantileEstimate]
    groups: list[GroupResult]
    periods: list[PeriodResult] = Field([], description="For a fit over time.")
    warnings: list[Notice]


class EvaluationResult(Model):
    baseline_policy: PolicySpec
    baseline_value: Estimate
    baseline_periods: list[PeriodResult] = Field([], description="For a fit over time.")
    no_effect_p_value: float | None = Field(description="Tests that no policy's value differs from the baseline's.")
    results: list[PolicyResult]
    warnings: list[Notice]


class Evaluation(EvaluationResult, EvaluationRequest, Job):
    status: JobStatus = "succeeded"
    progress: Progress = Field(default_factory=lambda: Progress(fraction=1, stage="succeeded"))
    error: JobError | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None


class EvaluationWithoutResults(EvaluationRequest, Job):
    """One that has not succeeded, or any in a summary."""

    baseline_policy: None = None
    baseline_value: None = None
    no_effect_p_value: None = None
    results: list[PolicyResult] = Field([], max_length=0)
    warnings: list[Notice] = Field([], max_length=0)


AnyEvaluation = Evaluation | EvaluationWithoutResults


class EvaluationPaging(Paging):
    unfinished: bool = Field(False, description="Also lists those that are queued, running, failed or cancelled.")
