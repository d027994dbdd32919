"""Keeps figures in agreement where an estimate of a share falls outside 0 to 1 and is held there."""

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate


def held_shares(shares: Floats) -> Floats:
    """Each row of the arms' shares, with none below 0 and a sum of 1."""
    held = shares.clip(min=0)
    return np.where((shares < 0).any(axis=-1, keepdims=True), held / held.sum(axis=-1, keepdims=True), shares)


def held_difference(difference: Estimate, value: Estimate, baseline: Estimate) -> Estimate:
    """The difference of two values that lie from 0 to 1. All three come as they were estimated."""
    if 0 <= value.estimate <= 1 and 0 <= baseline.estimate <= 1:
        return difference.within(-1.0, 1.0)
    value, baseline = value.within(0.0, 1.0), baseline.within(0.0, 1.0)
    moved = difference.moved_to(value.estimate - baseline.estimate)
    if baseline.lower is None or baseline.upper is None:
        return moved
    return moved.within(-baseline.upper, 1 - baseline.lower)
