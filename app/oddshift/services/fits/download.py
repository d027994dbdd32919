"""A fit's out-of-fold predictions as a table."""

import numpy as np
import polars as pl

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shared.context import Context
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option


def _predictions(opened: OpenFit) -> dict[str, Floats | None]:
    seen, nuisances = opened.fitted.sample.observations, opened.fitted.sample.nuisances
    columns: dict[str, Floats | None] = {**opened.arms.unlabelled_predictions(nuisances)}
    has_every_chance = opened.capabilities.allows(Option.INCREMENTAL_POLICY)
    chances = opened.arms.labelled(list(with_reference(nuisances.propensities))) if has_every_chance else None
    for prefix, by_level in (("propensity", chances), ("mu", opened.arms.labelled(nuisances.means))):
        columns |= {f"{prefix}_{level}": values for level, values in (by_level or {}).items()}
    return columns | {"logged": seen.logged, "observed": nuisances.observed, "count": seen.counts}


def nuisance_table(context: Context, fit_id: str) -> pl.DataFrame:
    """One line for each row used, and for each repeat where there are several."""
    opened = open_fit(context, fit_id)
    rows, folds = opened.fitted.rows, opened.fitted.folds
    repeats = np.arange(len(folds))[:, None] if len(folds) > 1 else None
    columns = {"row": rows, "fold": folds, **_predictions(opened), "repeat": repeats}
    columns |= opened.download_columns()
    order = opened.download_order()
    present = {name: np.broadcast_to(part, folds.shape) for name, part in columns.items() if part is not None}
    return pl.DataFrame({name: part[:, order].ravel() for name, part in present.items()})
