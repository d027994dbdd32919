"""Checking a policy that is in use."""

from typing import Literal

from pydantic import ConfigDict, Field

from oddshift.schemas.common import (
    ID_PATTERN,
    Closed,
    ColumnName,
    ConfidenceLevel,
    Estimate,
    Job,
    Model,
    Notice,
    PagingByFit,
    ResourceId,
    Seed,
)
from oddshift.schemas.policies import Holdout

Verdict = Literal["delivered", "below_promise", "harmful", "unclear", "too_early", "no_holdout", "invalid"]


class AuditRequest(Closed):
    """`id_column`, `seed` and `holdout` must be those with which the people were scored."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"policy_id": "POLICY_ID", "dataset_id": "DATASET_ID", "id_column": "seqn", "seed": 1, "holdout": 0.1}
            ]
        }
    )

    policy_id: ResourceId
    dataset_id: ResourceId = Field(description="People who were scored, with the fit's treatment and outcome.")
    id_column: ColumnName
    seed: Seed
    holdout: Holdout | None = None
    planned_people: int | None = Field(
        None,
        ge=1,
        le=10**12,
        description="The size at which the anytime interval is narrowest. Keep it the same at every look. It defaults "
        "to the trial's size for a learned policy, and otherwise to 10,000.",
    )
    fit_id: ResourceId | None = Field(
        None, description="The fit that it was scored with, or that describes the table. Defaults to the policy's own."
    )
    level: ConfidenceLevel = 0.95
    labelled: Literal["codes", "labels"] | None = Field(
        None, description="What a value is where it could be either a code or a value label."
    )


class Delivered(Estimate):
    """The policy's people less the held-out ones. `lower` and `upper` hold only for a single look, fixed beforehand."""

    anytime_lower: float | None = Field(description="With `anytime_upper`, it holds however often you look.")
    anytime_upper: float | None
    people: int = Field(description="How many have this outcome.")


class AuditedPeople(Model):
    rows: int
    without_id: int = Field(description="Rows that were left out.")
    repeated: int = Field(description="Further rows of people who appear more than once, which were left out.")
    people: int
    held_out: int
    without_treatment: int = Field(description="They count in `delivered`, but not in `adherence` or the shares.")
    without_outcome: int


class AuditedConstraint(Model):
    type: str
    column: str | None = Field(description="For a guardrail, its outcome.")
    at_least: bool = Field(description="Whether the figure must stay over the bound, and not under it.")
    is_share: bool = Field(description="Whether the figures are shares of people, or differences between such.")
    bound: float
    value: Estimate | None = Field(description="Null where the table cannot show it.")
    is_broken: bool = Field(description="Whether it is past the bound by more than chance explains.")


class Drift(Model):
    column: str
    level: str | None = Field(description="For a category or for blanks, the level whose share moved most.")
    study_mean: float
    mean: float
    distance: float = Field(description="The difference of those two, in standard deviations.")
    has_moved: bool


class AuditResult(Model):
    verdict: Verdict
    promised: Estimate | None = Field(description="The optimization's held-out difference, if the policy was learned.")
    delivered: Delivered | None = Field(description="Null without a holdout.")
    is_net_of_cost: bool = Field(description="Whether those two are net of the optimization's `cost`.")
    other_outcomes: dict[str, Delivered] = Field(description="For each of the fit's that the table has.")
    adherence: float | None = Field(description="The share of the policy's people who got what was drawn for them.")
    treated_share: Estimate | None = Field(description="Among the policy's people.")
    held_out_treated_share: Estimate | None
    arm_shares: dict[str, Estimate] | None = Field(description="Among the policy's people, for a fit with `arms`.")
    constraints: list[AuditedConstraint]
    drift: list[Drift] = Field(description="For each covariate, the furthest moved first.")
    population_shift: float | None = Field(
        description="The share of people who would have to be exchanged to make these like the study's. Null for few."
    )
    counts: AuditedPeople
    sampled_people: int | None = Field(
        None,
        description="For a table in shards, how many people the drift is of, and any constraint but a guardrail. The "
        "other figures are of everyone.",
    )
    warnings: list[Notice]


class Audit(AuditRequest, Job):
    result: AuditResult | None


class AuditPaging(PagingByFit):
    policy_id: str | None = Field(None, pattern=f"^{ID_PATTERN}$", description="Lists only this policy's.")

    def parents(self) -> dict[str, str | None]:
        return super().parents() | {"policy_id": self.policy_id}


class TrialOptions(Closed):
    holdout: float = Field(0.1, ge=0.0001, le=0.9999, description="The share that is left to current practice.")
    power: float = Field(0.8, ge=0.5, le=0.999)
    level: ConfidenceLevel = 0.95


class Trial(Model):
    people: int = Field(description="How many to score, in all, for an audit's anytime interval to confirm the gain.")
    people_for_one_look: int = Field(description="The same for the usual interval, looked at once, at the end.")
    gain: float = Field(description="The held-out difference, which is taken to be the true one.")
    holdout: float
    power: float
    level: float
    warnings: list[Notice]
