"""A fit's arms: which levels of the treatment they are, and what a request means by their names.

This is the one place in the services that tells two arms from several.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from oddshift.arm_words import ArmWords, words_for
from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.sample import Nuisances, Observations
from oddshift.notices import listed, quoted
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.diagnostics import Diagnostics
from oddshift.schemas.fits import FitResult
from oddshift.services.datasets.table import find_level, level_text
from oddshift.services.support import Capabilities, Need, Option

T = TypeVar("T")

# Each takes 16 bytes, several times over while a fit is checked.
_MOST_ARM_ROWS = 200_000_000


def pointer_to(parent: str, key: str) -> str:
    return f"{parent}/{key.replace('~', '~0').replace('/', '~1')}"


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
    def _are_several(self) -> bool:
        """More than a control and a treated arm."""
        return len(self) > 2

    @property
    def words(self) -> ArmWords:
        return words_for(len(self))

    @property
    def names(self) -> tuple[str, ...]:
        """What messages call each arm."""
        return self.words.names(self.levels)

    @property
    def meets(self) -> frozenset[Need]:
        """The needs of `services.support` that they meet. Of two arms, one's chance gives the other's."""
        return frozenset() if self._are_several else frozenset({Need.TWO_ARMS, Need.EVERY_PROPENSITY})

    def check_support(self, capabilities: Capabilities) -> None:
        """Refuses more arms than the kind of study can have."""
        if self._are_several:
            capabilities.require(Option.THIRD_ARM, "/arms")

    def check_size(self, rows: int, repeats: int) -> None:
        """Refuses several arms whose predictions would not fit in memory."""
        cells = rows * len(self) * repeats
        if self._are_several and cells > _MOST_ARM_ROWS:
            raise InvalidInputError(
                "too_many_arm_rows",
                f"Rows × arms × repeats is {cells:,}, and the limit is {_MOST_ARM_ROWS:,}. Merge arms, or study a "
                "sample of the rows.",
                "/arms",
            )

    def observations(self, taken: Ints, outcome: Floats, weights: Floats | None, clusters: Ints | None) -> Observations:
        """Of rows that took these arms. With two, whether a row was treated already says which."""
        arm = taken.astype(np.int16) if self._are_several else None
        return Observations((taken > 0) * 1.0, outcome, weights, clusters, arm=arm, arm_names=self.names)

    def unlabelled_predictions(self, nuisances: Nuisances) -> dict[str, Floats]:
        """The columns of a download that need no arm's name."""
        if self._are_several:
            return {}
        return {"propensity": nuisances.propensity, "mu0": nuisances.mu0, "mu1": nuisances.mu1}

    def decided(self, diagnostics: Diagnostics) -> list[int]:
        """The arms that the covariates decide: everyone who took one was certain to."""
        if self._are_several:
            return [arm for arm, own in enumerate(diagnostics.arms) if own.overlap.quantiles[0] == 1]
        overlap = diagnostics.overlap
        is_decided = overlap.treated.quantiles[0] == 1 and overlap.control.quantiles[-1] == 0
        return [0, 1] if is_decided else []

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
