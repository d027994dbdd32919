"""Studies over time."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from oddshift.schemas.common import MAX_PERIODS, Closed, ColumnName, Model, optional
from oddshift.schemas.survival import Levels

# What stands for the subject and the time of a wide table, which has no column for either.
WIDE_SUBJECT, WIDE_TIME = "@row", "@period"
_ByPeriod = Annotated[list[ColumnName | None], Field(min_length=1, max_length=MAX_PERIODS)]


class OverTime(Closed):
    """A row for each subject and period, or `columns`. Covariates come before the treatment, and the outcome after."""

    # A wide table needs neither `subject` nor `time`. A fit always shows both.
    model_config = ConfigDict(json_schema_extra={"required": []})

    subject: ColumnName = Field(description="Needed unless the table is wide.")
    time: ColumnName = Field(
        description="Numbers, dates, months, quarters, weeks or an ordered category. Without `every`, each value that "
        "occurs is a period. Needed unless the table is wide."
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
    competing: Levels | None = optional("For an `event`, the outcome's levels after which it can no longer happen.")
    censored: Levels | None = optional("For an `event`, the levels that mean lost in that period, as a blank does.")
    columns: dict[ColumnName, _ByPeriod] | None = optional(
        "For a wide table, with a row for each subject: each variable's column in each period, or null where it has "
        "none. The keys then serve as `treatment`, `outcome` and `covariates`. Other columns are from the start.",
        min_length=1,
        max_length=2000,
    )

    @model_validator(mode="before")
    @classmethod
    def _wide_tables_name_their_own(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("columns") is None:
            return given
        return given | {"subject": given.get("subject") or WIDE_SUBJECT, "time": given.get("time") or WIDE_TIME}

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if (self.competing or self.censored) and self.outcome != "event":
            raise ValueError('competing and censored are only for an outcome of "event"')
        if self.columns is None:
            return self
        if len(set(map(len, self.columns.values()))) > 1:
            raise ValueError("each list in columns needs one entry for each period, with null where there is no column")
        if not all(map(any, self.columns.values())) or {WIDE_SUBJECT, WIDE_TIME} & set(self.columns):
            raise ValueError("each key in columns needs a name of its own, and at least one column")
        if self.time != WIDE_TIME or self.every is not None:
            raise ValueError("the periods of a wide table are its columns, so leave out time and every")
        return self

    @property
    def wide_periods(self) -> int:
        """How many rows of the long table each of the dataset's stands for."""
        return len(next(iter(self.columns.values()))) if self.columns else 1


class AtPeriod(Model):
    time: int | float | str = Field(
        description="A number, or a date in ISO 8601. With `align: entry`, the period from 1."
    )
