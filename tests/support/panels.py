"""Requests for studies over time, on the tables of `benchmarks.panel_designs`."""

import numpy as np
import polars as pl
from scipy.special import expit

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


def with_competing(subjects, periods, seed=0, dropout=0.0):
    """A long table whose `y` is 1 for the event and 2 for a competing one. Treatment makes only the first rarer."""
    random, shape = np.random.default_rng(seed), (periods, subjects)
    age, marker = random.standard_normal(subjects), random.standard_normal(shape)
    treated = random.random(shape) < expit(marker)
    event = random.random(shape) < expit(-1.7 + 0.7 * marker - 0.8 * treated)
    outcome = np.where(event, 1, 2 * (random.random(shape) < expit(-1.8 + 0.5 * age)))
    table = long_from(age=age, marker=marker, a=treated * 1, y=outcome, lost=random.random(shape) < dropout)
    has_ended = (pl.col("y") > 0) | pl.col("lost")
    table = table.filter((has_ended.cum_sum() - has_ended).over("id") == 0)
    return table.drop("lost").with_columns(pl.col("time") + 1)


def as_wide(table):
    """With columns such as a1 and a2."""
    wide = table.pivot("time", index=["id", "age"], values=["marker", "a", "y"], separator="")
    return wide.sort("id")


def effect(api, fit, **fields):
    """The result of always treating, against never."""
    return evaluated(api, fit, **ALL_AGAINST_NONE, **fields)["results"][0]
