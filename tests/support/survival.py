"""Requests for studies of the time to an event, on the design `relapse`."""

import numpy as np

from benchmarks.survival_designs import relapse
from tests.support.client import expect

COVARIATES = ["x1", "x2", "x3"]


def followed(rows, seed=0):
    """`y` is 0 for the censored, 1 for the event and 2 for a competing one."""
    random = np.random.default_rng(seed)
    return relapse(rows, random).table(random)


def try_survival(api, table, survival=None, **fields):
    """A change to None leaves the field out."""
    asked = {"time": "time", "horizon": 5, "competing": [2]} | (survival or {})
    return api.try_fit(table, 60, **{"covariates": COVARIATES, "outcome_level": 1, "survival": asked} | fields)


def fit_survival(api, table, survival=None, **fields):
    return api.succeeded(expect(try_survival(api, table, survival, **fields), 202))
