"""What the models see of a subject's past."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints, is_missing, stacked
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import Panel
from oddshift.estimation.policies import PERIOD, PREVIOUS

EACH_PERIOD = "@each period"
# A covariate is measured only now and then if this share of the rows lack it after an earlier row had it.
_SPORADIC = 0.1


@dataclass(frozen=True)
class Opening:
    """Each subject's visit before its first treatment. Where it had none, the outcome is NaN."""

    covariates: Frame
    outcome: Floats


def changes(column: Column, panel: Panel) -> bool:
    """Whether its past says anything that its present does not. An age, which rises alike for all, says nothing."""
    later = slice(panel.subjects, None)
    return _differ(column[later], column[panel.earlier[later]])


def _differ(now: Column, before: Column) -> bool:
    if isinstance(now, Categories):
        assert isinstance(before, Categories)
        return bool((now.codes != before.codes).any())
    steps = now - np.asarray(before)
    steps = steps[~np.isnan(steps)]
    return bool((is_missing(now) != is_missing(before)).any() or (len(steps) and np.ptp(steps) > 0))


def _latest(column: Column, earlier: Ints, panel: Panel) -> Column | None:
    """Each row's last recorded value, for a covariate that is measured only now and then."""
    is_blank = is_missing(column)
    if not is_blank.any():
        return None
    source = np.arange(len(column))
    for span in panel.spans:
        source[span] = np.where(is_blank[span], source[earlier[span]], source[span])
    rows = slice(len(panel.period))
    is_filled = is_blank[rows] & ~is_blank[source[rows]]
    return column[source[rows]] if is_filled.mean() >= _SPORADIC else None


def _clock(seen: Observations, panel: Panel) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    if panel.periods > 1:
        given = seen.treated * panel.decided
        columns[PERIOD] = panel.period + 1.0
        columns["@count"] = panel.running(given, np.add) - given
    if panel.periods > 2:
        columns[EACH_PERIOD] = Categories(panel.period, tuple(map(str, range(1, panel.periods + 1))))
    if panel.undecided is not None:
        columns["@undecided"] = panel.undecided * 1.0
    return columns


def with_history(
    covariates: Frame, seen: Observations, panel: Panel, depth: int, opening: Opening | None = None
) -> dict[str, Column]:
    """Adds the period, the count of earlier treatments, and `depth` earlier rows.

    The opening visit, or else the first row, stands in for a row from before the study.
    """
    columns, size = _clock(seen, panel), len(seen)
    changing = {name: column for name, column in covariates.items() if changes(column, panel)}
    earlier, first_outcome = panel.earlier, np.full(size, np.nan)
    if opening is not None:
        # The opening visits are numbered after the panel's own rows.
        first, openings = panel.spans[0], size + np.arange(panel.subjects)
        earlier = np.concatenate([openings, earlier[first.stop :], openings])
        first_outcome[first] = opening.outcome
        both = {name: stacked(column, opening.covariates[name]) for name, column in covariates.items()}
        changing = {name: c for name, c in both.items() if name in changing or _differ(c[first], c[openings])}

    for name, column in changing.items():
        if depth and (latest := _latest(column, earlier, panel)) is not None:
            columns[f"{name} @latest"] = latest
    rows: Ints = np.arange(size)
    treated, outcome = seen.treated, seen.outcome
    for lag in range(1, min(depth, panel.periods - (opening is None)) + 1):
        rows, treated = earlier[rows], panel.before(treated, 0)
        outcome = np.where(panel.period > 0, outcome[panel.earlier], first_outcome if lag == 1 else np.nan)
        columns |= {f"{name} @-{lag}": column[rows] for name, column in changing.items()}
        if lag < panel.periods:
            columns[PREVIOUS if lag == 1 else f"@treatment -{lag}"] = treated
        if not panel.outcome.is_risk and not np.isnan(outcome).all():
            columns[f"@outcome -{lag}"] = outcome
    # A covariate that happens to have one of these names keeps it.
    return {**covariates, **{name + "'" * (name in covariates): column for name, column in columns.items()}}
