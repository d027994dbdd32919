"""The models of a fit's propensity and outcome: learned, or supplied."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oddshift.nuisance import settings
from oddshift.schemas.common import MAX_ARMS, ArmName, Closed, ColumnName


class AutoModel(Closed):
    """A penalised model grown by the curves, rules, scores and interactions that it finds."""

    type: Literal["auto"]
    max_training_rows: int = Field(
        settings.Auto.max_training_rows, ge=1000, le=10**8, description="Each fold's models train on at most this many."
    )


class LinearModel(Closed):
    """Linear, logistic or multinomial regression; the outcome's has interactions with the treatment."""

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


class KnownPropensity(Closed):
    """The chances with which an experiment assigned everyone: of treatment, or of each arm."""

    type: Literal["known"]
    probability: float | None = Field(None, gt=0, lt=1)
    probabilities: dict[ArmName, Annotated[float, Field(gt=0, lt=1)]] | None = Field(None, max_length=MAX_ARMS)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.probability is None) == (self.probabilities is None):
            raise ValueError("give either probability or probabilities, and not both")
        return self


class LoggedPropensity(Closed):
    """The chance of the action that was taken. With more than two arms it cannot serve incremental policies."""

    type: Literal["logged"]
    column: ColumnName


class ArmColumns(Closed):
    """Your own predictions for each arm, ideally out of fold: its chance, or the outcome under it."""

    type: Literal["arm_columns"]
    columns: dict[ArmName, ColumnName] = Field(min_length=2, max_length=MAX_ARMS)


LearnedModel = AutoModel | LinearModel | XgboostModel | ForestModel
PropensityModel = LearnedModel | PropensityColumn | KnownPropensity | LoggedPropensity | ArmColumns
OutcomeModel = LearnedModel | OutcomeColumns | ArmColumns
