"""Experiments, logs, tables of counts, and the rows chosen by `where`."""

import numpy as np
import polars as pl
import pytest

from tests.support.campaign import ARMS, TRUE_MODELS, by_arm, campaign, taken
from tests.support.client import codes, message, refused, simulated

TREAT_ALL, TREAT_NONE = ({"type": "static", "treat": treat} for treat in (True, False))
EFFECT = {"policies": [TREAT_ALL], "baseline": TREAT_NONE}
LOGGED = {"type": "logged", "column": "chance"}
COUNTS = pl.DataFrame(
    {"g": list("FFFFMMMM"), "a": [0, 0, 1, 1] * 2, "y": [0, 1] * 4, "n": [400, 100, 150, 90, 120, 60, 300, 310]}
)
LOG = campaign(3000).pipe(lambda t: t.with_columns(chance=by_arm(t, "p")[taken(t), np.arange(len(t))]))


def expanded(table):
    return table[np.repeat(np.arange(len(table)), table["n"])]


@pytest.mark.parametrize("model", [{"type": "auto"}, {"type": "known", "probability": 0.5}], ids=lambda m: m["type"])
def test_an_experiment_gives_the_textbook_difference_and_risk_ratio(embedded, model):
    table = pl.DataFrame({"a": [0] * 2000 + [1] * 2000, "y": [1] * 200 + [0] * 1800 + [1] * 300 + [0] * 1700})
    fit = embedded.fit(table, covariates=[], propensity_model=model)
    (result,) = embedded.evaluate(fit, **EFFECT)["results"]
    error, of_log = np.sqrt((0.1 * 0.9 + 0.15 * 0.85) / 2000), np.sqrt(1 / 200 + 1 / 300 - 2 / 2000)
    assert (result["difference"]["estimate"], result["difference"]["std_error"]) == pytest.approx(
        (0.05, error), rel=5e-3
    )
    ends = [result["ratio"][end] for end in ("lower", "estimate", "upper")]
    assert ends == pytest.approx(1.5 * np.exp(1.96 * of_log * np.array([-1, 0, 1])), rel=2e-3)
    assert result["per_person_moved"] == pytest.approx(result["difference"])
    assert not codes(fit["result"])


def test_a_stated_chance_that_the_data_contradict_is_warned_of(embedded):
    table = pl.DataFrame({"a": [0] * 5250 + [1] * 4750, "y": np.random.default_rng(0).standard_normal(10_000)})
    fit = embedded.fit(table, covariates=[], propensity_model={"type": "known", "probability": 0.5})
    assert "stated chances" in message(fit["result"], "miscalibrated_propensity")
    (result,) = embedded.evaluate(fit, deltas=[1.0001])["results"]
    assert result["ratio"] is None


@pytest.mark.parametrize("folds", [1, 5])
def test_a_table_of_counts_agrees_with_its_expanded_rows(embedded, folds):
    counted = embedded.fit(COUNTS, covariates=["g"], frequency="n", folds=folds)
    listed = embedded.fit(expanded(COUNTS), covariates=["g"], folds=folds)
    assert [counted["result"][field] for field in ("rows_used", "rows_dropped", "people")] == [8, 0, 1530]
    one, other = (
        embedded.evaluate(fit, deltas=[3], policies=[TREAT_ALL], by="g")["results"] for fit in (counted, listed)
    )
    for got, want in zip(one, other, strict=True):
        assert all(got[name] == pytest.approx(want[name]) for name in ("value", "difference", "ratio"))
        assert [group["rows"] for group in got["groups"]] == [740, 790]
    one, other = (embedded.optimize(fit)["result"]["held_out"]["difference"] for fit in (counted, listed))
    assert one == pytest.approx(other)


def test_counts_of_billions_give_the_stratified_estimate(embedded):
    fit = embedded.fit(COUNTS.with_columns(pl.col("n") * 10**7), covariates=["g"], frequency="n")
    cells = COUNTS["n"].to_numpy().reshape(2, 2, 2) * 1e7
    risks, shares = cells[..., 1] / cells.sum(axis=2), cells.sum(axis=(1, 2)) / cells.sum()
    effects = risks @ [-1, 1]
    within = shares**2 @ (risks * (1 - risks) / cells.sum(axis=2)).sum(axis=1)
    error = np.sqrt(within + shares @ (effects - shares @ effects) ** 2 / cells.sum())
    found = embedded.evaluate(fit, **EFFECT)["results"][0]["difference"]
    assert found["std_error"] == pytest.approx(error, rel=1e-3)
    assert found["estimate"] == pytest.approx(shares @ effects, abs=error / 10) and not codes(fit["result"])


@pytest.mark.parametrize("count", [-1, 2.5, None])
def test_a_frequency_must_be_a_count(embedded, count):
    table = COUNTS.with_columns(n=pl.Series([count, *COUNTS["n"][1:]], dtype=pl.Float64))
    assert "1 rows" in refused(embedded.try_fit(table, covariates=["g"], frequency="n"), "invalid_frequency")


def test_where_gives_the_fit_of_the_rows_that_meet_it(api):
    table = simulated(900).with_columns(u=pl.when(pl.col("z") < 1).then(1))
    where = [{"column": "x", "min": -1, "max": 2}, {"column": "g", "levels": ["f"]}, {"column": "u", "missing": False}]
    first = table.filter(pl.col("x").is_between(-1, 2))
    second = first.filter(g="F")
    third = second.drop_nulls("u")
    chosen, cut = api.fit(table, where=where, covariates=["x", "z"]), api.fit(third, covariates=["x", "z"])
    assert api.values(chosen) == api.values(cut)
    dropped = -np.diff([len(part) for part in (table, first, second, third)])
    assert [count["rows_dropped"] for count in chosen["result"]["where"]] == dropped.tolist()


def test_where_refuses_what_no_row_meets_and_warns_of_choosing_by_the_outcome(embedded):
    dataset = embedded.upload(simulated())
    for condition, code in (
        ({"column": "x", "min": 99}, "no_rows"),
        ({"column": "g", "min": 1}, "not_numeric"),
        ({"column": "g", "levels": ["W"]}, "unknown_level"),
        ({"column": "a", "levels": [1]}, "one_arm"),
        ({"column": "x"}, "invalid_request"),
    ):
        refused(embedded.try_fit(dataset, where=[condition]), code)
    assert "selected_on_outcome" in codes(embedded.fit(dataset, where=[{"column": "y", "min": -1}])["result"])


def test_a_log_of_two_actions_is_as_good_as_the_propensity(embedded):
    dataset = embedded.upload(simulated().with_columns(chance=pl.when(a=1).then("p").otherwise(1 - pl.col("p"))))
    logged, given = (embedded.fit(dataset, propensity_model=m) for m in (LOGGED, {"type": "column", "column": "p"}))
    for got, want in zip(embedded.values(logged), embedded.values(given), strict=True):
        assert got == pytest.approx(want)


def test_a_log_of_three_actions_serves_direct_policies_alone(embedded):
    dataset, calls = embedded.upload(LOG), {"type": "static_arm", "arm": "call"}
    fit = embedded.fit(dataset, arms=ARMS, **TRUE_MODELS | {"propensity_model": LOGGED})
    found, visits = embedded.evaluate(fit, policies=[calls, {"type": "static_arm", "arm": "visit"}])["results"]
    scores = LOG["m_call"] + (LOG["a"] == "call") / LOG["chance"] * (LOG["y"] - LOG["m_call"])
    assert found["value"]["estimate"] == pytest.approx(scores.mean())
    assert found["difference"]["estimate"] == pytest.approx(scores.mean() - LOG["y"].mean())
    assert (codes(found), codes(visits)) == (set(), {"weak_overlap"})
    for response in (embedded.try_evaluate(fit, deltas=[2]), embedded.try_optimize(fit)):
        assert "only that of the arm taken" in refused(response, "needs_every_propensity")
    assert embedded.score(embedded.policy(calls)["id"], fit_id=fit["id"], rows=[{"x": 1}], seed=0)["arm"] == ["call"]
    refused(embedded.try_fit(dataset, arms=ARMS[:2], propensity_model=LOGGED), "logged_needs_every_arm")


def test_a_log_with_wrong_chances_or_a_policy_that_saw_it_is_warned_of(embedded):
    halved = embedded.fit(LOG.with_columns(pl.col("chance") / 2), arms=ARMS, propensity_model=LOGGED)
    assert "miscalibrated_propensity" in codes(halved["result"])
    fit = embedded.fit(LOG.with_columns(copy="a"), arms=ARMS, propensity_model=LOGGED)
    (result,) = embedded.evaluate(fit, policies=[{"type": "arm_column", "column": "copy"}])["results"]
    assert "not_a_covariate" in codes(result)
