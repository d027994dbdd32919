"""Studies over time."""

from typing import Literal

from pydantic import Field

from oddshift.schemas.common import MAX_PERIODS, Closed, ColumnName, Model, optional


class OverTime(Closed):
    """A row for each subject and period. Its covariates come before its treatment, and its outcome after."""

    subject: ColumnName
    time: ColumnName = Field(
        description="Numbers, dates, months, quarters, weeks or an ordered category. Without `every`, each value that "
        "occurs is a period."
    )
    outcome: Literal["final", "total", "event"] = Field(
        "final",
        description="The last period's value, the periods' sum, or the risk of a first 1, which ends follow-up.",
    )
    history: int = Field(1, ge=0, le=MAX_PERIODS, description="How many earlier periods the models see, up to 24.")
    gaps: Literal["refuse", "censor"] = Field(
        "refuse", description="`censor` ends a subject's follow-up at its first gap."
    )
    align: Literal["time", "entry"] = Field("time", description="`entry` counts periods from each subject's first row.")
    periods: int | None = Field(None, ge=1, le=MAX_PERIODS, description="Ends the study after this many.")
    every: float | None = optional("The length of a period, in the time column's units, or in days for dates.", gt=0)
    outcome_measured: Literal["after_treatment", "before_treatment"] | None = optional(
        "`before_treatment` is for visits that measure first and then treat: a period's outcome is on the next row."
    )


class AtPeriod(Model):
    time: int | float | str = Field(
        description="A number, or a date in ISO 8601. With `align: entry`, the period from 1."
    )
