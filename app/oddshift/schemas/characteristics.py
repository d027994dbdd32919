"""Table 1: the people of a study, by arm."""

from typing import Literal

from pydantic import Field

from oddshift.schemas.common import Closed, ColumnName, Model, Notice
from oddshift.schemas.diagnostics import BalanceWeighting
from oddshift.schemas.fits import MAX_COVARIATES

STANDARDISED = (
    "A standardised difference is an arm's mean less the reference's, over √((s₁² + s₀²) / 2). The variances are those "
    "before balancing, and a share's is p(1 − p)."
)


class CharacteristicsOptions(Closed):
    weighting: BalanceWeighting | None = Field(
        None, description="Whom the arms are weighted to be like. It defaults as for `effects`, usually to `overlap`."
    )
    columns: list[ColumnName] = Field(
        [], max_length=MAX_COVARIATES, description="Repeat it for each column. Defaults to the fit's covariates."
    )
    format: Literal["json", "csv"] = "json"


class ArmSize(Model):
    arm: str
    people: int
    effective_people: float = Field(description="How many equally weighted people they are worth, once weighted.")


class ArmCharacteristic(Model):
    """Means and shares are of those with a value, under any sampling weights. Counts are never weighted."""

    arm: str
    count: int = Field(description="How many have this level or, for a number, any value.")
    missing: int
    mean: float | None = Field(description="For a level, its share.")
    std_dev: float | None = Field(description="Null for a level.")
    weighted_mean: float | None
    before: float | None = Field(description="The standardised difference from the reference.")
    after: float | None = Field(description="The same after weighting.")


class Characteristic(Model):
    column: str
    label: str = Field(description="The fit's label for the column, or else its name.")
    level: str | None = Field(description="Null for a number. A column with blanks also has the level `(missing)`.")
    unit: str | None = Field(description="A sign that was taken off the numbers, or `days since 1970` for a date.")
    arms: list[ArmCharacteristic]
    before: float | None = Field(description="The standardised difference; with more than two arms, the largest.")
    after: float | None


class Characteristics(Model):
    """The reference arm comes first. Over time, subjects are as they were in their first period, by its treatment."""

    weighting: BalanceWeighting
    arms: list[ArmSize]
    rows: list[Characteristic]
    note: str = Field(description="What to print under the table.")
    warnings: list[Notice]
