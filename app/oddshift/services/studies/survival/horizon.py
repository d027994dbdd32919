"""Whether follow-up reaches the horizon."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.survival.follow_up import CENSORED, EVENT
from oddshift.estimation.survival.life_table import LifeTable
from oddshift.notices import Notice, Remedy

_POINTER = "/survival/horizon"
# A horizon is borne where each arm has this many at risk or, in a small arm, this share.
_ENOUGH_AT_RISK, _ENOUGH_SHARE = 10, 0.1
# Once fewer than this share are free of events, what becomes of them moves no value much.
_NEARLY_NONE = 0.02
# A horizon before this share of the events, and with fewer than this many, may be in other units.
_EARLY_SHARE, _EARLY_EVENTS = 0.05, 30


def _is_settled(table: LifeTable, horizon: float) -> bool:
    """Whether censoring hides nothing that matters, however few are followed to the horizon."""
    before = table.times < horizon
    last = min(horizon, table.times[-1])
    return not table.exits[CENSORED, before].any() or table.event_free(np.array([last]))[0] < _NEARLY_NONE


def _enough(table: LifeTable) -> float:
    return min(_ENOUGH_AT_RISK, _ENOUGH_SHARE * float(table.exits.sum()))


def _borne(tables: Sequence[LifeTable], horizon: float) -> float | None:
    """The longest horizon that every arm bears, rounded down."""
    reached = [table.times[table.at_risk(table.times) >= _enough(table)][-1] for table in tables]
    longest = min(float(time) for time, table in zip(reached, tables, strict=True) if not _is_settled(table, horizon))
    if longest <= 0:
        return None
    digits = max(2 - math.floor(math.log10(longest)), 0)
    return math.floor(longest * 10**digits) / 10**digits


def _advice(borne: float | None) -> str:
    return "Check the times." if borne is None else f"The data bear a horizon of {borne:g}."


def check_horizon(tables: Sequence[LifeTable], names: Sequence[str], horizon: float) -> None:
    """`tables` are the arms', and `names` are theirs too."""
    for table, name in zip(tables, names, strict=True):
        if table.times[-1] < horizon and not _is_settled(table, horizon):
            borne = _borne(tables, horizon)
            raise InvalidInputError(
                "horizon_beyond_follow_up",
                f"Nobody on the {name} arm was followed to {horizon:g}: the longest follow-up is {table.times[-1]:g}. "
                f"The horizon is in the time column's units, or in days for dates. {_advice(borne)}",
                _POINTER,
            ).mended_by(_POINTER, borne)


def horizon_warnings(tables: Sequence[LifeTable], names: Sequence[str], horizon: float) -> Iterator[Notice]:
    at = np.array([horizon])
    for table, name in zip(tables, names, strict=True):
        if (count := table.at_risk(at)[0]) < _enough(table) and not _is_settled(table, horizon):
            borne = _borne(tables, horizon)
            yield Notice(
                "few_at_risk",
                f"Only {count:.0f} on the {name} arm were followed to the horizon, so intervals may be far too narrow. "
                f"{_advice(borne)}",
                Remedy(_POINTER, borne),
            )
            break
    events = sum(table.exits[EVENT].sum() for table in tables)
    in_time = sum(table.exits_by(at)[EVENT, 0] for table in tables)
    if in_time < min(_EARLY_SHARE * events, _EARLY_EVENTS):
        yield Notice(
            "horizon_before_events",
            f"Only {in_time:,.0f} of the {events:,.0f} events come by {horizon:g}. Check that the horizon is in the "
            "time column's units, or in days for dates.",
            Remedy(_POINTER),
        )
