"""How well a fit's models did."""

from typing import Literal

from pydantic import Field

from oddshift.estimation.balance import BalanceWeighting as BalanceWeighting
from oddshift.schemas.common import Model
from oddshift.schemas.over_time import AtPeriod
from oddshift.schemas.survival import FollowUpDiagnostics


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
    after_everyone: float | None = Field(None, description="With both arms weighted to be like everyone.")
    after_treated: float | None = Field(None, description="With the controls weighted to be like the treated.")

    def under(self, weighting: BalanceWeighting) -> float | None:
        return {"overlap": self.after, "everyone": self.after_everyone, "treated": self.after_treated}[weighting]


class Confounding(Model):
    """Columns in which, alone or together, the models have left structure that biases a difference."""

    columns: list[str]
    standard_errors: float = Field(description="The estimated bias, in standard errors, for a δ a little above 1.")


class ArmDiagnostics(Model):
    """One arm against all the others. A `logged` propensity has no calibration or balance."""

    arm: str
    share: float
    unavailable_share: float = Field(description="The share of people whose like almost never had this arm.")
    overlap: ArmOverlap = Field(description="This arm's chance, among those who took it.")
    outcome_loss: ModelLoss
    calibration: list[CalibrationBin]
    balance: list[Balance] = Field(description="The worst 30.")
    residual_confounding: list[Confounding]
    logit_variance: float
    error_covariance: float
    covariance_doubt: float


class PeriodDiagnostics(AtPeriod):
    at_risk: int
    treated_share: float
    dropped_out: int = Field(description="Those for whom this is the last period, though it should not have been.")
    events: int | None
    calibration: list[CalibrationBin]
    effective_sample_size: float = Field(description="Under current practice, once dropout is weighted for.")
    has_treatment: bool = Field(True, description="False for a period that only measures the outcome.")
    competing_events: int | None = Field(None, description="Where the fit names `competing` levels.")
    with_choice: int | None = Field(
        None, description="Of those at risk, how many had a treatment that no rule had fixed."
    )


class Diagnostics(Model):
    """With more than two arms, "treated" pools all but the reference, and `arms` has each one."""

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
    arms: list[ArmDiagnostics] = Field([], description="Empty for two arms.")
    periods: list[PeriodDiagnostics] = Field([], description="Over time, where the rest pool the periods.")
    immovable_subjects: float | None = Field(
        None,
        description="Over time, the share of subjects whose treatment was all but certain in every period. The other "
        "measures of the propensity are then of the rows with a choice.",
    )
    survival: FollowUpDiagnostics | None = Field(None, description="For a fit of the time to an event.")
