"""A fit's out-of-fold predictions as a table."""

import numpy as np
import polars as pl

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.services.fits.opened import OpenFit, open_fit
from oddshift.services.shared.context import Context


def _predictions(opened: OpenFit) -> dict[str, Floats | None]:
    seen, nuisances = opened.fitted.sample.observations, opened.fitted.sample.nuisances
    columns: dict[str, Floats | None] = {}
    if seen.arms == 2:
        columns = {"propensity": nuisances.propensity, "mu0": nuisances.mu0, "mu1": nuisances.mu1}
    chances = opened.arms.labelled(list(with_reference(nuisances.propensities))) if seen.logged is None else None
    for prefix, by_level in (("propensity", chances), ("mu", opened.arms.labelled(nuisances.means))):
        columns |= {f"{prefix}_{level}": values for level, values in (by_level or {}).items()}
    return columns | {"logged": seen.logged, "observed": nuisances.observed, "count": seen.counts}


def nuisance_table(context: Context, fit_id: str) -> pl.DataFrame:
    """One line for each row used, and for each repeat where there are several."""
    opened = open_fit(context, fit_id)
    rows, folds = opened.fitted.rows, opened.fitted.folds
    repeats = np.arange(len(folds))[:, None] if len(folds) > 1 else None
    columns = {"row": rows, "fold": folds, **_predictions(opened), "repeat": repeats}
    if over_time := opened.over_time:
        columns |= {"period": over_time.panel.period + 1, "stays": over_time.stays, "returns": over_time.returns}
    # The rows are stored in an order of their own.
    order = np.argsort(rows, kind="stable") if over_time is None else np.lexsort((rows, over_time.panel.period))
    present = {name: np.broadcast_to(part, folds.shape) for name, part in columns.items() if part is not None}
    return pl.DataFrame({name: part[:, order].ravel() for name, part in present.items()})
