"""Studies of the time to an event."""

from typing import Annotated, Literal

from pydantic import Field

from oddshift.schemas.common import Closed, ColumnName, Level, Model, optional

MAX_TIMES = 100
Levels = Annotated[list[Level], Field(max_length=1000)]
Times = Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=MAX_TIMES)]


class Survival(Closed):
    """A row for each person. The fit's `outcome` says how follow-up ended, and `outcome_level` is the event."""

    time: ColumnName = Field(description="How long each person was followed or, with `start`, when that ended.")
    horizon: float = Field(gt=0, le=1e100, description="In the time column's units, or in days for dates.")
    measure: Literal["risk", "restricted_mean", "time_lost"] = Field(
        "risk",
        description="The chance of the event by the horizon; the mean time up to it that is free of any event; or the "
        "mean time up to it after the event. Unless the fit says otherwise, only the second is better when higher.",
    )
    start: ColumnName | None = optional("When each person's treatment was decided. It is taken off `time`.")
    competing: Levels | None = optional("The outcome's levels after which the event can no longer happen.")
    censored: Levels | None = optional("Those at which follow-up only stopped. One level left over is taken to be so.")

    @property
    def columns(self) -> list[str]:
        return [self.time] if self.start is None else [self.time, self.start]


class Endings(Model):
    """Numbers of people."""

    events: int
    competing_events: int
    censored: int


class AtRisk(Endings):
    """The endings are those up to this time, and at it."""

    time: float
    at_risk: int = Field(description="How many were still followed, with no event, as this time came.")
    uncensored: float = Field(description="The Kaplan–Meier chance of not being censored before it.")


class ArmFollowUp(Endings):
    """The endings are those of the whole of follow-up."""

    arm: str
    people: int
    longest: float = Field(description="The longest that anyone on this arm was followed.")
    times: list[AtRisk]


class FollowUpDiagnostics(Endings):
    """How the status was read. The endings are those of the whole of follow-up, and no count is weighted."""

    people: int
    competing_levels: list[str]
    censored_levels: list[str] = Field(description="An empty text stands for a blank.")
    times: list[AtRisk] = Field(description="At an evaluation's usual times, of which the last is the horizon.")
    arms: list[ArmFollowUp]
