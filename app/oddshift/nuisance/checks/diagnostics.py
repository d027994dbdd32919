"""Measures of a fit: overlap, calibration, out-of-fold loss and covariate balance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import MISSING_LEVEL, Categories, Floats, Frame, has_level
from oddshift.estimation.sample import Sample, over_repeats
from oddshift.nuisance.checks.confounding import Confounding, residual_confounding

_HISTOGRAM_BINS = 20
_CALIBRATION_BINS = 10
_BALANCE_LEVELS = 6
_BALANCE_ROWS = 200_000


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
class Balance:
    column: str
    level: str | None
    before: float
    after: float | None


@dataclass(frozen=True)
class Diagnostics:
    treated_share: float
    overlap: dict[str, ArmOverlap]
    immovable_share: float
    calibration: list[CalibrationBin]
    losses: dict[str, Loss]
    balance: list[Balance]
    residual_confounding: list[Confounding]
    logit_variance: float
    error_covariance: float
    covariance_doubt: float


def _overlap(propensity: Floats) -> ArmOverlap:
    counts = np.histogram(propensity, _HISTOGRAM_BINS, (0, 1))[0]
    return ArmOverlap(
        len(propensity), counts.tolist(), np.quantile(propensity, [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1]).tolist()
    )


def _calibration(propensity: Floats, treated: Floats, shares: Floats) -> list[CalibrationBin]:
    count = int(np.clip(len(propensity) // 20, 1, _CALIBRATION_BINS))
    bins = np.searchsorted(np.quantile(propensity, np.arange(1, count) / count), propensity)
    rows, mass, predicted, observed = (
        np.bincount(bins, v) for v in (None, shares, shares * propensity, shares * treated)
    )
    return [CalibrationBin(int(rows[b]), predicted[b] / mass[b], observed[b] / mass[b]) for b in np.flatnonzero(rows)]


def log_losses(probability: Floats | float, happened: Floats) -> Floats:
    return -np.log(np.maximum(np.where(happened == 1, probability, 1 - probability), 1e-12))


def _outcome_loss(sample: Sample, arm: int) -> Loss:
    seen = sample.observations
    rows = (seen.treated == arm) & ~np.isnan(seen.outcome)
    outcome, weights = seen.outcome[rows], seen.shares[rows]
    predicted = (sample.nuisances.mu1 if arm else sample.nuisances.mu0)[:, rows]
    errors = (over_repeats((outcome - predicted) ** 2), (outcome - np.average(outcome, weights=weights)) ** 2)
    return Loss("mean_squared_error", len(outcome), *(float(np.average(error, weights=weights)) for error in errors))


def _indicators(covariates: Frame, step: int) -> Iterator[tuple[str, str | None, np.ndarray]]:
    for name, whole in covariates.items():
        column = whole[::step]
        if isinstance(column, Categories):
            for level in column.common_levels(_BALANCE_LEVELS, 1):
                yield name, level, has_level(column, [level]) * 1.0
            missing = column.codes < 0
        else:
            yield name, None, column
            missing = np.isnan(column)
        if missing.any():
            yield name, MISSING_LEVEL, missing * 1.0


def _balance(covariates: Frame, propensity: Floats, treated: Floats, shares: Floats) -> Iterator[Balance]:
    step = len(treated) // _BALANCE_ROWS + 1
    propensity, treated, shares = propensity[::step], treated[::step], shares[::step]
    # Rows: the treated and the controls as they are, then the same under overlap weights.
    weights = shares * np.array([treated, 1 - treated, treated * (1 - propensity), (1 - treated) * propensity])
    for name, level, values in _indicators(covariates, step):
        present = ~np.isnan(values)
        mass = weights @ present
        if mass[:2].min() <= 0 or np.ptp(values[present]) == 0:
            continue
        centred = np.where(present, values - values[present].mean(), 0)
        means = weights @ centred / np.maximum(mass, 1e-300)
        pooled = np.mean(weights[:2] @ centred**2 / mass[:2] - means[:2] ** 2)
        # A covariate that separates the arms has no spread within them.
        spread = float(np.sqrt(max(pooled, 1e-4 * centred[present].var(), 1e-300)))
        after = float(means[2] - means[3]) / spread if mass[2:].min() > 1e-12 else None
        yield Balance(name, level, float(means[0] - means[1]) / spread, after)


def diagnose(sample: Sample, covariates: Frame, clustered_folds: bool = True) -> Diagnostics:
    seen = sample.observations
    propensity, treated_share = over_repeats(sample.nuisances.propensity), seen.mean(seen.treated)
    loss = seen.mean(over_repeats(log_losses(sample.nuisances.propensity, seen.treated)))
    return Diagnostics(
        treated_share=treated_share,
        overlap={name: _overlap(propensity[seen.treated == arm]) for arm, name in enumerate(("control", "treated"))},
        immovable_share=seen.mean(sample.lacks_overlap(propensity)),
        calibration=_calibration(propensity, seen.treated, seen.shares),
        losses={
            "propensity": Loss("log_loss", len(seen), loss, seen.mean(log_losses(treated_share, seen.treated))),
            "control": _outcome_loss(sample, 0),
            "treated": _outcome_loss(sample, 1),
        },
        balance=list(_balance(covariates, propensity, seen.treated, seen.shares)),
        residual_confounding=residual_confounding(sample, covariates, clustered_folds),
        logit_variance=sample.nuisances.logit_variance,
        error_covariance=sample.nuisances.error_covariance,
        covariance_doubt=sample.nuisances.covariance_doubt,
    )
