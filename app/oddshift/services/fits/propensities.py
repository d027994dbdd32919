"""Where a fit's propensities come from: a learner, the user's columns, a known design, or a log.

This is the one place in the services that tells them apart.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.schemas import models
from oddshift.schemas.fits import FitRequest
from oddshift.services.fits.arms import Arms, pointer_to
from oddshift.services.support import Capabilities, Need, Option

# Reads a column of numbers, none of them missing, by its name and the pointer to the field that names it.
ReadNumbers = Callable[[str, str], Floats]

_POINTER = "/propensity_model"
_LEAST_LOGGED = 1e-30


def rounding_allowed(arms: int) -> float:
    """How far from 1 chances may sum, if each was rounded to two decimals."""
    return min(0.005 * arms, 0.05) + 1e-9


def _chances(name: str, values: Floats, pointer: str) -> Floats:
    if values.min() < 0 or values.max() > 1:
        percentage = (
            " It looks like a percentage: divide it by 100." if 0 <= values.min() <= values.max() <= 100 else ""
        )
        raise InvalidInputError(
            "invalid_propensity",
            f"The propensity '{name}' must lie between 0 and 1, and runs from {values.min():g} to {values.max():g}."
            + percentage,
            pointer,
        )
    return values


def _scaled(chances: Floats, may_fall_short: bool, pointer: str) -> Floats:
    """Where levels were left out, these become the chances among the arms that remain."""
    total, allowed = chances.sum(axis=0), rounding_allowed(len(chances))
    if (bad := (total > 1 + allowed) | (total <= (0 if may_fall_short else 1 - allowed))).any():
        where = f" in {int(bad.sum()):,} rows they do not: in the first," if len(total) > 1 else ""
        detail = f"The arms' propensities must sum to 1, and{where} they sum to {total[bad][0]:g}."
        raise InvalidInputError("invalid_propensity", detail, pointer)
    return chances[1:] / total


@dataclass(frozen=True)
class PropensityRows:
    """Some rows whose propensities are wanted, which may be the study's or new ones.

    `other_levels` are the treatment's levels that are not among the arms. `taken` gives each row's arm, or None where
    the rows do not say which was taken and with what logged chance.
    """

    arms: Arms
    other_levels: list[str]
    read: ReadNumbers
    taken: Callable[[], Ints | None]


class PropensitySource(ABC):
    # Whether its chances are the very ones with which people were assigned.
    is_exact: ClassVar[bool] = False
    is_learned: ClassVar[bool] = False
    # The needs of `services.support` that it meets.
    meets: ClassVar[frozenset[Need]] = frozenset({Need.EVERY_PROPENSITY})

    @abstractmethod
    def stated(self, rows: PropensityRows) -> Floats | None:
        """The chances of the arms beyond the reference, of shape (arms, rows or 1). None where they are not given."""

    def columns(self, arms: Arms) -> list[str]:
        """Those that new rows must have."""
        return []

    def columns_after_treatment(self) -> list[str]:
        """Those that give away which arm was taken."""
        return []

    def check_support(self, capabilities: Capabilities) -> None:
        """Refuses a way of giving chances that does not suit the fit's number of arms."""
        return

    def check_left_out_arms(self, treatment: str) -> None:
        """Called where some of the treatment's levels are not in the study."""
        return

    def with_logged_chances(self, seen: Observations, arms: Arms, read: ReadNumbers) -> Observations:
        """The observations with the chance of the arm taken, where that is all that is known."""
        return seen


@dataclass(frozen=True)
class _Learned(PropensitySource):
    covariates: list[str]

    is_learned = True

    def stated(self, rows: PropensityRows) -> None:
        return None

    def columns(self, arms: Arms) -> list[str]:
        return self.covariates


@dataclass(frozen=True)
class _OneColumn(PropensitySource):
    column: str

    def stated(self, rows: PropensityRows) -> Floats:
        pointer = f"{_POINTER}/column"
        return _chances(self.column, rows.read(self.column, pointer), pointer)[None]

    def columns(self, arms: Arms) -> list[str]:
        return [self.column]

    def check_support(self, capabilities: Capabilities) -> None:
        capabilities.require(Option.PROPENSITY_COLUMN, _POINTER)


@dataclass(frozen=True)
class _ColumnsByArm(PropensitySource):
    by_level: dict[str, str]

    def stated(self, rows: PropensityRows) -> Floats:
        pointer = f"{_POINTER}/columns"
        names = rows.arms.for_every(self.by_level, pointer, rows.other_levels)
        chances = []
        for name, level in zip(names, rows.arms.levels, strict=True):
            own_pointer = pointer_to(pointer, level)
            chances.append(_chances(name, rows.read(name, own_pointer), own_pointer))
        return _scaled(np.array(chances), bool(rows.other_levels), pointer)

    def columns(self, arms: Arms) -> list[str]:
        return [name for level, name in self.by_level.items() if arms.find(level) is not None]


@dataclass(frozen=True)
class _Known(PropensitySource):
    model: models.KnownPropensity

    is_exact = True

    def stated(self, rows: PropensityRows) -> Floats:
        if self.model.probabilities is None:
            return np.array([[self.model.probability]])
        pointer = f"{_POINTER}/probabilities"
        chances = rows.arms.for_every(self.model.probabilities, pointer, rows.other_levels)
        return _scaled(np.array(chances)[:, None], bool(rows.other_levels), pointer)

    def check_support(self, capabilities: Capabilities) -> None:
        if self.model.probabilities is None:
            capabilities.require(Option.ONE_PROBABILITY, f"{_POINTER}/probability")


@dataclass(frozen=True)
class _Logged(PropensitySource):
    """A column with the chance of the arm that each row took."""

    column: str

    is_exact = True
    meets = frozenset()

    def _chances(self, read: ReadNumbers) -> Floats:
        pointer = f"{_POINTER}/column"
        chances = _chances(self.column, read(self.column, pointer), pointer)
        if count := int((chances < _LEAST_LOGGED).sum()):
            detail = f"The logged chance '{self.column}' is 0 in {count:,} rows, yet their action was taken."
            raise InvalidInputError("invalid_propensity", detail, pointer)
        return chances

    def stated(self, rows: PropensityRows) -> Floats | None:
        taken = rows.taken() if Need.EVERY_PROPENSITY in rows.arms.meets else None
        if taken is None:
            return None
        chances = self._chances(rows.read)
        return np.where(taken == 1, chances, 1 - chances)[None]

    def columns_after_treatment(self) -> list[str]:
        return [self.column]

    def check_left_out_arms(self, treatment: str) -> None:
        raise InvalidInputError(
            "logged_needs_every_arm",
            "A logged chance is one among all the actions, so none can be left out. List every level of "
            f"'{treatment}' in arms, or give each arm's chance with arm_columns.",
            "/arms",
        )

    def with_logged_chances(self, seen: Observations, arms: Arms, read: ReadNumbers) -> Observations:
        if Need.EVERY_PROPENSITY in arms.meets:
            return seen
        return replace(seen, logged=self._chances(read))


def source_named(model: models.PropensityModel, covariates: list[str]) -> PropensitySource:
    """The source that a `propensity_model` names."""
    match model:
        case models.PropensityColumn():
            return _OneColumn(model.column)
        case models.ArmColumns():
            return _ColumnsByArm(model.columns)
        case models.KnownPropensity():
            return _Known(model)
        case models.LoggedPropensity():
            return _Logged(model.column)
    return _Learned(covariates)


def source_of(request: FitRequest) -> PropensitySource:
    return source_named(request.propensity_model, request.covariates)
