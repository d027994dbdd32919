"""Which levels of an outcome are the event, which compete with it, and which mean that follow-up only stopped."""

import re
from collections.abc import Iterator, Sequence

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.fits import FitRequest
from oddshift.services.fits.levels import evident_yes, named_level

_UNHARMED = re.compile(r"0|false|no?|none|no[\W_]?event|event[\W_]?free|alive|living|active|ongoing", re.IGNORECASE)
_LOST = re.compile(r"((right[\W_]?)?cens|lost|ltfu|withdr|moved|transfer|drop(ped)?[\W_]?out|admin).*", re.IGNORECASE)
_ENDED = re.compile(r"dea(d|th)|died|deceased|mortal|relapse|recur|progress|fail|churn|cancel", re.IGNORECASE)
# A column of such a name may be 1 for the censored, or 1 for those who were not.
_NAMED_FOR_CENSORING = re.compile(r"cens|cnsr|alive|active|retain|surviv|still|remain|current", re.IGNORECASE)


def says_lost(level: str) -> bool:
    """Whether its very name says that follow-up only stopped."""
    return bool(_LOST.fullmatch(level))


def says_no_event(level: str) -> bool:
    """Whether its very name says that nothing had happened."""
    return bool(_UNHARMED.fullmatch(level)) or says_lost(level)


def says_event(level: str) -> bool:
    """Whether its very name says that something happened."""
    return bool(_ENDED.search(level)) and not says_no_event(level)


def reversal_warnings(request: FitRequest, events: int, others: str) -> Iterator[Notice]:
    """For a status of 0 and 1 that the request does not explain. `others` says how the rest were read."""
    if request.outcome_level is None and _NAMED_FOR_CENSORING.search(request.outcome):
        yield Notice(
            "status_may_be_reversed",
            f"{quoted(request.outcome)} was read as {events:,} events, where it is 1 or yes, and {others}. A column of "
            "that name can mean the reverse. Say which level is the event with outcome_level.",
            Remedy("/outcome_level"),
        )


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


def event_level(asked: Level | None, levels: Sequence[str], column: DatasetColumn, placed: Sequence[str]) -> str:
    """Unless it is `asked` for, it must be plain which it is, of the `levels` that are not `placed`."""
    if asked is not None:
        return named_level(asked, levels, column, "/outcome_level")
    left = [level for level in levels if level not in placed]
    # A lone 1 beside a competing 2 may as well be the censored of a status of 1 and 2.
    is_in_doubt = len(left) == 1 < len(levels)
    if (event := evident_yes(left)) is None or is_in_doubt:
        raise InvalidInputError(
            "outcome_level_required",
            f"The outcome '{column.name}' has the levels {listed(levels)}. Say which is the event with outcome_level.",
            "/outcome_level",
        ).mended_by("/outcome_level")
    return event
