"""A fit's out-of-fold predictions as a table."""

import numpy as np
import polars as pl

from oddshift.services.fits.opened import open_fit
from oddshift.services.shared.context import Context


def nuisance_table(context: Context, fit_id: str) -> pl.DataFrame:
    """One line for each row used, and for each repeat where there are several."""
    fitted = open_fit(context, fit_id).fitted
    nuisances, repeats = fitted.sample.nuisances, len(fitted.folds)
    columns = {
        "row": np.tile(fitted.rows, repeats),
        "fold": fitted.folds,
        "propensity": nuisances.propensity,
        "mu0": nuisances.mu0,
        "mu1": nuisances.mu1,
        "observed": nuisances.observed,
        "repeat": np.repeat(np.arange(repeats), len(fitted.rows)) if repeats > 1 else None,
    }
    return pl.DataFrame({name: values.ravel() for name, values in columns.items() if values is not None})
