"""Which levels of the treatment and the outcome a fit's request means."""

from collections.abc import Sequence

from oddshift.errors import InvalidInputError
from oddshift.notices import listed, quoted
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import find_level
from oddshift.services.fits.arms import Arms

_MOST_NUMBERED_ARMS = 10
_NO_AND_YES = (("0", "1"), ("false", "true"), ("no", "yes"))


def evident_yes(levels: Sequence[str]) -> str | None:
    """The level that means yes, where the coding leaves no doubt."""
    spelt = {level.casefold(): level for level in levels}
    return next((spelt.get(yes, yes) for no, yes in _NO_AND_YES if set(spelt) <= {no, yes}), None)


def named_level(level: Level, known: Sequence[str], column: DatasetColumn, pointer: str) -> str:
    """The column's own spelling of a level that a request names."""
    found = find_level(level, known, column)
    if found is None:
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
    """The arms that the request asks for. `levels` are those that the rows to study have."""
    if len(levels) < 2:
        among = " in the rows that meet where" if request.where else ""
        detail = f"The treatment '{column.name}' needs two levels, and has {listed(levels) or 'none'}{among}."
        raise InvalidInputError("one_arm", detail, "/treatment")
    if request.arms is None:
        return Arms(tuple(_control_and_treated(request, levels, column)), column, named=False)
    return Arms(tuple(_listed_arms(request.arms, request, levels, column)), column, named=True)
