"""An audit's outcomes, read as the fit read its own."""

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, UNKNOWN, FollowUp
from oddshift.notices import listed
from oddshift.nuisance.survival.life_tables import by_life_tables
from oddshift.schemas.fits import Fit
from oddshift.schemas.survival import Survival
from oddshift.services.fits.opened import OpenFit
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.studies.survival.select import timed_outcome
from oddshift.services.studies.survival.status import BLANK
from oddshift.services.studies.survival.times import elapsed, refuse_telling_blanks

# Until so many of each group have been followed to the horizon, nobody has an outcome.
_LEAST_AT_HORIZON = 10


def outcome_columns(fit: Fit) -> list[str]:
    return [fit.outcome, *(fit.survival.columns if fit.survival else ())]


def _codes(rows: NewRows, name: str, known: list[str]) -> Ints:
    """Each row's place among the study's levels, or −1 for a blank."""
    column = rows.categories(name, known, ())
    if unseen := column.levels[len(known) :]:
        detail = (
            f"The outcome '{name}' has {listed(unseen)}, and in the study it had {listed(known)}. Spell them alike."
        )
        raise InvalidInputError("unknown_level", detail, rows.pointer)
    return column.codes


def read_column(opened: OpenFit, rows: NewRows, name: str, level: str | None) -> Floats:
    """As numbers, or as 1 at this level and 0 at any other."""
    if level is None:
        return rows.numbers(name)
    known = list(dict.fromkeys([level, *opened.whole_table.categories(name, None).levels]))
    codes = _codes(rows, name, known)
    return np.where(codes < 0, np.nan, codes == 0)


def _follow_up(opened: OpenFit, rows: NewRows, asked: Survival) -> FollowUp:
    read = opened.result.diagnostics.survival
    assert read is not None and opened.result.outcome_level is not None
    endings = {opened.result.outcome_level: EVENT} | dict.fromkeys(read.competing_levels, COMPETING)
    endings |= {level: CENSORED for level in read.censored_levels if level != BLANK}
    of_blank = CENSORED if BLANK in read.censored_levels else UNKNOWN
    ending = np.array([*endings.values(), of_blank], dtype=np.int8)[_codes(rows, opened.fit.outcome, list(endings))]
    time = rows.numbers(asked.time)
    time = time if asked.start is None else elapsed(time, rows.numbers(asked.start), asked.horizon)
    if (time < 0).any():
        raise InvalidInputError(
            "negative_time", f"The follow-up is negative in {(time < 0).sum():,} rows.", rows.pointer
        )
    refuse_telling_blanks(time, ending, asked.time)
    return FollowUp(time, np.where(np.isnan(time), UNKNOWN, ending).astype(np.int8))


def has_outcome(opened: OpenFit, rows: NewRows) -> Bools:
    if opened.fit.survival:
        return _follow_up(opened, rows, opened.fit.survival).is_known
    return ~np.isnan(read_column(opened, rows, opened.fit.outcome, opened.result.outcome_level))


def read_outcome(opened: OpenFit, rows: NewRows, held_out: Bools) -> Floats:
    """NaN where there is none yet. A time to an event is transformed by each group's own life table."""
    if (asked := opened.fit.survival) is None:
        return read_column(opened, rows, opened.fit.outcome, opened.result.outcome_level)
    follow_up = _follow_up(opened, rows, asked)
    for group in (held_out, ~held_out):
        if group.any() and (follow_up.time[group & follow_up.is_known] >= asked.horizon).sum() < _LEAST_AT_HORIZON:
            return np.full(len(held_out), np.nan)
    return by_life_tables(follow_up.up_to(asked.horizon), held_out, timed_outcome(asked))
