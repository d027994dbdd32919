"""Fits: the study's design and what became of it."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from oddshift.schemas.common import MAX_ARMS, Closed, ColumnName, Job, Level, Model, Notice, ResourceId, Seed, optional
from oddshift.schemas.diagnostics import Diagnostics
from oddshift.schemas.models import AutoModel, OutcomeModel, PropensityModel
from oddshift.schemas.over_time import OverTime
from oddshift.schemas.policies import Threshold
from oddshift.schemas.survival import Survival

MAX_COVARIATES = 2000
_Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"\S")]
_DIRECTION = (
    "If it is not given, reports call no change better or worse, and a search maximises. With `survival`, the event is "
    "then taken to be bad."
)
_BIAS_CORRECTION = "False gives the paper's one-step estimator exactly, with no allowance for the models' error."


class Condition(Closed):
    """Keeps the rows whose value is from `min` to `max`, ends included, and among `levels`."""

    column: ColumnName
    min: Threshold | None = None
    max: Threshold | None = None
    levels: list[Level] | None = Field(None, min_length=1, max_length=1000)
    missing: bool | None = Field(
        None, description="True also keeps rows with no value or, by itself, only those. Otherwise they are left out."
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(part is None for part in (self.min, self.max, self.levels, self.missing)):
            raise ValueError("a condition needs min, max, levels or missing")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


class FitRequest(Closed):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "dataset_id": "DATASET_ID",
                    "treatment": "qsmk",
                    "outcome": "wt82_71",
                    "covariates": ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "wt71"],
                    "categorical": ["education"],
                }
            ]
        }
    )

    dataset_id: ResourceId
    treatment: ColumnName
    outcome: ColumnName
    covariates: list[ColumnName] = Field(
        max_length=MAX_COVARIATES,
        description="Every confounder, and nothing measured after treatment. Empty says that treatment was randomised.",
    )
    categorical: list[ColumnName] = Field(
        [], max_length=MAX_COVARIATES, description="Covariates whose numbers are codes, not amounts."
    )
    treated_level: Level | None = Field(None, description="Needed unless the treatment is 0/1, true/false or yes/no.")
    control_level: Level | None = Field(
        None, description="Picks the second of two among more levels; the others are left out."
    )
    outcome_level: Level | None = Field(None, description="Makes the outcome 1 at this level and 0 at any other.")
    # The schema shows no default, which a generated client would send as if it had been chosen.
    higher_is_better: bool = Field(default_factory=lambda: True, description=_DIRECTION)
    propensity_model: Annotated[PropensityModel, Field(discriminator="type")] = Field(
        default_factory=lambda: AutoModel(type="auto")
    )
    outcome_model: Annotated[OutcomeModel, Field(discriminator="type")] = Field(
        default_factory=lambda: AutoModel(type="auto")
    )
    folds: int = Field(5, ge=1, le=20, description="1 turns cross-fitting off.")
    repeats: int = Field(1, ge=1, le=20, description="Cross-fits this many times and averages each row's score.")
    seed: Seed = 0
    weights: ColumnName | None = Field(None, description="A column of sampling weights.")
    clusters: ColumnName | None = Field(None, description="A column that ties together rows that are not independent.")
    missing_outcome: Literal["drop", "weight"] = Field(
        "drop", description="`weight` keeps rows with no outcome, and assumes that it is missing at random."
    )
    # It is stored only where it is false, so that an earlier release's idempotency keys still match.
    bias_correction: bool = Field(True, description=_BIAS_CORRECTION, exclude_if=lambda is_on: is_on)
    arms: list[Level] | None = optional(
        "The treatment's levels to compare, the reference first. Rows of others are left out.",
        min_length=2,
        max_length=MAX_ARMS,
    )
    where: list[Condition] | None = optional("Only the rows that meet every condition are studied.", max_length=100)
    frequency: ColumnName | None = optional("A column that says how many identical people each row stands for.")
    over_time: OverTime | None = optional("For subjects who are treated, or not, in each of several periods.")
    survival: Survival | None = optional("For the time to an event, where some people's follow-up was cut short.")
    other_outcomes: list[ColumnName] | None = optional(
        "Further outcomes, of numbers or of yes and no, which results report and guardrails can protect.", max_length=10
    )
    labels: dict[ColumnName, _Label] | None = optional(
        "By column, what reports, figures and tables call it.", max_length=2 * MAX_COVARIATES
    )

    @model_validator(mode="after")
    def _events_are_bad_by_default(self) -> Self:
        if self.survival and "higher_is_better" not in self.model_fields_set:
            self.higher_is_better = self.survival.measure == "restricted_mean"
        return self

    def stored_form(self) -> dict[str, Any]:
        """Also records whether the direction was given, which is lost once the default is filled in."""
        return super().stored_form() | {"direction_given": "higher_is_better" in self.model_fields_set}


class LeftOut(Model):
    column: str
    rows_dropped: int = Field(description="Of the rows that met the conditions before it.")


class RowsLeftOut(Model):
    reason: str = Field(
        description="One of `where`, `zero_frequency`, `missing_treatment`, `other_arms`, `missing_outcome` and "
        "`zero_weight`. Over time, also `blank`, `before_start`, `after_event`, `after_dropout`, `after_gap` and "
        "`after_end`."
    )
    rows: int
    events: int | None = Field(None, description="For an `event` over time, how many subjects' events went with them.")


class OtherOutcome(Model):
    level: str | None = Field(description="For a column of yes and no, the level that counts as 1.")
    is_share: bool = Field(description="Whether every value is 0 or 1.")
    warnings: list[Notice] = Field(description="Those of the fit's that are about this outcome.")


class TrainingSample(Model):
    """A large table is fitted in shards. Its models are trained on a sample, and then predict every row."""

    rows: int = Field(description="How many of the rows used were sampled. Most diagnostics are of these.")
    shards: int


class FitResult(Model):
    rows_used: int
    rows_dropped: int
    clusters: int | None
    treated_level: str = Field(description="The level that was taken as treated; with more arms, a list in words.")
    control_level: str
    outcome_level: str | None = Field(None, description="For an outcome of levels, the one that counts as 1.")
    arms: list[str] | None = Field(None, description="The request's, as the dataset spells them.")
    people: int | None = Field(None, description="With `frequency`, how many the rows used stand for.")
    subjects: int | None = Field(None, description="Over time, how many the rows used belong to.")
    where: list[LeftOut] = Field([], description="What each condition left out.")
    left_out: list[RowsLeftOut] = Field(
        [], description="`rows_dropped`, by reason. Empty for an earlier release's fit."
    )
    outcome_per_subject: bool = Field(
        False, description="Over time, whether the outcome had one value for each subject."
    )
    carried_forward: list[str] = Field([], description="Over time, the covariates whose blanks took a subject's value.")
    has_fixed_effects: bool = Field(
        False, description="Whether a covariate names the clusters, so that folds divide them."
    )
    has_copies: bool = Field(False, description="Whether rows that repeat one another were counted as one person.")
    other_outcomes: dict[str, OtherOutcome] = Field({}, description="By column.")
    version: str | None = Field(None, description="That of Oddshift when it was fitted. Earlier releases kept none.")
    sample: TrainingSample | None = Field(None, description="Null unless the table was fitted in shards.")
    diagnostics: Diagnostics
    warnings: list[Notice]

    @property
    def is_sampled(self) -> bool:
        """Whether the models were trained on only some of the rows."""
        return self.sample is not None and self.sample.rows < self.rows_used


class Fit(FitRequest, Job):
    result: FitResult | None
    higher_is_better: bool = Field(True, description=_DIRECTION)
    bias_correction: bool = Field(True, description=_BIAS_CORRECTION)
    direction_given: bool = Field(
        False, description="Whether `higher_is_better` is known to be the request's own choice, and not the default."
    )

    @model_validator(mode="after")
    def _lower_is_never_the_default(self) -> Self:
        # Earlier releases kept no record, so their `true` may be either. Their `false` was always asked for.
        self.direction_given = self.direction_given or not self.higher_is_better
        return self
