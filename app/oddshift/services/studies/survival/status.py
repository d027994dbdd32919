"""How each person's follow-up ended, from the outcome's column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Categories, Ints
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, UNKNOWN
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.statuses import event_level, named_statuses, reversal_warnings, says_event, says_no_event

BLANK = ""
_MOST_LEVELS = 1000
# Beyond this share, blanks are too many to be statuses that nobody wrote down.
_MANY_BLANKS = 0.1


@dataclass(frozen=True)
class Status:
    """`ending` is for every row of the dataset."""

    ending: Ints
    event: str
    competing: list[str]
    censored: list[str]
    warnings: list[Notice]


def _place_the_rest(name: str, rest: list[str], asked: Survival) -> tuple[list[str], list[str]]:
    """Which of the levels that the request does not name compete, and which are censored."""
    plain = [level for level in rest if says_no_event(level)]
    if not asked.censored and len(rest) <= 1:
        return [], rest
    if asked.censored and (asked.competing is None or plain == rest):
        return [level for level in rest if level not in plain], plain
    raise InvalidInputError(
        "status_not_placed",
        f"'{name}' also has the levels {listed(rest)}. Put those after which the event cannot happen, such as another "
        "cause of death, in survival.competing, and those at which follow-up only stopped in survival.censored.",
        "/survival/competing",
    ).mended_by("/survival/competing")


def _warnings(request: FitRequest, status: Status, rows: Ints, assumed: list[str]) -> Iterator[Notice]:
    name, endings = request.outcome, np.bincount(status.ending[rows], minlength=UNKNOWN + 1)
    assert request.survival is not None
    if not request.survival.censored:
        yield from reversal_warnings(request, endings[EVENT], f"{endings[CENSORED]:,} censored")
        if ended := [level for level in status.censored if says_event(level)]:
            yield Notice(
                "competing_taken_as_dropout",
                f"{listed(ended)} of {quoted(name)} was taken as censoring. If the event cannot happen after it, the "
                "risks are too high: name it in survival.competing. Otherwise name it in survival.censored.",
                Remedy("/survival/competing", tuple(ended)),
            )
    if assumed:
        yield Notice(
            "competing_assumed",
            f"{listed(assumed)} of {quoted(name)} is neither the event nor among survival.censored, so it was taken as "
            "a competing event. If follow-up only stopped there, add it to those.",
            Remedy("/survival/competing", tuple(assumed)),
        )
    if BLANK in status.censored:
        yield Notice("blank_is_no_event", f"{quoted(name)} marks only events, so a blank was taken as censored.")


def _refuse_blank_as_third_status(name: str, leftover: list[str], is_blank: Bools) -> None:
    """In a column of causes of death, the level left over is another cause, and the blanks are the living."""
    if leftover and not says_no_event(leftover[0]) and is_blank.mean() > _MANY_BLANKS:
        raise InvalidInputError(
            "status_not_placed",
            f"'{name}' also has the level {listed(leftover)}, and {is_blank.sum():,} blanks, so it is not plain who "
            "was censored. If the blanks were, name that level in survival.competing. If they are unknown, name it in "
            "survival.censored.",
            "/survival/competing",
        ).mended_by("/survival/competing")


def _statuses(table: StoredTable, name: str) -> Categories:
    column = table.categories(name, "/outcome")
    if len(column.levels) > _MOST_LEVELS or table.columns[name].type == "date":
        raise InvalidInputError(
            "not_a_status",
            f"With survival, the outcome says how follow-up ended, and '{name}' has {len(column.levels):,} different "
            "values. Give the status as the outcome, and the time as survival.time.",
            "/outcome",
        )
    return column


def placed_status(column: Categories, has_time: Bools, event: str, competing: list[str], censored: list[str]) -> Status:
    """Once each level's meaning is settled."""
    ending = np.full(len(column), UNKNOWN, dtype=np.int8)
    for kind, levels in ((EVENT, [event]), (COMPETING, competing), (CENSORED, censored)):
        ending[column.recode(levels) >= 0] = kind
    if BLANK in censored:
        ending[(column.codes < 0) & has_time] = CENSORED
    return Status(ending, event, competing, censored, [])


def read_status(table: StoredTable, request: FitRequest, asked: Survival, rows: Ints, has_time: Bools) -> Status:
    """`rows` are those on offer to the study."""
    column, described = _statuses(table, request.outcome), table.columns[request.outcome]
    competing = named_statuses(asked.competing, column.levels, described, "/survival/competing", [])
    censored = named_statuses(asked.censored, column.levels, described, "/survival/censored", competing)
    occurring = [level for level, count in zip(column.levels, column[rows].counts(), strict=True) if count]
    unnamed = [level for level in occurring if level not in (*competing, *censored)]
    if request.outcome_level is None and len(unnamed) == 1 and censored:
        event = unnamed[0]
    else:
        possible = occurring if request.outcome_level is None else column.levels
        event = event_level(request.outcome_level, possible, described, [*competing, *censored])
    for field in ("competing", "censored"):
        named_statuses(getattr(asked, field), column.levels, described, f"/survival/{field}", [event])
    assumed, others = _place_the_rest(request.outcome, [level for level in unnamed if level != event], asked)
    is_blank = (column.codes < 0) & has_time
    if not censored and described.type == "category":
        _refuse_blank_as_third_status(request.outcome, others, is_blank[rows])
    competing, censored = [*competing, *assumed], [*censored, *others]

    if not censored and is_blank[rows].any():
        censored = [BLANK]
    status = placed_status(column, has_time, event, competing, censored)
    status.warnings.extend(_warnings(request, status, rows, assumed))
    return status
