"""Per-row scores whose mean estimates a policy's value.

With propensity π, outcome regressions μ₀ and μ₁, τ = μ₁ − μ₀ and odds multiplier δ:

    D = δπ + 1 − π        d = δπ / D        w = (δA + 1 − A) / D        q = δ(A − π) / D²
    ξ = μ₀ + dτ + w(Y − μ_A) + qτ

Where the propensity's log odds err with variance s², and with covariance c with the outcome model, ξ is biased by
(d − π)(s²d(1 − d)τ + c). The first part is taken out of qτ and the second out of ξ. Doubt about c
adds to a value's variance, in proportion to the change in the treated share.

A direct policy states d itself, so q = 0 and w = Ad/π + (1 − A)(1 − d)/(1 − π), which makes ξ the AIPW score.
Arrays have shape (..., repeats, rows), so one call can score many policies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.policies import DirectPolicy, Incremental, Policy
from oddshift.estimation.sample import Sample

Estimator = Literal["one_step", "outcome_regression", "ipw"]


@dataclass(frozen=True)
class Shift:
    """What a policy does to each row: d, w and d + q."""

    probability: Floats
    weight: Floats
    share: Floats


def shifted_probability(delta: Floats, propensity: Floats) -> Floats:
    raised = delta * propensity
    return raised / (raised + (1 - propensity))


def _less_second_order_bias(share: Floats, probability: Floats, sample: Sample) -> Floats:
    if variance := sample.nuisances.logit_variance:
        share -= variance * probability * (1 - probability) * (probability - sample.nuisances.propensity)
    return share


def incremental_shift(delta: Floats, sample: Sample) -> Shift:
    treated, propensity = sample.observations.treated, sample.nuisances.propensity
    raised = delta * propensity
    inverse = 1 / (raised + (1 - propensity))
    probability, weight = raised * inverse, np.where(treated == 1, delta, 1.0) * inverse
    share = probability + delta * (treated - propensity) * inverse**2
    return Shift(probability, weight, _less_second_order_bias(share, probability, sample))


def curve_shift(deltas: Floats, sample: Sample) -> Shift:
    """`incremental_shift` for k constant multipliers, in half the passes over the (k, repeats, rows) arrays.

    With o the propensity of a row's own arm, 1/w = o + (1 − o)·δ^(1 − 2A), which is one matrix product.
    Then A − d = (2A − 1)(1 − ow), and q = w(A − d).
    """
    treated, propensity = sample.observations.treated, sample.nuisances.propensity
    own, sign = np.where(treated == 1, propensity, 1 - propensity), 2 * treated - 1
    by_row = np.array([own, (1 - treated) * propensity, treated * (1 - propensity)])
    weight = (deltas[:, None] ** [0, 1, -1] @ by_row.reshape(3, -1)).reshape(len(deltas), *propensity.shape)
    np.reciprocal(weight, out=weight)
    gap = weight * (-sign * own)
    gap += sign
    share = weight * gap
    probability = np.subtract(treated, gap, out=gap)
    share += probability
    return Shift(probability, weight, _less_second_order_bias(share, probability, sample))


def direct_shift(probability: Floats, sample: Sample, floor: float) -> Shift:
    treated = sample.observations.treated
    propensity = np.clip(sample.nuisances.propensity, *sample.overlap_range(floor))
    wanted = np.where(treated == 1, probability, 1 - probability)
    chance = np.where(treated == 1, propensity, 1 - propensity)
    weight = wanted / np.where(chance > 0, chance, np.inf)
    probability = np.broadcast_to(probability, weight.shape)
    return Shift(probability, weight, probability)


def policy_shift(policy: Policy, frame: Frame, sample: Sample, floor: float) -> Shift:
    if isinstance(policy, DirectPolicy):
        return direct_shift(policy.probability(frame, len(sample)), sample, floor)
    return incremental_shift(policy.odds_ratio(frame, len(sample)), sample)


def stacked_shift(policies: Sequence[Policy], frame: Frame, sample: Sample, floor: float) -> Shift:
    """Of shape (policies, repeats, rows)."""
    constant = {index: policy.delta for index, policy in enumerate(policies) if isinstance(policy, Incremental)}
    curve = curve_shift(np.array(list(constant.values()), dtype=float), sample)
    if len(constant) == len(policies):
        return curve
    stacked = np.empty((3, len(policies), *sample.nuisances.propensity.shape))
    stacked[:, list(constant)] = curve.probability, curve.weight, curve.share
    for index, policy in enumerate(policies):
        if index not in constant:
            shift = policy_shift(policy, frame, sample, floor)
            stacked[:, index] = shift.probability, shift.weight, shift.share
    return Shift(*stacked)


def value_scores(shift: Shift, sample: Sample, estimator: Estimator) -> Floats:
    if estimator == "ipw":
        return shift.weight * sample.weighted_outcome
    if estimator == "outcome_regression":
        return sample.nuisances.mu0 + shift.probability * sample.effect
    scores = shift.share * sample.effect
    scores += shift.weight * sample.residual
    scores += sample.nuisances.mu0
    if covariance := sample.nuisances.error_covariance:
        scores -= covariance * (shift.probability - sample.nuisances.propensity)
    return scores


def share_scores(shift: Shift, estimator: Estimator) -> Floats:
    return shift.share if estimator == "one_step" else shift.probability


def require_positivity(probability: Floats, sample: Sample) -> None:
    """Refuses a direct policy whose unfloored weights would divide by zero."""
    propensity = sample.nuisances.propensity
    tiny = 1e-100  # anything smaller overflows once its inverse is squared
    impossible = ((propensity < tiny) & (probability > 0)) | ((propensity == 1) & (probability < 1))
    if count := int(impossible.any(axis=0).sum()):
        raise InvalidInputError(
            "positivity_violated",
            f"The policy gives {count:,} rows a treatment whose propensity is 0, so their weights divide by zero. "
            "Use an incremental policy, or set propensity_floor above 0.",
            "/propensity_floor",
        )
