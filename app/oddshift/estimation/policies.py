"""Policies as data. An incremental policy gives each row an odds multiplier; a direct one gives a probability.

Either has the shape (rows,), or (arms, rows) for the arms beyond the reference. One multiplier serves all of those.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from oddshift.estimation.axes import lone_or_joined
from oddshift.estimation.columns import (
    Bools,
    Floats,
    Frame,
    Ints,
    as_categories,
    as_numbers,
    has_level,
    is_missing,
    match_level,
)

# Keeps every score, and its square, far inside the range of a float.
MAX_DELTA = 1e30
# Over time, a policy may also read the last treatment, and the period from 1.
PREVIOUS, PERIOD = "@previous", "@period"


def split_term(term: str, columns: Collection[str]) -> tuple[str, str | None]:
    """Reads a coefficient's key as (column, level). A column's whole name wins, then the longest prefix."""
    if term not in columns:
        for position in range(len(term) - 1, -1, -1):
            if term[position] == "=" and term[:position] in columns:
                return term[:position], term[position + 1 :]
    return term, None


@dataclass(frozen=True)
class _LinearScore:
    intercept: float
    coefficients: Mapping[str, float]
    impute: Mapping[str, float] = field(default_factory=dict)

    def score(self, frame: Frame, rows: int) -> Floats:
        """Zero where a number is missing and `impute` has no value for it."""
        total = np.full(rows, float(self.intercept))
        for term, coefficient in self.coefficients.items():
            name, level = split_term(term, frame)
            if level is not None:
                total += coefficient * has_level(frame[name], [level])
            elif coefficient != 0:
                values = as_numbers(frame[name])
                total += coefficient * np.where(np.isnan(values), self.impute.get(name, np.nan), values)
        return np.nan_to_num(total)


@dataclass(frozen=True)
class Incremental:
    delta: float

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return np.full(rows, float(self.delta))


@dataclass(frozen=True)
class IncrementalLinear(_LinearScore):
    max_odds_ratio: float | None = None

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        most = self.max_odds_ratio or MAX_DELTA
        bound = np.log(most) + 1  # spares exp an overflow; the clip that counts is the exact one below
        return np.clip(np.exp(np.clip(self.score(frame, rows), -bound, bound)), 1 / most, most)


@dataclass(frozen=True)
class Leaf:
    delta: float


@dataclass(frozen=True)
class Split:
    """A row goes left where its value is at most `threshold`, or is one of `levels`."""

    column: str
    left: "Leaf | Split"
    right: "Leaf | Split"
    threshold: float | None = None
    levels: tuple[str, ...] | None = None
    missing: Literal["left", "right"] = "right"

    def goes_left(self, frame: Frame) -> Bools:
        column = frame[self.column]
        left = has_level(column, self.levels or ()) if self.threshold is None else as_numbers(column) <= self.threshold
        return left | is_missing(column) if self.missing == "left" else left


def walk_leaves(node: Leaf | Split, frame: Frame, reached: Bools) -> Iterator[tuple[Leaf, Bools]]:
    """Each leaf, left to right, with the rows that reach it."""
    if isinstance(node, Leaf):
        yield node, reached
        return
    left = node.goes_left(frame)
    yield from walk_leaves(node.left, frame, reached & left)
    yield from walk_leaves(node.right, frame, reached & ~left)


def leaves_of(node: Leaf | Split) -> list[Leaf]:
    return [node] if isinstance(node, Leaf) else leaves_of(node.left) + leaves_of(node.right)


def walk_splits(node: Leaf | Split) -> Iterator[Split]:
    if isinstance(node, Split):
        yield node
        yield from walk_splits(node.left)
        yield from walk_splits(node.right)


def leaf_values(root: Leaf | Split, frame: Frame, rows: int) -> Floats:
    """The number in the leaf that each row reaches."""
    values = np.empty(rows)
    for leaf, reached in walk_leaves(root, frame, np.ones(rows, dtype=bool)):
        values[reached] = leaf.delta
    return values


@dataclass(frozen=True)
class IncrementalTree:
    root: Leaf | Split

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return leaf_values(self.root, frame, rows)


@dataclass(frozen=True)
class RuleTree:
    """Each leaf holds the number of one of the `arms`, in place of a multiplier."""

    root: Leaf | Split
    arms: int

    def probability(self, frame: Frame, rows: int) -> Floats:
        return (leaf_values(self.root, frame, rows) == np.arange(1, self.arms)[:, None]).astype(float)


@dataclass(frozen=True)
class IncrementalColumn:
    column: str

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return np.nan_to_num(as_numbers(frame[self.column]), nan=1.0)


@dataclass(frozen=True)
class IncrementalByPeriod:
    deltas: Sequence[float]

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return np.array(self.deltas, dtype=float)[as_numbers(frame[PERIOD]).astype(int) - 1]


@dataclass(frozen=True)
class Static:
    treat: bool

    def probability(self, frame: Frame, rows: int) -> Floats:
        return np.full(rows, float(self.treat))


@dataclass(frozen=True)
class LinearRule(_LinearScore):
    def probability(self, frame: Frame, rows: int) -> Floats:
        return (self.score(frame, rows) > 0).astype(float)


@dataclass(frozen=True)
class ProbabilityColumn:
    column: str

    def probability(self, frame: Frame, rows: int) -> Floats:
        return as_numbers(frame[self.column])


OneMultiplier = Incremental | IncrementalLinear | IncrementalTree | IncrementalColumn


@dataclass(frozen=True)
class IncrementalArms:
    """A multiplier for each arm but the reference."""

    arms: tuple[OneMultiplier, ...]

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return np.array([policy.odds_ratio(frame, rows) for policy in self.arms])


@dataclass(frozen=True)
class FixedChances:
    """Everyone has the same chance of each arm but the reference, which gets the rest."""

    chances: tuple[float, ...]

    @classmethod
    def of_arm(cls, arm: int, arms: int) -> "FixedChances":
        """Everyone gets this one of the arms."""
        return cls(tuple(float(other == arm) for other in range(1, arms)))

    def probability(self, frame: Frame, rows: int) -> Floats:
        return np.broadcast_to(np.array(self.chances)[:, None], (len(self.chances), rows))


@dataclass(frozen=True)
class ArmColumn:
    """`spellings` gives the number of the arm that each level means, and `arms` how many there are."""

    column: str
    spellings: Mapping[str, int]
    arms: int

    def chosen(self, frame: Frame) -> Ints:
        """-1 where a row names no arm."""
        column, known = as_categories(frame[self.column]), list(self.spellings)
        meant = [self.spellings.get(match_level(level, known) or "", -1) for level in column.levels]
        return np.array([*meant, -1])[column.codes]

    def probability(self, frame: Frame, rows: int) -> Floats:
        return (self.chosen(frame) == np.arange(1, self.arms)[:, None]).astype(float)


@dataclass(frozen=True)
class ProbabilityColumns:
    """A column, or None, for every arm. A reference without one gets the rest, and any other arm nothing."""

    columns: tuple[str | None, ...]

    def stated(self, frame: Frame, rows: int) -> Floats:
        """Every arm's, before rounding is scaled away."""
        chances = np.array([np.zeros(rows) if name is None else as_numbers(frame[name]) for name in self.columns])
        if self.columns[0] is None:
            chances[0] = np.maximum(1 - chances.sum(axis=0), 0)
        return chances

    def probability(self, frame: Frame, rows: int) -> Floats:
        chances = self.stated(frame, rows)
        return chances[1:] / chances.sum(axis=0)


@dataclass(frozen=True)
class AsScored:
    """The chances that another policy was scored with. They are put in the frame beforehand, under these `keys`."""

    policy_id: str
    arms: int

    @property
    def keys(self) -> list[str]:
        return [f"@{self.policy_id} {arm}" for arm in range(1, self.arms)]

    def probability(self, frame: Frame, rows: int) -> Floats:
        return np.array([as_numbers(frame[key]) for key in self.keys])


IncrementalPolicy = OneMultiplier | IncrementalArms | IncrementalByPeriod
DirectPolicy = (
    Static | LinearRule | RuleTree | AsScored | ProbabilityColumn | FixedChances | ArmColumn | ProbabilityColumns
)
Policy = IncrementalPolicy | DirectPolicy


def of_arms(policies: Sequence[OneMultiplier]) -> IncrementalPolicy:
    """The policy with these multipliers for the arms beyond the reference."""
    return lone_or_joined(policies, IncrementalArms)


def parts_of(policy: Policy) -> tuple[Policy, ...]:
    return policy.arms if isinstance(policy, IncrementalArms) else (policy,)


CURRENT_PRACTICE = Incremental(1.0)
