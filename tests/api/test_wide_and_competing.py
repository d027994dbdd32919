"""Over time: competing events, and tables with a column for each period."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from statsmodels.duration.survfunc import CumIncidenceRight

from benchmarks.panel_designs import long_table
from tests.support.client import TREAT_ALL, codes, expect, is_near, message, refused
from tests.support.panels import LINEAR, as_wide, evaluated, fit_panel, try_panel, with_competing

EVENTS = {"outcome": "event", "competing": [2]}
COLUMNS = {name: [f"{name}{period}" for period in (1, 2, 3)] for name in ("a", "y", "marker")}
TAILORED = {"type": "incremental_linear", "coefficients": {"marker": 1, "age": -1}}


def try_wide(api, table, over_time=None, **fields):
    asked = {"columns": COLUMNS} | (over_time or {})
    return api.try_fit(table, **{"covariates": ["age", "marker"], "over_time": asked} | fields)


def fit_wide(api, table, over_time=None, **fields):
    return api.succeeded(expect(try_wide(api, table, over_time, **fields), 202))


@pytest.mark.parametrize("dropout", [0, 0.15])
def test_current_practice_is_aalen_johansen(embedded, dropout):
    table = with_competing(3000, 4, dropout=dropout)
    evaluation = evaluated(embedded, fit_panel(embedded, table, EVENTS), deltas=[1])
    last = table.group_by("id").last()
    expected = CumIncidenceRight(last["time"].to_numpy(), last["y"].to_numpy()).cinc[0]
    for period, truth in zip(evaluation["baseline_periods"], expected, strict=True):
        assert abs(period["value"]["estimate"] - truth) < (0.2 * period["value"]["std_error"] if dropout else 1e-6)
    shares = table.group_by("time").agg(pl.col("a").mean()).sort("time")["a"]
    found = [period["treated_share"]["estimate"] for period in evaluation["baseline_periods"]]
    assert found == pytest.approx(shares.to_list(), abs=0.01 if dropout else 1e-6)


def test_always_treating_has_its_true_incidence(embedded):
    fit = fit_panel(embedded, with_competing(4000, 4, dropout=0.1), EVENTS)
    age, marker = np.random.default_rng(1).standard_normal((2, 200_000))
    event = expit(-2.5 + 0.7 * marker).mean()
    spared = (1 - event) * (1 - expit(-1.8 + 0.5 * age))
    (result,) = evaluated(embedded, fit, policies=[TREAT_ALL])["results"]
    assert is_near(result["value"], event * sum(np.mean(spared**period) for period in range(4)))
    assert result["treated_share"]["estimate"] == pytest.approx(1, abs=1e-4)
    assert all(period["competing_events"] for period in fit["result"]["diagnostics"]["periods"])


def test_a_subjects_one_status_may_be_on_all_its_rows(embedded):
    table = with_competing(500, 3)
    merged = table.with_columns(pl.col("y").max().over("id"))
    own, other = (evaluated(embedded, fit_panel(embedded, t, EVENTS, **LINEAR), deltas=[2]) for t in (table, merged))
    assert other["results"][0]["value"] == pytest.approx(own["results"][0]["value"], abs=1e-9)


def test_a_cause_that_is_not_named_is_warned_of(embedded):
    fit = fit_panel(embedded, with_competing(500, 3), {"outcome": "event"}, outcome_level=1, **LINEAR)
    (warning,) = (each for each in fit["result"]["warnings"] if each["code"] == "competing_taken_as_dropout")
    assert warning["remedy"] == {"pointer": "/over_time/competing", "value": ["2"]}
    assert "competing" in refused(try_panel(embedded, with_competing(500, 3), {"outcome": "event"}), "invalid_event")


@pytest.mark.parametrize("asked", [EVENTS, {"outcome": "total"}, {"outcome": "final"}])
def test_a_wide_table_gives_the_numbers_of_its_long_form(embedded, asked):
    table = with_competing(500, 3, dropout=0.1) if asked is EVENTS else long_table("visits", 400, 3, False, 0)
    wide, long = fit_wide(embedded, as_wide(table), asked), fit_panel(embedded, table, asked)
    assert (wide["over_time"]["subject"], wide["over_time"]["time"]) == ("@row", "@period")
    assert codes(wide["result"]) == codes(long["result"])
    assert wide["result"]["rows_used"] == long["result"]["rows_used"]
    assert embedded.nuisances(wide)["row"].max() == wide["result"]["subjects"] - 1
    own, other = (evaluated(embedded, fit, policies=[TAILORED], by="age", bins=2) for fit in (wide, long))
    assert own["results"] == other["results"]
    assert embedded.get(f"/v1/evaluations/{own['id']}/report").is_success


def test_an_outcome_at_the_end_needs_no_key(embedded):
    table = long_table("visits", 400, 3, False, 0).with_columns(y=pl.when(pl.col("time") == 3).then("y"))
    wide = as_wide(table).drop("y1", "y2")
    keyed = fit_wide(embedded, wide, {"columns": COLUMNS | {"y": [None, None, "y3"]}}, **LINEAR)
    plain = fit_wide(embedded, wide, {"columns": {k: COLUMNS[k] for k in ("a", "marker")}}, outcome="y3", **LINEAR)
    own, other = (evaluated(embedded, fit, deltas=[2])["results"][0]["value"] for fit in (keyed, plain))
    assert own == pytest.approx(other, abs=1e-9)


def test_faults_in_a_wide_request_are_named(embedded):
    dataset = embedded.upload(as_wide(with_competing(100, 3)).with_columns(note=pl.lit("none")))

    def refusal(code, columns, **fields):
        return refused(try_wide(embedded, dataset, EVENTS | {"columns": COLUMNS | columns}, **fields), code)

    assert "each period" in refusal("invalid_request", {"a": ["a1", "a2"]})
    assert "Did you mean" in refusal("unknown_column", {"a": ["a1", "a2", "a_3"]})
    assert "'note' a category" in refusal("columns_differ_in_type", {"marker": ["marker1", "marker2", "note"]})
    refusal("column_used_twice", {"a": ["a1", "a2", "a2"]})
    assert "period 2" in refusal("column_after_treatment", {}, covariates=["age", "marker2"])
    refused(embedded.try_fit(dataset, over_time={"outcome": "event"}), "invalid_request")


def test_a_wide_request_that_may_not_mean_what_it_says_is_warned_of(embedded):
    wide = as_wide(with_competing(300, 3, dropout=0.1)).with_columns(discharged=pl.col("marker3") + 1)
    few_keys = EVENTS | {"columns": {key: COLUMNS[key] for key in ("a", "y")}}
    result = fit_wide(embedded, wide, few_keys, covariates=["age", "marker1", "marker2", "discharged"], **LINEAR)[
        "result"
    ]
    assert message(result, "baseline_looks_later").startswith("'marker2', 'discharged':")
    assert "'marker'" in message(
        fit_wide(embedded, wide, EVENTS, covariates=["age"], **LINEAR)["result"], "key_not_used"
    )


def _risk(api, table, asked=EVENTS, **fields):
    return evaluated(api, fit_panel(api, table, asked, **LINEAR | fields), deltas=[2])["results"][0]["value"]


def _with_losses():
    """A subject who is lost has a last row with no outcome."""
    table = with_competing(800, 4, dropout=0.2)
    is_lost = (pl.col("time") == pl.col("time").max().over("id")) & (pl.col("time") < 4) & (pl.col("y") == 0)
    return table.with_columns(y=pl.when(~is_lost).then("y"))


def test_a_level_may_mean_lost_in_that_period(embedded):
    table = _with_losses()
    worded = table.with_columns(pl.col("y").replace_strict({0: "well", 1: "ill", 2: "died"}, default="censored"))
    asked = {"outcome": "event", "competing": ["died"]}
    own = _risk(embedded, worded, asked | {"censored": ["censored"]}, outcome_level="ill")
    assert own == pytest.approx(_risk(embedded, table), abs=1e-9)
    assert "lost_taken_as_event_free" in codes(
        fit_panel(embedded, worded, asked, outcome_level="ill", **LINEAR)["result"]
    )


def test_a_subjects_one_status_is_blank_if_it_was_lost(embedded):
    table = _with_losses()
    merged = table.with_columns(pl.col("y").last().over("id"))
    assert _risk(embedded, merged) == pytest.approx(_risk(embedded, table), abs=1e-9)
