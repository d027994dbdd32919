"""Policies as data. An incremental policy gives each row an odds multiplier; a direct one gives a probability."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Frame, as_numbers, has_level, is_missing

# Keeps every score, and its square, far inside the range of a float.
MAX_DELTA = 1e30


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


def walk_splits(node: Leaf | Split) -> Iterator[Split]:
    if isinstance(node, Split):
        yield node
        yield from walk_splits(node.left)
        yield from walk_splits(node.right)


@dataclass(frozen=True)
class IncrementalTree:
    root: Leaf | Split

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        delta = np.empty(rows)
        for leaf, reached in walk_leaves(self.root, frame, np.ones(rows, dtype=bool)):
            delta[reached] = leaf.delta
        return delta


@dataclass(frozen=True)
class IncrementalColumn:
    column: str

    def odds_ratio(self, frame: Frame, rows: int) -> Floats:
        return np.nan_to_num(as_numbers(frame[self.column]), nan=1.0)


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


IncrementalPolicy = Incremental | IncrementalLinear | IncrementalTree | IncrementalColumn
DirectPolicy = Static | LinearRule | ProbabilityColumn
Policy = IncrementalPolicy | DirectPolicy

CURRENT_PRACTICE = Incremental(1.0)
