"""The rows of a panel in which treatment was open to choice, and those in which a rule had fixed it."""

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.panel import Panel

# With fewer rows, that nobody stopped or started may be chance.
_LEAST_FOR_A_RULE = 30
# The log of the chance below which a run of like treatments is no accident.
_NO_ACCIDENT = np.log(1e-6)
# In standard errors.
_CONTRADICTED = 5


def _is_uniform(treated: Floats) -> bool:
    return len(treated) > 0 and treated.min() == treated.max()


def _log_chance(treated: Floats, chances: Floats) -> float:
    """Of these very treatments."""
    return float(np.log(np.where(treated == 1, chances, 1 - chances).clip(1e-300)).sum())


def _usual_chances(panel: Panel, treated: Floats, after: list[Bools]) -> Floats:
    """Each row's chance of treatment given its last one, from the periods in which such subjects went both ways."""
    chances = np.full(len(treated), 0.5)
    for rows in after:
        counts, taken = panel.by_period(rows), panel.by_period(rows * treated)
        is_mixed = (taken > 0) & (taken < counts)
        if is_mixed.any():
            chances[rows] = taken[is_mixed].sum() / counts[is_mixed].sum()
    return chances


def has_choice(panel: Panel, treated: Floats, stated: Floats | None = None) -> Bools:
    """False where no treatment was decided, and where all of a group had the same one beyond what chance explains.

    A group is a period, those whose last treatment was the same, or both. So a rule is found where nobody stops, nobody
    starts late, or a trial assigns in some periods only. `stated` is any propensity that the user supplied.
    """
    previous = panel.before(treated, np.nan)
    after = [panel.decided & (previous == arm) for arm in (0, 1)]
    chances = _usual_chances(panel, treated, after) if stated is None else stated
    is_ruled = ~panel.decided

    periods = [np.flatnonzero(panel.decided[span]) + span.start for span in panel.spans]
    for rows in (*periods, *map(np.flatnonzero, after)):
        if not _is_uniform(treated[rows]):
            continue
        if stated is None:
            is_ruled[rows] |= len(rows) >= _LEAST_FOR_A_RULE
        else:
            is_ruled[rows] |= _log_chance(treated[rows], stated[rows]) < _NO_ACCIDENT

    for rows in periods[1:]:
        groups = [rows[previous[rows] == arm] for arm in (0, 1)]
        uniform = [group for group in groups if _is_uniform(treated[group])]
        # Where both groups are uniform, each speaks for the other.
        for group in [rows] if len(uniform) == 2 else uniform:
            is_ruled[group] |= _log_chance(treated[group], chances[group]) < _NO_ACCIDENT
    return ~is_ruled


def contradicted_after(panel: Panel, treated: Floats, stated: Floats) -> str | None:
    """Words for how the last treatment sways the next one, where the stated chances say that it does not."""
    previous, free = panel.before(treated, np.nan), has_choice(panel, treated, stated)
    for arm, name in ((1, "treated"), (0, "untreated")):
        rows = free & (previous == arm)
        chances = stated[rows]
        excess, error = (treated[rows] - chances).sum(), np.sqrt(chances @ (1 - chances))
        if abs(excess) > max(_CONTRADICTED * error, 0.05 * rows.sum()):
            return f"{treated[rows].mean():.0%} of those {name} in one period are treated in the next"
    return None
