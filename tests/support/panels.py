"""Requests for studies over time, on the tables of `benchmarks.panel_designs`."""

from tests.support.client import expect

LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def try_panel(api, table, over_time=None, **fields):
    over_time = {"subject": "id", "time": "time"} | (over_time or {})
    return api.try_fit(table, **{"covariates": ["age", "marker"], "over_time": over_time} | fields)


def fit_panel(api, table, over_time=None, **fields):
    return api.succeeded(expect(try_panel(api, table, over_time, **fields), 202))


def evaluated(api, fit, **fields):
    return api.succeeded(expect(api.try_evaluate(fit, **fields), 202))
