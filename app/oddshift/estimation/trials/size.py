"""How many people a trial needs, judged from the study that its policy was learned on."""

import math

import numpy as np
from scipy.special import ndtri

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift
from oddshift.estimation.sample import Sample
from oddshift.estimation.trials.delivered import LEAST_IN_A_GROUP, score_variance


def _mean_square(errors: Floats, shift: Shift, sample: Sample) -> float:
    """Among people under this policy."""
    weights = sample.observations.shares * over_repeats(shift.weight * sample.presence)
    return float(np.average(np.nan_to_num(errors) ** 2, weights=weights if weights.any() else None))


def audit_variance(sample: Sample, policy: Shift, baseline: Shift, holdout: float) -> float:
    """That of one person's score in an audit, were the people like the study's."""
    seen, means = sample.observations, over_repeats(np.array(sample.nuisances.means))
    held_out = (over_repeats(with_reference(baseline.probabilities)) @ seen.shares) @ means
    of_policy = _mean_square(seen.outcome - over_repeats(sample.fitted), policy, sample)
    modelled = (over_repeats(with_reference(policy.probabilities)) * (means - held_out) ** 2).sum(axis=0)
    return score_variance(of_policy, _mean_square(seen.outcome - held_out, baseline, sample), holdout) + seen.mean(
        modelled
    )


def people_needed(gain: float, variance: float, multiple: float, power: float, holdout: float) -> int:
    """For an interval of `multiple` standard errors to exclude zero, and for the smaller group to have one at all."""
    least = 2 * LEAST_IN_A_GROUP / min(holdout, 1 - holdout)
    return math.ceil(max(variance * ((multiple + ndtri(power)) / gain) ** 2, least))
