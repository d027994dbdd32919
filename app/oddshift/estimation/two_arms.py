"""Faster forms of the scores, which hold for two arms alone."""

from collections.abc import Sequence

import numpy as np

from oddshift.estimation.axes import for_each_arm
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.influence import Shift, less_second_order_bias, policy_shift
from oddshift.estimation.observations import Observations
from oddshift.estimation.policies import Incremental, Policy
from oddshift.estimation.sample import Sample


def sums_as_products(seen: Observations) -> bool:
    """Whether the sums of scores and of their squares are matrix products: two arms, and a person in each row."""
    return seen.arms == 2 and seen.clusters is None and seen.counts is None


def is_a_curve(policies: Sequence[Policy], sample: Sample) -> bool:
    """Whether `curve_shift` can score these policies: constant multipliers of two arms, among everyone."""
    is_plain = sample.observations.arms == 2 and sample.members is None
    return is_plain and all(isinstance(policy, Incremental) for policy in policies)


def curve_shift(deltas: Floats, sample: Sample) -> Shift:
    """`incremental_shift` for two arms and k constant multipliers, in half the passes over the arrays.

    With o the propensity of a row's own arm, 1/w = o + (1 − o)·δ^(1 − 2A), which is one matrix product.
    Then A − d = (2A − 1)(1 − ow).
    """
    treated, propensity = sample.observations.treated, sample.nuisances.propensity
    own, sign = np.where(treated == 1, propensity, 1 - propensity), 2 * treated - 1
    by_row = np.array([own, (1 - treated) * propensity, treated * (1 - propensity)])
    weight = (deltas[:, None] ** [0, 1, -1] @ by_row.reshape(3, -1)).reshape(len(deltas), *propensity.shape)
    np.reciprocal(weight, out=weight)
    gap = weight * (-sign * own)
    gap += sign
    share = weight * gap
    probabilities = for_each_arm(np.subtract(treated, gap, out=gap))
    shares = for_each_arm(share)
    shares += probabilities
    return Shift(probabilities, weight, less_second_order_bias(shares, probabilities, sample))


def stacked_shift(policies: Sequence[Policy], frame: Frame, sample: Sample, floor: float) -> Shift:
    """The shifts of several policies, along a first axis. Those that form a curve are computed together."""
    constant = {i: p.delta for i, p in enumerate(policies) if isinstance(p, Incremental) and is_a_curve([p], sample)}
    curve = curve_shift(np.array(list(constant.values()), dtype=float), sample) if constant else None
    if curve and len(constant) == len(policies):
        return curve
    by_arm, by_row = (len(policies), *sample.nuisances.propensities.shape), (len(policies), *sample.nuisances.mu0.shape)
    stacked = Shift(np.empty(by_arm), np.empty(by_row), np.empty(by_arm))

    def place(index: int | list[int], shift: Shift) -> None:
        for whole, part in zip(stacked.parts, shift.parts, strict=True):
            whole[index] = part

    if curve:
        place(list(constant), curve)
    for index, policy in enumerate(policies):
        if index not in constant:
            place(index, policy_shift(policy, frame, sample, floor))
    return stacked
