"""Warnings about the nuisance models, from their out-of-fold predictions."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import moments_of
from oddshift.estimation.sample import NO_OVERLAP, Observations, Sample, over_repeats
from oddshift.notices import Notice, listed
from oddshift.nuisance.checks.diagnostics import CalibrationBin, Diagnostics
from oddshift.nuisance.crossfit import MIN_OBSERVED

_IMMOVABLE = 0.02
_IMBALANCE = 0.1
_MISCALIBRATED_Z = 4
_CHECKED_ROWS = 200_000


def _miscalibration(propensity: Floats, observations: Observations) -> float:
    """The larger z-score of two checks: is the propensity right on average, and is its spread right?"""
    errors = observations.treated - propensity
    moments = moments_of(np.array([errors, errors * (propensity - propensity.mean())]), observations)
    return float(np.max(np.abs(moments.mean) / np.sqrt(np.maximum(np.diag(moments.covariance), 1e-18))))


def _calibration_gap(bins: list[CalibrationBin]) -> float:
    return sum(b.rows * abs(b.predicted - b.observed) for b in bins) / sum(b.rows for b in bins)


def _propensity_warnings(sample: Sample, diagnostics: Diagnostics, supplied: bool) -> Iterator[Notice]:
    sample = sample[:: len(sample) // _CHECKED_ROWS + 1]
    seen, propensity = sample.observations, over_repeats(sample.nuisances.propensity)
    if supplied and np.mean(np.abs(propensity - seen.treated) < 1e-3) > 0.99:
        yield Notice(
            "propensity_is_treatment",
            "The supplied propensity is the treatment itself, so no δ moves anyone. Supply P(treated | covariates).",
        )
        return
    # Cross-fitting leaves a flat propensity slightly at odds with the treatment, so the gap must also be of some size.
    if _miscalibration(propensity, seen) < _MISCALIBRATED_Z or _calibration_gap(diagnostics.calibration) < 0.03:
        return
    if supplied and _miscalibration(np.where(seen.treated == 1, propensity, 1 - propensity), seen) < _MISCALIBRATED_Z:
        yield Notice(
            "propensity_is_action_probability",
            "The supplied propensity looks like the probability of the action taken. Supply P(treated | covariates) "
            "for every row: for the controls, one minus the present column.",
        )
        return
    remedy = "Check that it is P(treated | covariates)" if supplied else "Try another propensity_model, such as auto"
    yield Notice(
        "miscalibrated_propensity",
        f"The propensity is off the share actually treated by {_calibration_gap(diagnostics.calibration):.2f} on "
        f"average, which biases the values. {remedy}.",
    )


def model_warnings(
    sample: Sample, diagnostics: Diagnostics, supplied_propensity: bool, supplied_outcome: bool
) -> Iterator[Notice]:
    yield from _propensity_warnings(sample, diagnostics, supplied_propensity)
    if diagnostics.immovable_share > _IMMOVABLE:
        yield Notice(
            "immovable_rows",
            f"{diagnostics.immovable_share:.0%} of rows are almost never or almost always treated (propensity within "
            f"{NO_OVERLAP} of 0 or 1), so no δ moves them. Incremental values hold; do not rely on policies such as "
            "treat-all.",
        )
    arms = [diagnostics.losses[arm] for arm in ("control", "treated")]
    if supplied_outcome and all(arm.loss < 1e-12 * arm.constant_loss for arm in arms):
        yield Notice(
            "predictions_copy_outcome",
            "The supplied predictions equal the outcome itself, so the values are not to be believed. Supply "
            "predictions made from the covariates alone, out of fold.",
        )
    worse = [name for name, loss in diagnostics.losses.items() if loss.loss > 1.1 * loss.constant_loss > 0]
    if worse := [name for name in worse if diagnostics.losses[name].rows >= 30]:
        yield Notice(
            "model_worse_than_constant",
            f"The {' and '.join(worse)} predictions are worse, out of fold, than a constant. Try a simpler model.",
        )
    noise = 3.5 * np.sqrt(sum(1 / arm.rows for arm in diagnostics.overlap.values()))
    if names := [b.column for b in diagnostics.balance if abs(b.after or 0) > max(_IMBALANCE, noise)]:
        yield Notice(
            "imbalance",
            f"{listed(list(dict.fromkeys(names)))}: the arms still differ after weighting, so some confounding may "
            "remain. Try another propensity_model, or check whether the column follows from the treatment.",
        )
    observed = sample.nuisances.observed
    if observed is not None and (share := float(np.mean(observed <= 2.5 * MIN_OBSERVED))) > 0.01:
        yield Notice(
            "outcome_rarely_observed",
            f"{share:.0%} of rows are of a kind whose outcome is almost never recorded, so their part of each value "
            "is extrapolated. Consider leaving such rows out of the study.",
        )


def knows_more_than_covariates(values: Floats, sample: Sample) -> bool:
    """Whether a column still follows the treatment or the outcome once the models have had their say."""
    step = len(sample) // _CHECKED_ROWS + 1
    values, sample = values[::step], sample[::step]
    if np.ptp(values) == 0:
        return False
    centred = (values - values.mean()) / np.ptp(values)
    for residual in (sample.observations.treated - sample.nuisances.propensity, sample.residual):
        residual = over_repeats(residual)
        moments = moments_of((centred * residual)[None, :], sample.observations)
        noise = _MISCALIBRATED_Z * np.sqrt(max(moments.covariance[0, 0], 0))
        if abs(moments.mean[0]) > max(noise, 0.05 * centred.std() * residual.std()):
            return True
    return False
