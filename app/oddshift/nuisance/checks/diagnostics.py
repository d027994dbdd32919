"""Measures of a fit of two arms: overlap, calibration, out-of-fold loss and covariate balance."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Bools, Floats, Frame, Ints
from oddshift.estimation.sample import ModelError, Observations, Sample
from oddshift.nuisance.checks.balance import Balance, covariate_balance
from oddshift.nuisance.checks.confounding import Confounding, residual_confounding

_HISTOGRAM_BINS = 20
_CALIBRATION_BINS = 10


@dataclass(frozen=True)
class ArmOverlap:
    rows: int
    histogram: list[int]
    quantiles: list[float]


@dataclass(frozen=True)
class CalibrationBin:
    rows: int
    predicted: float
    observed: float


@dataclass(frozen=True)
class Loss:
    metric: str
    rows: int
    loss: float
    constant_loss: float


@dataclass(frozen=True)
class Diagnostics:
    treated_share: float
    overlap: dict[str, ArmOverlap]
    immovable_share: float
    calibration: list[CalibrationBin]
    losses: dict[str, Loss]
    balance: list[Balance]
    residual_confounding: list[Confounding]
    logit_variance: float = 0.0
    error_covariance: float = 0.0
    covariance_doubt: float = 0.0
    immovable_subjects: float | None = None


def histogram_of(propensity: Floats, people: Floats | None = None) -> Ints:
    return np.histogram(propensity.clip(0, 1), _HISTOGRAM_BINS, (0, 1), weights=people)[0].round().astype(int)


def overlap_of(propensity: Floats, seen: Observations, rows: Bools) -> ArmOverlap:
    propensity, counts = propensity[rows], None if seen.counts is None else seen.counts[rows]
    histogram = histogram_of(propensity, counts)
    quantiles = np.quantile(propensity, [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
    return ArmOverlap(int(histogram.sum()), histogram.tolist(), quantiles.tolist())


def calibration(propensity: Floats, seen: Observations) -> list[CalibrationBin]:
    count, shares = int(np.clip(len(propensity) // 20, 1, _CALIBRATION_BINS)), seen.shares
    bins = np.searchsorted(np.quantile(propensity, np.arange(1, count) / count), propensity)
    rows, mass, predicted, observed = (
        np.bincount(bins, v) for v in (seen.counts, shares, shares * propensity, shares * seen.treated)
    )
    return [CalibrationBin(round(rows[b]), predicted[b] / mass[b], observed[b] / mass[b]) for b in np.flatnonzero(rows)]


def log_losses(probability: Floats | float, happened: Floats) -> Floats:
    return -np.log(np.maximum(np.where(happened == 1, probability, 1 - probability), 1e-12))


def outcome_loss(sample: Sample, of_arm: Bools) -> Loss:
    rows = of_arm & ~np.isnan(sample.observations.outcome)
    if not rows.any():
        return Loss("mean_squared_error", 0, 0.0, 0.0)
    seen = sample.observations[rows]
    errors = over_repeats((seen.outcome - sample.fitted[:, rows]) ** 2), (seen.outcome - seen.mean(seen.outcome)) ** 2
    return Loss("mean_squared_error", seen.people, *map(seen.mean, errors))


@dataclass(frozen=True)
class ArmDiagnostics:
    """`overlap` is of this arm's own chance, among those who took it."""

    share: float
    unavailable_share: float
    overlap: ArmOverlap
    outcome_loss: Loss
    calibration: list[CalibrationBin]
    balance: list[Balance]
    residual_confounding: list[Confounding]
    logit_variance: float = 0.0
    error_covariance: float = 0.0
    covariance_doubt: float = 0.0


Described = TypeVar("Described", Diagnostics, ArmDiagnostics)


def with_error(diagnostics: Described, error: ModelError | None, arm: int) -> Described:
    """With the three numbers of the models' error for one arm."""
    if error is None:
        return diagnostics
    sizes = error.logit_variance[arm], error.covariance[arm], error.doubt[arm]
    return replace(diagnostics, logit_variance=sizes[0], error_covariance=sizes[1], covariance_doubt=sizes[2])


def diagnose(sample: Sample, covariates: Frame, clustered_folds: bool = True, looks: int = 1) -> Diagnostics:
    seen = sample.observations
    propensity, treated_share = over_repeats(sample.nuisances.propensity), seen.mean(seen.treated)
    loss = seen.mean(over_repeats(log_losses(sample.nuisances.propensity, seen.treated)))
    arms = {"control": seen.treated == 0, "treated": seen.treated == 1}
    return Diagnostics(
        treated_share=treated_share,
        overlap={name: overlap_of(propensity, seen, rows) for name, rows in arms.items()},
        immovable_share=seen.mean(sample.lacks_overlap().any(axis=0)),
        calibration=calibration(propensity, seen),
        losses={"propensity": Loss("log_loss", seen.people, loss, seen.mean(log_losses(treated_share, seen.treated)))}
        | {name: outcome_loss(sample, rows) for name, rows in arms.items()},
        balance=list(covariate_balance(sample, covariates)),
        residual_confounding=residual_confounding(sample, covariates, clustered_folds, looks),
    )
