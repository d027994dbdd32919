"""What is asked of rows beside their scores, in forms that add up from one block of rows to the next."""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from oddshift.estimation.columns import Floats

T = TypeVar("T")

# More than any rule about few values needs to tell apart.
_KEPT_VALUES = 64


def added(first: T, second: T) -> T:
    """The sums of two blocks of rows as one. It may use up both.

    Dictionaries are added by key, and lists and plain dataclasses part by part. None stands for no rows.
    """
    one: Any = first
    other: Any = second
    if one is None or other is None:
        return second if one is None else first
    if isinstance(one, dict):
        one = {key: added(one.get(key), other.get(key)) for key in one | other}
    elif isinstance(one, list):
        one = [added(*pair) for pair in zip(one, other, strict=True)]
    elif is_dataclass(one) and not isinstance(one, type) and not hasattr(one, "__add__"):
        names = [field.name for field in fields(one)]
        one = replace(one, **{name: added(getattr(one, name), getattr(other, name)) for name in names})
    else:
        one += other
    return one


@dataclass(frozen=True)
class OutcomeTally:
    """Of `rows`, those that are `known` have this `mean`, and this sum of `squares` about it."""

    rows: int
    known: int
    mean: float
    squares: float
    is_share: bool

    @classmethod
    def of(cls, outcome: Floats, is_share: bool) -> "OutcomeTally":
        is_blank = np.isnan(outcome)
        known = outcome[~is_blank] if is_blank.any() else outcome
        if not len(known):
            return cls(len(outcome), 0, 0.0, 0.0, is_share)
        return cls(len(outcome), len(known), float(known.mean()), float(known.var()) * len(known), is_share)

    def __add__(self, other: "OutcomeTally") -> "OutcomeTally":
        known, gap = self.known + other.known, other.mean - self.mean
        share = other.known / (known or 1)
        squares = self.squares + other.squares + gap**2 * self.known * share
        is_share = self.is_share and other.is_share
        return OutcomeTally(self.rows + other.rows, known, self.mean + gap * share, squares, is_share)

    @property
    def spread(self) -> float:
        return float(np.sqrt(self.squares / (self.known or 1)))


@dataclass(frozen=True)
class FewValues:
    """The lowest of some `people`'s distinct values, with how many have each. Where they are few, these are all."""

    values: np.ndarray
    counts: Floats
    people: float

    @classmethod
    def of(cls, values: np.ndarray, people: Floats | None = None) -> "FewValues":
        """`people` are how many each value stands for."""
        if people is None:
            distinct, counts = np.unique(values, return_counts=True)
        else:
            distinct, place = np.unique(values, return_inverse=True)
            counts = np.bincount(place, people)
        return cls(distinct[:_KEPT_VALUES], counts[:_KEPT_VALUES] * 1.0, float(counts.sum()))

    def __add__(self, other: "FewValues") -> "FewValues":
        both = FewValues.of(np.append(self.values, other.values), np.append(self.counts, other.counts))
        return replace(both, people=self.people + other.people)

    @property
    def unusual(self) -> float:
        """How many differ from the commonest value. It is exact where that is under 64."""
        return self.people - float(self.counts.max(initial=0))
