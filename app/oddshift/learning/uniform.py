"""The worth of targeting: a policy against the one multiplier for all that gives each arm the same share.

The multiplier is matched on the modelled shares. What the true shares then still differ by is priced at λ, the gain
from the next person whom the multiplier would move, so the score is Δξ − λ·Δs and allows for the matching.
"""

import numpy as np
from scipy.optimize import minimize

from oddshift.estimation.axes import over_arms, over_repeats
from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import Shift, arms_shift, response, value_scores
from oddshift.estimation.sample import Sample

_MOST_LOG_DELTA = 30.0
# A rule may treat people whom no multiplier can move. Past this gap in a share, there is nothing to compare it with.
_UNMATCHED = 0.005
_SAME_CHANCE = 1e-4


def _means(by_arm: Floats, sample: Sample) -> Floats:
    return over_repeats(by_arm) @ sample.observations.shares


def matching_deltas(shares: Floats, sample: Sample) -> Floats:
    """By arm. They minimise mean log D − shares · log δ, which is convex."""
    propensities = sample.nuisances.propensities

    def objective(log_deltas: Floats) -> tuple[float, Floats]:
        raised = np.exp(log_deltas)[:, None, None] * propensities
        total = over_arms(raised) + sample.reference_propensity
        return float(_means(np.log(total), sample) - shares @ log_deltas), _means(raised / total, sample) - shares

    bounds, options = [(-_MOST_LOG_DELTA, _MOST_LOG_DELTA)] * len(shares), {"ftol": 1e-15, "gtol": 1e-9}
    return np.asarray(np.exp(minimize(objective, 0 * shares, jac=True, bounds=bounds, options=options).x))


def targeting_scores(shift: Shift, sample: Sample) -> Floats | None:
    shares = _means(shift.probabilities, sample)
    uniform = arms_shift(matching_deltas(shares, sample)[:, None, None], sample)
    if np.abs(_means(uniform.probabilities, sample) - shares).max() > _UNMATCHED:
        return None
    if np.abs(uniform.probabilities - shift.probabilities).max() < _SAME_CHANCE:
        return np.zeros(len(sample))
    chances = over_repeats(uniform.probabilities)
    weighted = chances * sample.observations.shares
    slopes = np.diag(weighted.sum(axis=1)) - weighted @ chances.T
    prices = np.linalg.lstsq(slopes, _means(response(uniform.probabilities, sample.effects), sample), rcond=1e-9)[0]
    gains = value_scores(shift, sample, "one_step") - value_scores(uniform, sample, "one_step")
    return over_repeats(gains) - prices @ over_repeats(shift.shares - uniform.shares)
