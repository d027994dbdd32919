"""The axes of per-row arrays.

Arm 0 is the reference, and "treated" means on any other. Whatever is given by arm has the shape (..., arms, repeats,
rows) and leaves the reference out, so two arms cost no more than one array. Code that uses these functions is the same
for any number of arms.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from oddshift.estimation.columns import Floats, Ints

T = TypeVar("T")
Joined = TypeVar("Joined")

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
    """Puts the reference's chance before the other arms'."""
    return np.concatenate([for_each_arm(reference_chance(chances)), chances], axis=-3)


def with_arm_axis(values: Floats) -> Floats:
    """Gives (arms, repeats, rows). For two arms, callers may leave that axis out, and pass (repeats, rows)."""
    return values if values.ndim == 3 else values[None]


def without_lone_arm(by_arm: Floats) -> Floats:
    """Drops the first axis if it holds one treated arm."""
    return by_arm[0] if len(by_arm) == 1 else by_arm


def lone_or_joined(by_arm: Sequence[T], join: Callable[[tuple[T, ...]], Joined]) -> T | Joined:
    """The same for objects: a lone treated arm's own, or one that joins those of several."""
    return by_arm[0] if len(by_arm) == 1 else join(tuple(by_arm))


def indicators(taken: Ints, arms: int) -> Floats:
    """1{A = a}, by arm, from each row's arm."""
    return (taken == np.arange(1, arms)[:, None, None]).astype(float)


def at_arm_taken(by_arm: Floats, taken: Ints) -> Floats:
    """Each row's entry for its own arm. That of a row on the reference means nothing."""
    if by_arm.shape[-3] > 1:
        places = np.maximum(taken - 1, 0).astype(np.intp).reshape(*[1] * (by_arm.ndim - 1), -1)
        by_arm = np.take_along_axis(np.broadcast_to(by_arm, (*by_arm.shape[:-1], len(taken))), places, axis=-3)
    return by_arm[..., 0, :, :]


def separate_arms(treated_arms: int) -> slice:
    """Along the arm axis, the arms whose figures differ from those of any treatment. A lone treated arm's do not."""
    return slice(0 if treated_arms == 1 else treated_arms)


def of_each_treated_arm(of_any_treatment: Floats, of_separate_arms: Floats) -> Floats:
    """Of shape (..., arms), from figures of the shapes (...) and (..., `separate_arms`)."""
    return of_separate_arms if of_separate_arms.size else of_any_treatment[..., None]
