"""Which levels of an outcome are the event, which compete with it, and which mean that follow-up only stopped."""

import re
from collections.abc import Sequence

from oddshift.errors import InvalidInputError
from oddshift.notices import listed, quoted
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.services.fits.levels import evident_yes, named_level

_NO_EVENT = re.compile(
    r"0|false|no?|none|no[\W_]?event|event[\W_]?free|(right[\W_]?)?cens.*|alive|living|active|ongoing|lost.*|ltfu",
    re.IGNORECASE,
)


def says_no_event(level: str) -> bool:
    """Whether its very name says that nothing had happened."""
    return bool(_NO_EVENT.fullmatch(level))


def named_statuses(
    asked: Sequence[Level] | None, levels: Sequence[str], column: DatasetColumn, pointer: str, placed: Sequence[str]
) -> list[str]:
    """The column's own spellings. `placed` are the levels that have another meaning already."""
    found = [named_level(level, levels, column, f"{pointer}/{index}") for index, level in enumerate(asked or ())]
    for index, level in enumerate(found):
        if level in placed:
            detail = f"The level {quoted(level)} of '{column.name}' is given two meanings. Name it once."
            raise InvalidInputError("level_named_twice", detail, f"{pointer}/{index}")
    return list(dict.fromkeys(found))


def event_level(asked: Level | None, levels: Sequence[str], column: DatasetColumn) -> str:
    """Unless it is `asked` for, it must be plain which of `levels` it is."""
    if asked is not None:
        return named_level(asked, levels, column, "/outcome_level")
    if (event := evident_yes(levels)) is None:
        raise InvalidInputError(
            "outcome_level_required",
            f"The outcome '{column.name}' has the levels {listed(levels)}. Say which is the event with outcome_level.",
            "/outcome_level",
        ).mended_by("/outcome_level")
    return event
