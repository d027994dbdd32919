"""Whether a column that is not a covariate still follows the treatment or the outcome, once the models have spoken."""

import numpy as np

from oddshift.estimation.axes import over_repeats, reference_chance
from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import moments_of
from oddshift.estimation.sample import Observations, Sample

_Z = 4
_CHECKED_CELLS = 200_000


def _follows(values: Floats, residual: Floats, seen: Observations, looks: int) -> bool:
    if np.ptp(values) == 0:
        return False
    centred = (values - values.mean()) / np.ptp(values)
    moments = moments_of((centred * residual)[None, :], seen)
    noise = (_Z + 0.25 * np.log(looks)) * np.sqrt(max(moments.covariance[0, 0], 0))
    return bool(abs(moments.mean[0]) > max(noise, 0.05 * centred.std() * residual.std()))


def _thinned(values: Floats, sample: Sample) -> tuple[Floats, Sample]:
    """`values` are by arm, or one row for all."""
    step, values = len(sample) // _CHECKED_CELLS + 1, np.atleast_2d(values)
    sample = sample[::step]
    return np.broadcast_to(values[:, ::step], (sample.observations.arms - 1, len(sample))), sample


def follows_treatment(values: Floats, sample: Sample) -> bool:
    """Whether the values move with the propensity's residuals. Those of a log are zero, so nothing does."""
    values, sample = _thinned(values, sample)
    seen = sample.observations
    residuals = over_repeats(seen.assigned - sample.nuisances.propensities)
    return any(_follows(*pair, seen, len(values)) for pair in zip(values, residuals, strict=True))


def follows_outcome(values: Floats, sample: Sample) -> bool:
    values, sample = _thinned(values, sample)
    return any(_follows(of_arm, over_repeats(sample.residual), sample.observations, len(values)) for of_arm in values)


def agrees_with_log_too_often(probabilities: Floats, seen: Observations) -> bool:
    """The weights of decisions that were made without seeing the logged action average 1 at most."""
    if seen.logged is None:
        return False
    by_arm = probabilities[:, None, :]
    moments = moments_of(seen.own(by_arm, reference_chance(by_arm)) / seen.logged, seen)
    return bool(moments.mean[0] - 1 > max(_Z * np.sqrt(max(moments.covariance[0, 0], 0)), 0.02))
