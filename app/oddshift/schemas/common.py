"""Pieces that every resource shares."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

ID_PATTERN = r"[a-z]+_[0-9a-f]{26}"

ColumnName = Annotated[str, Field(min_length=1, max_length=1000)]
ResourceId = Annotated[str, Field(min_length=1, max_length=100)]
Level = Annotated[str, Field(max_length=1000)] | bool | int | float
Number = Annotated[float, Field(ge=-1e100, le=1e100)]
Seed = Annotated[int, Field(ge=0, le=2**53 - 1, description="The same request and seed give the same numbers.")]
ConfidenceLevel = Annotated[float, Field(ge=0.5, le=0.9999, description="The confidence level of every interval.")]
PropensityFloor = Annotated[
    float,
    Field(
        ge=0,
        lt=0.5,
        description="Holds the propensity within [floor, 1 − floor], for non-incremental policies only. For an arm "
        "with under 5% of the rows, a floor of 0.01 or less is cut to a tenth of its share.",
    ),
]
Estimator = Annotated[
    Literal["one_step", "outcome_regression", "ipw"],
    Field(description="Only `one_step` (AIPW for a policy that is not incremental) has a valid interval."),
]
Weighting = Annotated[
    Literal["propensity", "agreement"],
    Field(description="`agreement` is the paper's weighting, which is biased unless treatment was a coin toss."),
]
MAX_ARMS, MAX_PERIODS = 100, 200
ArmName = Annotated[str, Field(max_length=1000)]
_Amount = Annotated[float, Field(ge=0, le=1e100)] | ColumnName
Cost = _Amount | Annotated[dict[ArmName, _Amount], Field(min_length=1, max_length=MAX_ARMS)]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


def optional(description: str, **limits: Any) -> Any:
    """A request's field that is stored only where given, so that an earlier release's idempotency keys still match."""
    return Field(None, description=description, exclude_if=lambda value: value is None, **limits)


class Model(BaseModel):
    """A response may gain fields in a later release."""

    model_config = ConfigDict(allow_inf_nan=False, from_attributes=True)


class Closed(BaseModel):
    """Part of a request: unknown fields are refused."""

    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")

    def stored_form(self) -> dict[str, Any]:
        """What the database keeps of a request."""
        return self.model_dump(mode="json")


class Estimate(Model):
    """The last three are null where no valid interval exists."""

    estimate: float
    std_error: float | None
    lower: float | None
    upper: float | None


class OutcomeChange(Model):
    value: Estimate
    difference: Estimate = Field(description="The value minus the baseline's.")


class Remedy(Model):
    """One change to the request that would mend a fault."""

    pointer: str = Field(description="A JSON pointer into the request body, or to a query parameter.")
    value: bool | int | float | str | list[str] | None = optional("What to put there. Absent where you must choose.")


class Notice(Model):
    """A warning. The message says what to do."""

    code: str
    message: str
    remedy: Remedy | None = optional("A fit's warnings travel with its results, and still point into its request.")


class FieldError(Model):
    pointer: str = Field(description="A JSON pointer into the request body, or to a query parameter.")
    detail: str


class Problem(Model):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    code: str = Field(description="Stable: match on this, not on the detail.")
    detail: str
    errors: list[FieldError]
    remedy: Remedy | None = optional("Where one change would mend the request.")


class Resource(Model):
    # Listed last among a resource's bases, so that it reopens the request model which it is combined with.
    model_config = ConfigDict(extra="ignore", json_schema_extra=None)

    id: str
    created_at: datetime


class Progress(Model):
    fraction: float = Field(ge=0, le=1)
    stage: str


class JobError(Model):
    code: str
    detail: str
    remedy: Remedy | None = optional("Where one change would mend the request.")


class Job(Resource):
    status: JobStatus
    progress: Progress
    error: JobError | None
    started_at: datetime | None
    finished_at: datetime | None


class Paging(Closed):
    limit: int = Field(50, ge=1, le=1000, description="A page also ends once it is a few megabytes.")
    after: str | None = Field(None, pattern=f"^{ID_PATTERN}$", description="The `next` of the previous page.")
    order: Literal["oldest", "newest"] = Field("oldest", description="Which come first.")
    view: Literal["full", "summary"] = Field("full", description="A summary has no results, nor a dataset's columns.")

    def parents(self) -> dict[str, str | None]:
        """By column, the id that every item must have there."""
        return {}


class FitPaging(Paging):
    dataset_id: str | None = Field(None, pattern=f"^{ID_PATTERN}$", description="Lists only this dataset's.")

    def parents(self) -> dict[str, str | None]:
        return {"dataset_id": self.dataset_id}


class PagingByFit(Paging):
    fit_id: str | None = Field(None, pattern=f"^{ID_PATTERN}$", description="Lists only this fit's.")

    def parents(self) -> dict[str, str | None]:
        return {"fit_id": self.fit_id}


Item = TypeVar("Item")


class Page(Model, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="Pass as `after` for the next page; null on the last.")
