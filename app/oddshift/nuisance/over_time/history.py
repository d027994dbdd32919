"""What the models see of a subject's past."""

import numpy as np

from oddshift.estimation.columns import Categories, Column, Frame, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import Panel
from oddshift.estimation.policies import PERIOD, PREVIOUS


def changes(column: Column, panel: Panel) -> bool:
    """Whether its past says anything that its present does not. An age, which rises alike for all, says nothing."""
    later = slice(panel.subjects, None)
    if isinstance(column, Categories):
        return bool((column.codes[later] != column.codes[panel.earlier[later]]).any())
    now, before = column[later], column[panel.earlier[later]]
    steps = (now - before)[~np.isnan(now - before)]
    return bool((np.isnan(now) != np.isnan(before)).any() or (len(steps) and np.ptp(steps) > 0))


def with_history(covariates: Frame, seen: Observations, panel: Panel, depth: int) -> dict[str, Column]:
    """Adds the period, the count of earlier treatments, and `depth` earlier rows, for which the first stands in."""
    columns: dict[str, Column] = {}
    if panel.periods > 1:
        columns[PERIOD] = panel.period + 1.0
        columns["@count"] = panel.running(seen.treated, np.add) - seen.treated
    if panel.periods > 2:
        columns["@each period"] = Categories(panel.period, tuple(map(str, range(1, panel.periods + 1))))
    changing = [name for name, column in covariates.items() if changes(column, panel)]
    rows: Ints = np.arange(len(seen))
    treated, outcome = seen.treated, seen.outcome
    for lag in range(1, min(depth, panel.periods - 1) + 1):
        rows, treated, outcome = panel.earlier[rows], panel.before(treated, 0), panel.before(outcome, np.nan)
        columns |= {f"{name} @-{lag}": covariates[name][rows] for name in changing}
        columns[PREVIOUS if lag == 1 else f"@treatment -{lag}"] = treated
        if panel.kind != "event" and not np.isnan(outcome).all():
            columns[f"@outcome -{lag}"] = outcome
    # A covariate that happens to have one of these names keeps it.
    return {**covariates, **{name + "'" * (name in covariates): column for name, column in columns.items()}}
