"""Widens the intervals by any bias that the check for residual confounding has found."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.sample import ModelError, Sample
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.checks.confounding import Confounding
from oddshift.nuisance.model_error import contrast_bias, contrast_error, slopes
from oddshift.nuisance.settings import Supplied
from oddshift.nuisance.study import Study


def carries_found_bias(study: Study) -> bool:
    """An estimate from a supplied propensity stays the textbook one, so that its owner can reproduce it."""
    return study.corrects_bias and not isinstance(study.propensity, Supplied)


def _uncorrected(view: Sample, found: Confounding, variance: float, covariance: float) -> float:
    """The covariance of errors that would cause the part of this bias which is not already taken out."""
    bias = found.standard_errors * contrast_error(view)
    taken_out = np.clip(sum(contrast_bias(view, variance, covariance)), min(bias, 0), max(bias, 0))
    return float(abs(bias - taken_out) / (view.observations.mean(slopes(view)) or np.inf))


def with_found_bias(study: Study, sample: Sample, by_arm: Mapping[int, Sequence[Confounding]]) -> ModelError | None:
    """The models' error, with more doubt for each arm that has findings. Each arm's worst finding comes first.

    The check sees only a part of the bias, and picks the part that looks largest. So its size is too rough to subtract.
    """
    error, arms = sample.nuisances.error, sample.observations.arms
    if not carries_found_bias(study) or not any(by_arm.values()):
        return error
    none = np.zeros(arms)
    error, doubt = error or arm_models(arms).model_error(none, none, none), np.zeros(arms)
    for arm, view in arm_models(arms).comparisons(sample):
        if by_arm[arm]:
            doubt[arm] = _uncorrected(view, by_arm[arm][0], error.logit_variance[arm], error.covariance[arm])
    further = arm_models(arms).model_error(none, none, doubt).doubt
    return replace(error, doubt=tuple(np.hypot(error.doubt, further).tolist()))
