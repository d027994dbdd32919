"""Who benefits: how the effect of a treatment varies with what was known beforehand."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from oddshift.schemas.common import Closed, ColumnName, ConfidenceLevel, Estimate, Job, Level, Model, Notice, ResourceId
from oddshift.schemas.fits import MAX_COVARIATES, TrainingSample
from oddshift.schemas.policies import MAX_INLINE_ROWS

_MEANS = "By term: a number's mean, or the share with a level, as `column=level`. Null where every value is blank."


class EffectsRequest(Closed):
    model_config = ConfigDict(json_schema_extra={"examples": [{"fit_id": "FIT_ID", "modifiers": ["age", "sex"]}]})

    fit_id: ResourceId
    modifiers: list[ColumnName] | None = Field(
        None, max_length=MAX_COVARIATES, description="What the effect may vary with. Defaults to the fit's covariates."
    )
    arm: Level | None = Field(None, description="The arm to set against the reference. Needed with more than two.")
    rank_by: list[ColumnName] = Field(
        [],
        max_length=10,
        description="Columns of your own that say whom to treat first: those with the highest values.",
    )
    weighting: Literal["overlap", "everyone"] | None = Field(
        None,
        description="`overlap`, the default, counts people as far as they could have had either arm. `everyone` counts "
        "all alike, and needs overlap. It is the default for a log of more than two arms.",
    )
    level: ConfidenceLevel = 0.95


class DescribedPeople(Model):
    """Whom the answers are about."""

    share_without_overlap: float = Field(
        description="Of the study's people, those whose like almost never had the arm, or the reference."
    )
    shift: float = Field(description="The share of the study's people to exchange, to make them like those described.")
    means: dict[str, float | None] = Field(description=f"Of the modifiers, under the weighting. {_MEANS}")
    study_means: dict[str, float | None] = Field(description="The same among all the study's people.")


class EffectGroup(Model):
    group: int = Field(description="From 1, for the fifth with the lowest predicted effects, to 5.")
    predicted: float = Field(description="The mean of its predicted effects.")
    effect: Estimate | None = Field(description="As measured. Null where it has nobody in one of the arms.")
    means: dict[str, float | None] = Field(description=_MEANS)


class Importance(Estimate):
    """How much the mean squared error of the predicted effects rises without this column."""

    column: str
    is_used: bool = Field(description="False where the model made no use of it, so that the rise is exactly zero.")


class ProjectionTerm(Estimate):
    term: str = Field(description="`intercept`, a column, or `column=level`.")
    column: str | None
    level: str | None
    reference: str | None = Field(description="For a category, the level that this one is compared with.")


class EffectStratum(Model):
    """Those with one `level` of a column, or else with a number from `lowest` to `highest`."""

    level: str | None
    lowest: float | None
    highest: float | None
    mean: float | None
    share: float = Field(description="Of the people described.")
    effect: Estimate | None


class EffectProfile(Model):
    column: str
    strata: list[EffectStratum]


class QiniPoint(Estimate):
    """The gain per person from treating the top of the ranking, over treating as many at random."""

    share: float = Field(description="The share treated.")


class Ranking(Model):
    """A gain is a rise in the outcome or, where the fit says that lower is better, a fall."""

    name: str = Field(description="`predicted_effect`, which comes first, or a column of `rank_by`.")
    column: str | None
    curve: list[QiniPoint]
    area: Estimate = Field(description="Under the curve. It is zero for a ranking that is no better than chance.")
    versus_own: Estimate | None = Field(description="This area, less that of `predicted_effect`.")


class EffectsResult(Model):
    """Every effect is the outcome on the arm, less the outcome on the reference."""

    reference: str
    population: DescribedPeople
    average: Estimate
    heterogeneity_p_value: float = Field(description="Tests whether the predicted effects rank the real ones.")
    groups: list[EffectGroup]
    importance: list[Importance] = Field(description="The largest first.")
    projection: list[ProjectionTerm] = Field(description="The best linear projection, in the columns' own units.")
    profiles: list[EffectProfile] = Field(description="The effect along each of the leading columns.")
    rankings: list[Ranking]
    sample: TrainingSample | None = Field(
        None,
        description="For a fit in shards, the rows that the effects were learned from. `average` and each group's "
        "`effect` are of every row, and the other figures are of the sample.",
    )
    warnings: list[Notice]


class Effects(EffectsRequest, Job):
    modifiers: list[ColumnName]
    arm: str
    weighting: Literal["overlap", "everyone"]
    result: EffectsResult | None

    @property
    def is_varying(self) -> bool:
        """Whether the test of heterogeneity passed at the request's level."""
        return self.result is not None and self.result.heterogeneity_p_value < 1 - self.level


class PredictionRequest(Closed):
    """Give `rows` or `dataset_id`. Columns are matched by name, and the modifiers must be among them."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"rows": [{"age": 50, "sex": 1}]}]})

    rows: list[dict[str, Level | None]] | None = Field(None, min_length=1, max_length=MAX_INLINE_ROWS)
    dataset_id: ResourceId | None = None
    id_column: ColumnName | None = Field(None, description="A column to return beside the effects.")
    labelled: Literal["codes", "labels"] | None = Field(
        None, description="What a value is where it could be either a code or a value label."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rows is None) == (self.dataset_id is None):
            raise ValueError("give either rows or dataset_id, and not both")
        return self


class PredictedEffects(Model):
    """Parallel lists, in the order of the rows."""

    effect: list[float]
    extrapolated: list[bool] | None = Field(
        description="Whether the study cannot show this row's effect: its like almost never had one of the two arms, "
        "it is outside the study's `where`, or a modifier is beyond those seen. Null where some of the study lacked "
        "overlap, and the rows lack the columns that would show whether they do."
    )
    id: list[str | None] | None
    warnings: list[Notice]
