"""The manual's recipe for getting a value and its standard error from the downloaded influence values."""

import numpy as np
import polars as pl
import pytest


def value_and_error(table, name):
    weights = table["weight"] / table["weight"].sum()
    value = (weights * table[name]).sum()
    errors = table.with_columns(error=weights * (table[name] - value))
    if "cluster" in table.columns:
        totals = errors.group_by("cluster").agg(pl.col("error").sum())["error"]
        variance = (totals**2).sum() * len(totals) / (len(totals) - 1)
    else:
        variance = (errors["error"] ** 2 / table.get_column("count", default=1)).sum()
    return value, np.sqrt(variance + table.get_column(f"further_variance_{name}", default=[0])[0])


def assert_reproduces(api, evaluation):
    """Returns the download."""
    table = api.table(evaluation, "influence")
    reported = {f"policy_{place}": result["value"] for place, result in enumerate(evaluation["results"], 1)}
    for name, expected in (reported | {"baseline": evaluation["baseline_value"]}).items():
        assert value_and_error(table, name) == pytest.approx((expected["estimate"], expected["std_error"]), rel=1e-7)
    # The further term is found as what is left over, so it must not be there without its cause.
    diagnostics = api.get(f"/v1/fits/{evaluation['fit_id']}").json()["result"]["diagnostics"]
    has_doubt = any(each["covariance_doubt"] for each in (diagnostics, *diagnostics["arms"]))
    assert has_doubt or not [name for name in table.columns if name.startswith("further")]
    return table
