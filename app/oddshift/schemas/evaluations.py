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
    OutcomeChange,
    PagingByFit,
    Progress,
    PropensityFloor,
    ResourceId,
    Weighting,
    optional,
)
from oddshift.schemas.over_time import AtPeriod
from oddshift.schemas.policies import Delta, IncrementalSpec, PolicyReference, PolicySpec, Threshold
from oddshift.schemas.sensitivity import BenchmarkedConfounder, Sensitivity
from oddshift.schemas.survival import Times

MAX_POLICIES = 500
Bins = Annotated[int, Field(ge=2, le=99)] | Annotated[list[Threshold], Field(min_length=1, max_length=98)]


class TargetPopulation(Closed):
    """Its rows are read as rows to score are, and need no treatment or outcome."""

    dataset_id: ResourceId
    weights: ColumnName | None = Field(None, description="A column of that dataset with sampling weights.")
    labelled: Literal["codes", "labels"] | None = Field(
        None, description="What a value is where it could be either a code or a value label."
    )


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
    population: Literal["treated", "control"] | TargetPopulation | None = optional(
        "Values among the people who were, or were not, treated, for policies that are not incremental. Or values in "
        "another population, which makes this a job."
    )
    bins: Bins | None = optional(
        "Groups a number or a date in `by`: into this many by quantiles, or at these cuts, each of which ends a group."
    )
    sensitivity: BenchmarkedConfounder | None = optional("Bounds each difference under hidden confounding.")
    cost: Cost | None = optional(
        "Makes values net of the cost of treating, in the outcome's units: a number, a column, or either by arm."
    )
    times: Times | None = optional("For a `survival` fit, the times of its curves: about 20 unless given, or none.")
    names: list[Annotated[str, Field(min_length=1, max_length=200)] | None] | None = optional(
        "What to call each entry of `policies`. Null keeps a stored policy's own name.", max_length=MAX_POLICIES
    )

    @model_validator(mode="after")
    def _policy_count(self) -> Self:
        if not 1 <= len(self.deltas) + len(self.policies) <= MAX_POLICIES:
            raise ValueError(f"deltas and policies together must hold from 1 to {MAX_POLICIES} policies")
        if self.names is not None and len(self.names) != len(self.policies):
            raise ValueError(
                f"names needs one entry for each of the {len(self.policies)} policies, and none for deltas"
            )
        if self.population and self.quantiles:
            raise ValueError("quantiles are not supported together with population")
        if self.bins and not self.by:
            raise ValueError("bins needs by, the column to group")
        if self.sensitivity and self.target:
            raise ValueError("sensitivity is not supported together with a target dataset")
        if (self.sensitivity or self.target) and self.estimator != "one_step":
            raise ValueError("sensitivity and a target dataset are supported only with the one_step estimator")
        return self

    @property
    def target(self) -> TargetPopulation | None:
        return self.population if isinstance(self.population, TargetPopulation) else None

    @property
    def among(self) -> Literal["treated", "control"] | None:
        return None if isinstance(self.population, TargetPopulation) else self.population

    @property
    def benchmarks(self) -> list[list[str]]:
        return self.sensitivity.benchmarks if self.sensitivity else []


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
    e_value: float | None = Field(
        None,
        description="For a ratio of risks: how strongly, as a risk ratio, a hidden confounder would have to go with "
        "both the treatment and the outcome to explain it. That reading is for one arm for everyone against another.",
    )
    e_value_of_limit: float | None = Field(None, description="The same for the ratio's limit that is nearer to 1.")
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


class TimeResult(Model):
    """The risk of the event by this time, whatever the fit's measure, and before any cost."""

    time: float
    value: Estimate
    difference: Estimate
    band: Band | None = Field(description="For the value. It holds for all this policy's times at once.")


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
    heterogeneity_p_value: float | None = Field(
        None, description="With `by`, tests that the difference is the same in all the groups that are large enough."
    )
    sensitivity: Sensitivity | None = None
    periods: list[PeriodResult] = Field([], description="For a fit over time.")
    times: list[TimeResult] = Field([], description="For a `survival` fit.")
    other_outcomes: dict[str, OutcomeChange] = Field({}, description="For each of the fit's, before any cost.")
    warnings: list[Notice]

    @model_validator(mode="after")
    def _let_other_threads_run(self) -> Self:
        # Compiled validation keeps the interpreter's lock until it calls Python, which for a large answer is seconds.
        return self


class EvaluationResult(Model):
    baseline_policy: PolicySpec
    baseline_value: Estimate
    baseline_periods: list[PeriodResult] = Field([], description="For a fit over time.")
    baseline_times: list[TimeResult] = Field([], description="For a `survival` fit.")
    baseline_warnings: list[Notice] = Field([], description="Those of `warnings` that are about the baseline policy.")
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


class EvaluationPaging(PagingByFit):
    unfinished: bool = Field(False, description="Also lists those that are queued, running, failed or cancelled.")
