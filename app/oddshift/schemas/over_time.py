"""Studies over time."""

from typing import Literal

from pydantic import Field

from oddshift.schemas.common import MAX_PERIODS, Closed, ColumnName, Model


class OverTime(Closed):
    """A row for each subject and period. Its covariates come before its treatment, and its outcome after."""

    subject: ColumnName
    time: ColumnName = Field(description="Numbers or dates. Each value that occurs is a period.")
    outcome: Literal["final", "total", "event"] = Field(
        "final",
        description="The last period's value, the periods' sum, or the risk of a first 1, which ends follow-up.",
    )
    history: int = Field(1, ge=0, le=MAX_PERIODS, description="How many earlier periods the models see.")
    gaps: Literal["refuse", "censor"] = Field(
        "refuse", description="`censor` ends a subject's follow-up at its first gap."
    )
    align: Literal["time", "entry"] = Field("time", description="`entry` counts periods from each subject's first row.")
    periods: int | None = Field(None, ge=1, le=MAX_PERIODS, description="Ends the study after this many.")


class AtPeriod(Model):
    time: int | float | str = Field(
        description="A number, or a date in ISO 8601. With `align: entry`, the period from 1."
    )
