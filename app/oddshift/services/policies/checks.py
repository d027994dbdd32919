"""The checks of a policy against the columns that it reads."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation import policies
from oddshift.estimation.columns import (
    Bools,
    Categories,
    Floats,
    Frame,
    as_categories,
    as_numbers,
    has_level,
    is_missing,
    match_level,
)
from oddshift.estimation.policies import MAX_DELTA, Policy, parts_of, split_term, walk_splits
from oddshift.notices import Notice, listed, quoted
from oddshift.schemas.datasets import DatasetColumn
from oddshift.services.datasets.table import unknown_column
from oddshift.services.fits.propensities import rounding_allowed

_FROM_COLUMNS = (
    policies.IncrementalColumn,
    policies.ProbabilityColumn,
    policies.ArmColumn,
    policies.ProbabilityColumns,
)


@dataclass(frozen=True)
class Use:
    """One place where a policy reads a column: as a number, or for the given levels."""

    column: str
    levels: tuple[str, ...] | None = None
    names_arms: bool = False


def column_uses(policy: Policy, columns: Collection[str]) -> list[Use]:
    match policy:
        case policies.IncrementalLinear() | policies.LinearRule():
            terms = (split_term(term, columns) for term in policy.coefficients)
            return [Use(name, None if level is None else (level,)) for name, level in terms]
        case policies.IncrementalTree() | policies.RuleTree():
            return [Use(split.column, split.levels) for split in walk_splits(policy.root)]
        case policies.IncrementalColumn() | policies.ProbabilityColumn():
            return [Use(policy.column)]
        case policies.IncrementalArms():
            return [use for part in policy.arms for use in column_uses(part, columns)]
        case policies.ArmColumn():
            return [Use(policy.column, (), names_arms=True)]
        case policies.ProbabilityColumns():
            return [Use(name) for name in policy.columns if name is not None]
    return []


def decision_columns(policy: Policy) -> list[str]:
    """Those that hold another system's decisions."""
    return [use.column for part in parts_of(policy) if isinstance(part, _FROM_COLUMNS) for use in column_uses(part, ())]


def deciding_columns(policy: Policy, columns: Collection[str]) -> list[str]:
    """Those from which the policy's own rule decides."""
    rules = (part for part in parts_of(policy) if not isinstance(part, _FROM_COLUMNS))
    return [use.column for rule in rules for use in column_uses(rule, columns)]


def check_columns(uses: list[Use], columns: Mapping[str, DatasetColumn], pointer: str | None) -> None:
    for use in uses:
        if use.column not in columns:
            raise unknown_column(use.column, columns, "the dataset", pointer)
        described = columns[use.column]
        if use.levels is None and described.type == "category":
            raise InvalidInputError(
                "not_numeric",
                f"The policy reads '{use.column}' as a number, but it has the levels {listed(described.levels or [])}. "
                f"Write the coefficient as '{use.column}=LEVEL', or split on levels.",
                pointer,
            )


def _refuse(subject: str, wanted: str, bad: Bools, values: Floats | Categories, pointer: str | None) -> None:
    if not bad.any():
        return
    first = values[bad][:1]
    shown = (
        quoted(first.levels[first.codes[0]])
        if isinstance(first, Categories) and first.levels
        else f"{as_numbers(first)[0]:g}"
    )
    raise InvalidInputError(
        "invalid_policy_column",
        f"{subject} must hold {wanted} in every row, and {int(bad.sum()):,} do not: "
        f"the first is {'missing' if is_missing(first)[0] else shown}.",
        pointer,
    )


def check_values(policy: Policy, frame: Frame, pointer: str | None) -> None:
    match policy:
        case policies.IncrementalArms():
            for part in policy.arms:
                check_values(part, frame, pointer)
        case policies.IncrementalColumn(column=name):
            values = as_numbers(frame[name])
            bad = (values < 1 / MAX_DELTA) | (values > MAX_DELTA)
            _refuse(f"Column '{name}'", "an odds multiplier from 1e-30 to 1e30", bad, values, pointer)
        case policies.ProbabilityColumn(column=name):
            values = as_numbers(frame[name])
            _refuse(f"Column '{name}'", "a probability from 0 to 1", ~((values >= 0) & (values <= 1)), values, pointer)
        case policies.ArmColumn(column=name):
            wanted = f"one of the arms {listed(policy.spellings)}"
            _refuse(f"Column '{name}'", wanted, policy.chosen(frame) < 0, as_categories(frame[name]), pointer)
        case policies.ProbabilityColumns():
            for name in (names := decision_columns(policy)):
                check_values(policies.ProbabilityColumn(name), frame, pointer)
            total = policy.stated(frame, len(frame[names[0]])).sum(axis=0)
            bad = np.abs(total - 1) > rounding_allowed(len(names))
            _refuse(f"The columns {listed(names)}", "probabilities that sum to 1", bad, total, pointer)


def missing_input_warnings(policy: Policy, frame: Frame) -> Iterator[Notice]:
    """For missing numbers that the spec leaves to the default rule."""
    if isinstance(policy, policies.IncrementalArms):
        yield from dict.fromkeys(notice for part in policy.arms for notice in missing_input_warnings(part, frame))
    if isinstance(policy, policies.IncrementalTree | policies.RuleTree | policies.IncrementalArms):
        return
    imputed = getattr(policy, "impute", {})
    numbers = {use.column for use in column_uses(policy, frame) if use.levels is None and use.column not in imputed}
    if names := sorted(name for name in numbers if is_missing(frame[name]).any()):
        fate = "are not treated" if isinstance(policy, policies.LinearRule) else "keep current practice (δ = 1)"
        remedy = "Fill them in" if isinstance(policy, policies.IncrementalColumn) else "Give the spec an impute value"
        yield Notice("missing_policy_input", f"Rows with no value for {listed(names)} {fate}. {remedy} to change that.")


def _absent_levels(policy: Policy, frame: Frame) -> list[str]:
    def occurs(name: str, level: str) -> bool:
        column = frame[name]
        return (
            match_level(level, column.levels) is not None
            if isinstance(column, Categories)
            else bool(has_level(column, [level]).any())
        )

    uses = [use for use in column_uses(policy, frame) if use.column in frame]
    named = dict.fromkeys((use.column, level) for use in uses for level in use.levels or ())
    return [f"{name}={level}" for name, level in named if not occurs(name, level)]


def _warn_of_absent(absent: list[str]) -> Iterator[Notice]:
    if absent:
        yield Notice(
            "unknown_level", f"The policy names {listed(absent)}, which no fitted row has. Check the spelling."
        )


def absent_level_warnings(policy: Policy, frame: Frame) -> Iterator[Notice]:
    return _warn_of_absent(_absent_levels(policy, frame))


@dataclass(frozen=True)
class InputGaps:
    """What some rows lack of the things that a policy reads: numbers in any of them, and levels in all."""

    of_missing: list[Notice]
    absent: list[str]

    @classmethod
    def of(cls, policy: Policy, frame: Frame) -> "InputGaps":
        return cls(list(missing_input_warnings(policy, frame)), _absent_levels(policy, frame))

    def __add__(self, other: "InputGaps") -> "InputGaps":
        of_missing = list(dict.fromkeys([*self.of_missing, *other.of_missing]))
        return InputGaps(of_missing, [level for level in self.absent if level in other.absent])

    def warnings(self) -> list[Notice]:
        return [*self.of_missing, *_warn_of_absent(self.absent)]
