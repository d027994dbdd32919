"""The axes of per-row arrays.

Arm 0 is the reference, and "treated" means on any other. Whatever is given by arm has the shape (..., arms, repeats,
rows) and leaves the reference out, so two arms cost no more than one array.
"""

import numpy as np

from oddshift.estimation.columns import Floats

# What subtracting several chances from 1 can leave where the answer is 0.
_ROUNDING = 1e-14


def over_repeats(values: Floats) -> Floats:
    """Averages (..., repeats, rows) over the repeats."""
    return values[..., 0, :] if values.shape[-2] == 1 else values.mean(axis=-2)


def over_arms(values: Floats) -> Floats:
    """Sums (..., arms, repeats, rows) over the arms."""
    return values[..., 0, :, :] if values.shape[-3] == 1 else values.sum(axis=-3)


def for_each_arm(values: Floats) -> Floats:
    """Gives (..., repeats, rows) an axis along which it broadcasts over the arms."""
    return values[..., None, :, :]


def reference_chance(chances: Floats) -> Floats:
    """What the other arms' chances leave to the reference."""
    rest = 1 - over_arms(chances)
    return rest if chances.shape[-3] == 1 else np.where(rest > _ROUNDING, rest, 0.0)


def with_reference(chances: Floats) -> Floats:
    return np.concatenate([for_each_arm(reference_chance(chances)), chances], axis=-3)
