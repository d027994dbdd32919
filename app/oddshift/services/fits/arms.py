"""A fit's arms: which levels of the treatment they are, and what a request means by their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from oddshift.errors import InvalidInputError
from oddshift.notices import joined, listed, quoted
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.fits import FitRequest, FitResult
from oddshift.services.datasets.table import find_level, level_text

T = TypeVar("T")

_MOST_NUMBERED_ARMS = 10
_NO_AND_YES = (("0", "1"), ("false", "true"), ("no", "yes"))


def pointer_to(parent: str, key: str) -> str:
    return f"{parent}/{key.replace('~', '~0').replace('/', '~1')}"


def names_in_messages(levels: Sequence[str]) -> tuple[str, ...]:
    return ("control", "treated") if len(levels) == 2 else tuple(map(quoted, levels))


def levels_of(result: FitResult) -> tuple[str, ...]:
    return tuple(result.arms or (result.control_level, result.treated_level))


@dataclass(frozen=True)
class Arms:
    """The reference comes first. Results are given by arm only where the request `named` its arms."""

    levels: tuple[str, ...]
    treatment: DatasetColumn
    named: bool

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def are_several(self) -> bool:
        """More than a control and a treated arm."""
        return len(self) > 2

    @property
    def named_in_words(self) -> str:
        return "named arms" if self.are_several else "two named arms"

    def in_a_sentence(self, phrases: list[str]) -> str:
        """Joins a phrase about each arm. Of two arms, the treated one is spoken of first."""
        return joined(phrases, 10) if self.are_several else " and ".join(reversed(phrases))

    def find(self, level: Level) -> int | None:
        found = find_level(level, self.levels, self.treatment)
        return None if found is None else self.levels.index(found)

    def number(self, level: Level, pointer: str | None) -> int:
        if (found := self.find(level)) is None:
            detail = f"The fit has no arm {quoted(level_text(level))}. Its arms are {listed(self.levels)}."
            raise InvalidInputError("unknown_arm", detail, pointer)
        return found

    def in_order(self, by_name: Mapping[str, T], pointer: str) -> list[T | None]:
        """None for an arm that is left out."""
        ordered: list[T | None] = [None] * len(self)
        for name, value in by_name.items():
            if ordered[arm := self.number(name, pointer_to(pointer, name))] is not None:
                raise InvalidInputError(
                    "arm_named_twice", f"The arm {quoted(self.levels[arm])} is named twice.", pointer
                )
            ordered[arm] = value
        return ordered

    def for_every(self, by_name: Mapping[str, T], pointer: str, other_levels: Sequence[str] = ()) -> list[T]:
        """An entry for each arm, in order. One for any of the treatment's `other_levels` is passed over."""
        kept = {
            name: value
            for name, value in by_name.items()
            if self.find(name) is not None or not find_level(name, other_levels, self.treatment)
        }
        ordered = self.in_order(kept, pointer)
        if absent := [level for level, value in zip(self.levels, ordered, strict=True) if value is None]:
            raise InvalidInputError("missing_arm", f"Every arm needs an entry, and {listed(absent)} has none.", pointer)
        return [value for value in ordered if value is not None]

    def labelled(self, values: Sequence[T]) -> dict[str, T] | None:
        return dict(zip(self.levels, values, strict=True)) if self.named else None

    def spellings(self) -> dict[str, int]:
        """Each arm's number by its level and, where that is a value label, by its code."""
        codes = {
            level_text(code): label for label, code in (self.treatment.codes or {}).items() if label in self.levels
        }
        return {code: self.levels.index(label) for code, label in codes.items()} | {
            level: arm for arm, level in enumerate(self.levels)
        }


def evident_yes(levels: Sequence[str]) -> str | None:
    """The level that means yes, where the coding leaves no doubt."""
    spelt = {level.casefold(): level for level in levels}
    return next((spelt.get(yes, yes) for no, yes in _NO_AND_YES if set(spelt) <= {no, yes}), None)


def named_level(level: Level, known: Sequence[str], column: DatasetColumn, pointer: str) -> str:
    if (found := find_level(level, known, column)) is None:
        detail = f"Column '{column.name}' has no level '{level}'. It has {listed(known)}."
        raise InvalidInputError("unknown_level", detail, pointer)
    return found


def _listed_arms(asked: list[Level], request: FitRequest, levels: Sequence[str], column: DatasetColumn) -> list[str]:
    for field in ("treated_level", "control_level"):
        if getattr(request, field) is not None:
            raise InvalidInputError("invalid_request", f"Give either arms or {field}, and not both.", f"/{field}")
    found = [named_level(level, levels, column, f"/arms/{index}") for index, level in enumerate(asked)]
    for index, level in enumerate(found):
        if level in found[:index]:
            raise InvalidInputError("arm_named_twice", f"The arm {quoted(level)} is named twice.", f"/arms/{index}")
    return found


def _control_and_treated(request: FitRequest, levels: Sequence[str], column: DatasetColumn) -> list[str]:
    treated, control = (
        None if level is None else named_level(level, levels, column, f"/{field}")
        for level, field in ((request.treated_level, "treated_level"), (request.control_level, "control_level"))
    )
    if len(levels) > _MOST_NUMBERED_ARMS and column.type == "number" and (treated is None or control is None):
        raise InvalidInputError(
            "too_many_arms",
            f"The treatment '{column.name}' has {len(levels):,} different numbers, like a dose, and doses are not "
            "supported. Bin it into a new column of a few bands, such as none, low and high (pandas.cut does so), and "
            "list those in arms, the reference first. If the numbers only name actions, list them in arms.",
            "/treatment",
        )
    if len(levels) > 2 and (treated is None or control is None):
        raise InvalidInputError(
            "too_many_arms",
            f"The treatment '{column.name}' has {len(levels):,} levels: {listed(levels)}. List them in arms, the "
            "reference first, or name two with treated_level and control_level; the other rows are then left out.",
            "/treated_level" if treated is None else "/control_level",
        )
    if treated is None:
        treated = evident_yes(levels) if control is None else next(level for level in levels if level != control)
    if treated is None:
        raise InvalidInputError(
            "treated_level_required",
            f"The treatment '{column.name}' has the levels {listed(levels)}. Say which is treated with treated_level.",
            "/treated_level",
        )
    if treated == control:
        raise InvalidInputError("invalid_request", "treated_level and control_level are the same.", "/control_level")
    return [control or next(level for level in levels if level != treated), treated]


def choose_arms(request: FitRequest, levels: Sequence[str], column: DatasetColumn) -> Arms:
    """`levels` are those that the rows to study have."""
    if len(levels) < 2:
        among = " in the rows that meet where" if request.where else ""
        detail = f"The treatment '{column.name}' needs two levels, and has {listed(levels) or 'none'}{among}."
        raise InvalidInputError("one_arm", detail, "/treatment")
    if request.arms is None:
        return Arms(tuple(_control_and_treated(request, levels, column)), column, named=False)
    return Arms(tuple(_listed_arms(request.arms, request, levels, column)), column, named=True)
