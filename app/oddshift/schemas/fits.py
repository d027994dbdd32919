"""Fits: the study's design, its nuisance models and their diagnostics."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from oddshift.nuisance import settings
from oddshift.schemas.common import Closed, ColumnName, Job, Level, Model, Notice, ResourceId, Seed

MAX_COVARIATES = 2000


class AutoModel(Closed):
    """A penalised model grown by the curves, rules, scores and interactions that it finds, then boosted."""

    type: Literal["auto"]
    max_training_rows: int = Field(
        settings.Auto.max_training_rows, ge=1000, le=10**8, description="Each fold's models train on at most this many."
    )


class LinearModel(Closed):
    """Linear or logistic regression; the outcome's has interactions with the treatment."""

    type: Literal["linear"]
    penalty: float | None = Field(
        None, ge=0, le=1e9, description="The ridge penalty on standardised coefficients; null chooses it from the data."
    )


class XgboostModel(Closed):
    """Boosted trees, one model for each arm."""

    type: Literal["xgboost"]
    n_estimators: int = Field(settings.Boosting.n_estimators, ge=1, le=5000)
    max_depth: int = Field(settings.Boosting.max_depth, ge=1, le=12)
    learning_rate: float = Field(settings.Boosting.learning_rate, ge=0.001, le=1)
    min_child_weight: float = Field(settings.Boosting.min_child_weight, ge=0, le=1e6)
    subsample: float = Field(settings.Boosting.subsample, ge=0.1, le=1)
    early_stopping: bool = Field(True, description="Stop when a fifth of the training rows, held back, gains no more.")


class ForestModel(Closed):
    """A random forest, one for each arm."""

    type: Literal["forest"]
    n_estimators: int = Field(settings.Forest.n_estimators, ge=1, le=2000)
    max_depth: int = Field(settings.Forest.max_depth, ge=1, le=20)
    min_leaf_rows: int = Field(settings.Forest.min_leaf_rows, ge=1, le=10**6)
    subsample: float = Field(settings.Forest.subsample, ge=0.1, le=1)
    feature_share: float = Field(settings.Forest.feature_share, ge=0.01, le=1, description="Tried at each split.")


class PropensityColumn(Closed):
    """Your own P(treated | covariates), ideally out of fold."""

    type: Literal["column"]
    column: ColumnName


class OutcomeColumns(Closed):
    """Your own predictions of the outcome under each arm, ideally out of fold."""

    type: Literal["columns"]
    control: ColumnName
    treated: ColumnName


LearnedModel = AutoModel | LinearModel | XgboostModel | ForestModel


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
        min_length=1, max_length=MAX_COVARIATES, description="Every confounder, and nothing measured after treatment."
    )
    categorical: list[ColumnName] = Field(
        [], max_length=MAX_COVARIATES, description="Covariates whose numbers are codes, not amounts."
    )
    treated_level: Level | None = Field(None, description="Needed unless the treatment is 0/1, true/false or yes/no.")
    control_level: Level | None = Field(None, description="Needed with more than two arms; the others are left out.")
    outcome_level: Level | None = Field(None, description="Makes the outcome 1 at this level and 0 at any other.")
    higher_is_better: bool = True
    propensity_model: Annotated[LearnedModel | PropensityColumn, Field(discriminator="type")] = Field(
        default_factory=lambda: AutoModel(type="auto")
    )
    outcome_model: Annotated[LearnedModel | OutcomeColumns, Field(discriminator="type")] = Field(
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


class ArmOverlap(Model):
    rows: int
    histogram: list[int] = Field(description="Rows in each of 20 equal bins of the propensity, from 0 to 1.")
    quantiles: list[float] = Field(description="Minimum, 5%, 25%, median, 75%, 95% and maximum.")


class Overlap(Model):
    control: ArmOverlap
    treated: ArmOverlap


class CalibrationBin(Model):
    rows: int
    predicted: float = Field(description="The mean propensity.")
    observed: float = Field(description="The share treated.")


class ModelLoss(Model):
    """Out-of-fold loss. An outcome model is scored on its own arm's rows."""

    metric: Literal["log_loss", "mean_squared_error"]
    rows: int
    loss: float
    constant_loss: float = Field(description="The loss of predicting the mean for everyone.")


class Losses(Model):
    propensity: ModelLoss
    control: ModelLoss
    treated: ModelLoss


class ChosenModels(Model):
    repeat: int
    fold: int
    propensity: str
    outcome: str


class Balance(Model):
    """Standardised mean differences, treated minus control. `after` uses overlap weights, which need no positivity."""

    column: str
    level: str | None
    before: float
    after: float | None


class Confounding(Model):
    """Columns in which, alone or together, the models have left structure that biases a difference."""

    columns: list[str]
    standard_errors: float = Field(description="The estimated bias, in standard errors, for a δ a little above 1.")


class Diagnostics(Model):
    treated_share: float
    overlap: Overlap
    immovable_share: float = Field(
        description="The share of rows with a propensity under 0.01 or over 0.99, or nearer for a rare arm."
    )
    calibration: list[CalibrationBin]
    losses: Losses
    models: list[ChosenModels]
    balance: list[Balance]
    residual_confounding: list[Confounding] = Field(
        [], description="The worst findings first; empty where all is well."
    )
    logit_variance: float = Field(
        0, description="The error of the propensity's log odds that estimates allow for; 0 where it is negligible."
    )
    error_covariance: float = Field(0, description="Likewise, the covariance of that error with the outcome model's.")
    covariance_doubt: float = Field(0, description="That covariance's own standard error, which widens intervals.")


class FitResult(Model):
    rows_used: int
    rows_dropped: int
    clusters: int | None
    treated_level: str = Field(description="The level that was taken as treated.")
    control_level: str
    outcome_level: str | None = Field(None, description="For an outcome of levels, the one that counts as 1.")
    diagnostics: Diagnostics
    warnings: list[Notice]


class Fit(FitRequest, Job):
    result: FitResult | None
