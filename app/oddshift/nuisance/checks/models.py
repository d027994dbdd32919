"""Warnings about the nuisance models of two arms, from their out-of-fold predictions."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import moments_of
from oddshift.estimation.sample import Observations, Sample
from oddshift.notices import Notice, Remedy, listed
from oddshift.nuisance.checks.diagnostics import CalibrationBin, Diagnostics
from oddshift.nuisance.checks.found_bias import carries_found_bias
from oddshift.nuisance.crossfit import MIN_OBSERVED
from oddshift.nuisance.folds import arm_units
from oddshift.nuisance.settings import Auto, Learner, Supplied
from oddshift.nuisance.study import Study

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


def _remedy(model: Learner | Supplied, field: str = "propensity_model") -> str:
    if isinstance(model, Supplied) and model.by_design:
        return "Check the stated chances against how people were assigned, and whether one arm has lost rows"
    if isinstance(model, Supplied):
        meant = "P(treated | covariates)" if field == "propensity_model" else "the mean outcome under each arm"
        return f"Check that the supplied {field} is {meant}, or set it to auto"
    if not isinstance(model, Auto):
        return f"Set {field} to auto"
    return (
        "If you know the rule or the score by which people were treated, add it as a covariate. Otherwise bring "
        "more rows, or merge rare levels and leave out covariates that cannot confound"
    )


def _propensity_warnings(model: Learner | Supplied, sample: Sample, diagnostics: Diagnostics) -> Iterator[Notice]:
    supplied, smaller_arm = isinstance(model, Supplied), min(diagnostics.treated_share, 1 - diagnostics.treated_share)
    sample = sample[:: len(sample) // _CHECKED_ROWS + 1]
    seen, propensity = sample.observations, over_repeats(sample.nuisances.propensity)
    if supplied and np.mean(np.abs(propensity - seen.treated) < 1e-3) > 0.99:
        yield Notice(
            "propensity_is_treatment",
            "The supplied propensity is the treatment itself, so no δ moves anyone. Supply P(treated | covariates).",
            Remedy("/propensity_model"),
        )
        return
    gap = _calibration_gap(diagnostics.calibration)
    by_chance = 0.8 * np.sqrt(smaller_arm * (1 - smaller_arm) * len(diagnostics.calibration) / sum(arm_units(seen)))
    # Cross-fitting leaves a flat propensity slightly at odds with the treatment, so the gap must also be of some size.
    # Chances that are stated as exact get no such allowance.
    by_design = isinstance(model, Supplied) and model.by_design
    if _miscalibration(propensity, seen) < _MISCALIBRATED_Z or (
        gap < min(0.03, 0.3 * smaller_arm) + by_chance and not by_design
    ):
        return
    is_a_column = supplied and not by_design
    if (
        is_a_column
        and _miscalibration(np.where(seen.treated == 1, propensity, 1 - propensity), seen) < _MISCALIBRATED_Z
    ):
        yield Notice(
            "propensity_is_action_probability",
            "The supplied propensity looks like the probability of the action taken. Give it as a logged "
            "propensity_model, or supply P(treated | covariates) for every row.",
            Remedy("/propensity_model/type", "logged"),
        )
        return
    yield Notice(
        "miscalibrated_propensity",
        f"The propensity is off the share actually treated by {gap:.2g} on "
        f"average, which biases the values. {_remedy(model)}.",
    )


def _overlap_warnings(study: Study, sample: Sample, diagnostics: Diagnostics) -> Iterator[Notice]:
    loss, learned = diagnostics.losses["propensity"], not isinstance(study.propensity, Supplied)
    advice = (
        "Leave out any covariate that follows from the treatment, and give clusters if whole groups were treated "
        "together. If a rule or a cut-off decided it, these data cannot show what another policy would achieve."
    )
    if learned and loss.loss == 0:
        decided = "The covariates decide the treatment, so no δ moves anyone, and no effect can be estimated."
        yield Notice("no_overlap", f"{decided} {advice}")
    elif learned and _hardly_overlaps(sample):
        decided = "The covariates all but decide the treatment, so any difference may only be the models' own error."
        by_design = "If some people were assigned at random, supply everyone's chance as propensity_model."
        yield Notice("no_overlap", f"{decided} {advice} {by_design}")
    if diagnostics.immovable_share > _IMMOVABLE:
        of_control, low = sample.floors()
        yield Notice(
            "immovable_rows",
            f"{diagnostics.immovable_share:.0%} of rows are almost never or almost always treated (propensity under "
            f"{low:.2g} or over {1 - of_control:.4g}), so only an extreme δ moves them. Do not rely on policies "
            "such as treat-all; incremental ones need no overlap.",
        )


def _hardly_overlaps(sample: Sample) -> bool:
    """Whether so few rows go against the propensity that an imperfect boundary could explain them all."""
    treated = sample.observations.treated
    missed = np.count_nonzero(np.abs(treated - over_repeats(sample.nuisances.propensity)) >= 0.5)
    return bool(missed < min(0.12 * min(treated.sum(), len(treated) - treated.sum()), 2 * np.sqrt(len(treated))))


def _confounding_warnings(study: Study, diagnostics: Diagnostics) -> Iterator[Notice]:
    if not (found := diagnostics.residual_confounding):
        return
    places = "; ".join(" with ".join(listed([name]) for name in finding.columns) for finding in found)
    fields = {"propensity_model": study.propensity, "outcome_model": study.outcome}
    remedies = [_remedy(model, field) for field, model in fields.items() if not isinstance(model, Auto)]
    allowed = "Intervals allow for that, but it may be more" if carries_found_bias(study) else "Intervals may miss"
    yield Notice(
        "residual_confounding",
        f"{places}: the models have missed structure here that biases a difference, by roughly "
        f"{abs(found[0].standard_errors):.1f} standard errors. {allowed}. "
        f"{'. '.join(remedies) or _remedy(study.propensity)}.",
    )


def _loss_warnings(study: Study, diagnostics: Diagnostics) -> Iterator[Notice]:
    arms = [diagnostics.losses[arm] for arm in ("control", "treated")]
    if isinstance(study.outcome, Supplied) and all(arm.loss < 1e-12 * arm.constant_loss for arm in arms):
        yield Notice(
            "predictions_copy_outcome",
            "The supplied predictions equal the outcome itself, so the values are not to be believed. Supply "
            "predictions made from the covariates alone, out of fold.",
            Remedy("/outcome_model"),
        )
    # `auto` makes its outcome model noisy on purpose, and that noise is in the standard error.
    of_outcome = 2 if isinstance(study.outcome, Auto) else 1.1
    limits = {"propensity": 1.1, "control": of_outcome, "treated": of_outcome}
    worse = [name for name, loss in diagnostics.losses.items() if loss.loss > limits[name] * loss.constant_loss > 0]
    if worse := [name for name in worse if diagnostics.losses[name].rows >= 30]:
        remedy = _remedy(study.propensity) if "propensity" in worse else _remedy(study.outcome, "outcome_model")
        yield Notice(
            "model_worse_than_constant",
            f"The {' and '.join(worse)} predictions are worse, out of fold, than a constant. {remedy}.",
        )


def _balance_noise(sample: Sample, clustered: bool) -> float:
    """The standard error of a balance after weighting, for a covariate that is constant within any clusters."""
    seen = sample.observations
    weights, variance = seen.shares * np.abs(seen.treated - over_repeats(sample.nuisances.propensity)), 0.0
    for arm in (0, 1):
        in_arm = weights * (seen.treated == arm)
        by_unit = in_arm if seen.clusters is None or not clustered else np.bincount(seen.clusters, in_arm)
        variance += float(by_unit @ by_unit) / max(float(by_unit.sum()) ** 2, 1e-300)
    return float(np.sqrt(variance))


def model_warnings(study: Study, sample: Sample, diagnostics: Diagnostics, looks: int = 1) -> Iterator[Notice]:
    """`looks` is how many comparisons of two arms the fit gets."""
    yield from _propensity_warnings(study.propensity, sample, diagnostics)
    yield from _overlap_warnings(study, sample, diagnostics)
    yield from _confounding_warnings(study, diagnostics)
    yield from _loss_warnings(study, diagnostics)
    noise = (3.5 + 0.3 * np.log(looks)) * _balance_noise(sample, clustered=not study.fixed_effects)
    if names := [b.column for b in diagnostics.balance if abs(b.after or 0) > max(_IMBALANCE, noise)]:
        yield Notice(
            "imbalance",
            f"{listed(list(dict.fromkeys(names)))}: the arms still differ after weighting, so some confounding may "
            f"remain. Check whether the column follows from the treatment. {_remedy(study.propensity)}.",
        )


def missing_outcome_warnings(sample: Sample) -> Iterator[Notice]:
    observed = sample.nuisances.observed
    if observed is not None and (share := float(np.mean(observed <= 2.5 * MIN_OBSERVED))) > 0.01:
        yield Notice(
            "outcome_rarely_observed",
            f"{share:.0%} of rows are of a kind whose outcome is almost never recorded, so their part of each value "
            "is extrapolated. Consider leaving such rows out of the study.",
        )


def thin_level_warnings(sample: Sample) -> Iterator[Notice]:
    error = sample.nuisances.error
    if error and error.thin_columns:
        yield Notice(
            "rare_levels",
            f"{listed(error.thin_columns)}: its levels affect who is treated, and many are too rare to learn. "
            "Estimates are corrected for that, assuming that levels seen once are like those seen a few times. Scoring "
            "cannot know a rare level's effect, so it will move more people than an evaluation says. If you can, also "
            "give a coarser column, such as the code's chapter.",
        )
