"""Requests for studies over time, on the tables of `benchmarks.panel_designs`."""

import numpy as np
import polars as pl

from tests.support.client import ALL_AGAINST_NONE, expect

LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def try_panel(api, table, over_time=None, **fields):
    over_time = {"subject": "id", "time": "time"} | (over_time or {})
    return api.try_fit(table, **{"covariates": ["age", "marker"], "over_time": over_time} | fields)


def fit_panel(api, table, over_time=None, **fields):
    return api.succeeded(expect(try_panel(api, table, over_time, **fields), 202))


def evaluated(api, fit, **fields):
    """An evaluation that runs as a job."""
    return api.succeeded(expect(api.try_evaluate(fit, **fields), 202))


def long_from(**columns):
    """A long table from arrays of shape (periods, subjects), with times from 0. NaN is a blank."""
    shape = np.broadcast_shapes(*(np.shape(column) for column in columns.values()))
    times, ids = np.indices(shape)
    columns = {"id": ids, "time": times} | columns
    table = pl.DataFrame({name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()})
    return table.fill_nan(None)


def until_event(table):
    """Less each subject's rows after its first outcome of 1."""
    return table.filter((pl.col("y").cum_sum() - pl.col("y")).over("id") == 0)


def effect(api, fit, **fields):
    """The result of always treating, against never."""
    return evaluated(api, fit, **ALL_AGAINST_NONE, **fields)["results"][0]
