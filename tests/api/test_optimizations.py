import json

import numpy as np
import polars as pl
import pytest

from tests.support.client import NHEFS, codes, expect, message, refused, simulated
from tests.support.processes import wait_until

TABLE = simulated()
PARITY = {"type": "demographic_parity", "column": "g", "max": 0.01}


@pytest.mark.parametrize("kind", ["incremental_linear", "incremental_tree", "linear_rule"])
def test_each_class_learns_under_parity_and_a_budget_on_nhefs_and_scores_new_rows(api, nhefs_fit, kind):
    constraints = [PARITY | {"column": "sex"}, {"type": "budget", "max": 0.4}]
    optimization = api.optimize(nhefs_fit, policy_class={"type": kind}, constraints=constraints)
    result, nuisances = optimization["result"], api.nuisances(nhefs_fit)
    assert optimization["policy_class"]["features"] == nhefs_fit["covariates"]
    assert result["feasible"] and result["in_sample"]["value"]["lower"] is None
    assert result["held_out"]["value"]["lower"] < result["held_out"]["value"]["upper"]
    assert api.get(f"/v1/policies/{result['policy_id']}").json()["spec"] == result["policy"]

    rows = pl.read_csv(NHEFS)[nuisances["row"]].drop("qsmk", "wt82_71")
    scores, p = api.score(result["policy_id"], rows=rows.to_dicts()), nuisances["propensity"].to_numpy()
    d = np.array(scores["probability"])
    if kind != "linear_rule":
        d = np.array(scores["odds_ratio"]) * p / (np.array(scores["odds_ratio"]) * p + 1 - p)
    gap = np.hypot(*(d[rows["sex"].to_numpy() == sex].mean() - d.mean() for sex in (0, 1)))
    assert [constraint["in_sample"] for constraint in result["constraints"]] == pytest.approx([gap, d.mean()])
    assert gap <= 0.01 and d.mean() <= 0.4


def test_the_held_out_gain_matches_the_truth_and_the_seed_fixes_it(api, fit):
    result = api.optimize(fit)["result"]
    new = simulated(20_000, seed=1)
    delta = np.array(api.score(result["policy_id"], dataset_id=api.upload(new)["id"])["odds_ratio"])
    p, effect = new["p"].to_numpy(), (new["m1"] - new["m0"]).to_numpy()
    gain = result["held_out"]["difference"]
    truth = np.mean((delta * p / (delta * p + 1 - p) - p) * effect)
    # One sample cannot test coverage, which the benchmarks measure.
    assert gain["lower"] > 0 and gain["estimate"] == pytest.approx(truth, abs=3 * gain["std_error"])
    assert result["share_at_bound"] > 0.5 and not codes(result)
    assert api.optimize(fit)["result"] | {"policy_id": None} == result | {"policy_id": None}


def test_evaluating_on_the_learning_data_warns_however_the_policy_arrives(api, fit):
    result = api.optimize(fit, holdout=False)["result"]
    assert "no_holdout" in codes(result) and result["held_out"] is None
    policies = [result["policy_id"], result["policy"]]
    for same_data in (fit, api.fit(TABLE, seed=3)):
        assert all("learned_on_this_data" in codes(r) for r in api.evaluate(same_data, policies=policies)["results"])
    assert not any(map(codes, api.evaluate(api.fit(simulated(seed=5)), policies=policies)["results"]))


@pytest.mark.parametrize("folds", [1, 2])
def test_a_fit_with_too_few_folds_to_nest_still_gets_a_held_out_value(api, fit, folds):
    gains = [api.optimize(f)["result"]["held_out"]["difference"] for f in (fit, api.fit(TABLE, folds=folds))]
    assert gains[0] == pytest.approx(gains[1])


def test_a_budget_below_reach_is_infeasible_with_the_least_reachable(api, fit):
    result = api.optimize(
        fit, constraints=[{"type": "budget", "max": 0.001}], sweep={"constraint": 0, "values": [0, 0.2, 0.5]}
    )["result"]
    p = api.nuisances(fit)["propensity"].to_numpy()
    assert (result["feasible"], result["policy"], result["policy_id"]) == (False, None, None)
    assert result["constraints"][0]["in_sample"] == pytest.approx(np.mean(0.01 * p / (0.01 * p + 1 - p)))
    assert "infeasible" in codes(result)
    none, tight, loose = result["frontier"]
    assert [none["feasible"], tight["bound"], tight["constraints"][0]["binding"]] == [False, 0.2, True]
    assert tight["held_out"]["value"]["estimate"] < loose["held_out"]["value"]["estimate"]


@pytest.mark.parametrize("kind", ["incremental_linear", "incremental_tree", "linear_rule"])
def test_a_fair_optimum_that_treats_everyone_is_called_degenerate(embedded, kind):
    minority = pl.int_range(2000) % 20 == 0
    table = simulated(2000).with_columns(
        g=pl.when(minority).then(pl.lit("few")).otherwise(pl.lit("many")),
        y=pl.col("y") + pl.col("a") * (pl.when(minority).then(-3).otherwise(3) - 2 * pl.col("x")),
    )
    search = {"policy_class": {"type": kind, "features": ["g"]}, "constraints": [PARITY], "holdout": False}
    assert "treats nearly everyone" in message(
        embedded.optimize(embedded.fit(table), **search)["result"], "degenerate_policy"
    )


def test_tiny_groups_and_groups_with_no_treated_rows_are_named(api):
    table = TABLE.sort("a").with_columns(g=pl.when(pl.int_range(600) < 2).then(pl.lit("pair")).otherwise("g"))
    fit = api.fit(table)
    assert "'pair'" in message(api.optimize(fit, constraints=[PARITY], holdout=False)["result"], "small_group")
    opportunity = PARITY | {"type": "equal_opportunity"}
    assert "'pair'" in refused(api.try_optimize(fit, constraints=[opportunity]), "group_without_treated")


def test_crossed_groups_and_a_cost(api):
    fit = api.fit(
        TABLE.with_columns(old=pl.col("z") > 0, price=1 + pl.col("x").abs()), covariates=["x", "z", "g", "old"]
    )
    constraints = [PARITY | {"column": ["g", "old"], "max": 0.03}, {"type": "budget", "max": 0.5, "cost": "price"}]
    result = api.optimize(
        fit, constraints=constraints, policy_class={"type": "incremental_linear", "features": ["x", "z"]}
    )["result"]
    parity, budget = result["constraints"]
    assert [group["level"] for group in parity["groups"]] == ["F / false", "F / true", "M / false", "M / true"]
    assert parity["in_sample"] <= 0.03 < parity["current"] and budget["in_sample"] <= 0.5
    assert "'g', 'old'" in message(result, "sensitive_through_propensity")


def test_no_effect_and_no_overlap_are_flagged(embedded):
    assert {"no_clear_gain", "unstable_policy"} <= codes(
        embedded.optimize(embedded.fit(TABLE.with_columns(y=pl.col("y").shuffle(0))))["result"]
    )
    never = pl.col("x") > 0.5
    table = TABLE.with_columns(p=pl.when(never).then(0.001).otherwise("p"), a=pl.when(never).then(0).otherwise("a"))
    table = table.with_columns(y=pl.when(never).then("m0").otherwise("y"))
    fit = embedded.fit(table, propensity_model={"type": "column", "column": "p"})
    unbounded = {"type": "incremental_linear", "max_odds_ratio": None}
    assert "gain_without_overlap" in codes(embedded.optimize(fit, policy_class=unbounded)["result"])


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"policy_class": {"type": "linear_rule", "features": ["y"]}}, "column_after_treatment"),
        ({"constraints": [PARITY | {"column": "gg"}]}, "unknown_column"),
        ({"constraints": [{"type": "budget", "max": 1, "cost": "x"}]}, "negative_cost"),
        ({"sweep": {"constraint": 0, "values": [1]}}, "invalid_request"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_queueing(api, fit, fields, code):
    assert refused(api.try_optimize(fit, **fields), code)


def test_a_wide_tree_search_reports_progress_can_be_cancelled_and_ends(embedded, sqlite_server):
    noise = np.random.default_rng(0).integers(0, 1000, (100_000, 199), dtype=np.int16)
    table = simulated(100_000).select("x", "a", "y", "p", "m0", "m1").hstack(pl.DataFrame(noise))
    table.write_parquet(path := sqlite_server.folder / "wide.parquet")
    fit = embedded.fit(
        path,
        covariates=["x", *table.columns[6:]],
        propensity_model={"type": "column", "column": "p"},
        outcome_model={"type": "columns", "control": "m0", "treated": "m1"},
        folds=3,
    )
    job = expect(
        embedded.try_optimize(
            fit, policy_class={"type": "incremental_tree"}, constraints=[{"type": "budget", "max": 0.2}]
        ),
        202,
    )
    wait_until(lambda: embedded.get(f"/v1/optimizations/{job['id']}").json()["progress"]["fraction"] > 0)
    assert expect(embedded.post(f"/v1/optimizations/{job['id']}/cancel"), 200)["status"] == "cancelled"
    wait_until(lambda: not sqlite_server.computations())
    result = embedded.optimize(fit, policy_class={"type": "incremental_tree"}, holdout=False)["result"]
    assert result["in_sample"]["difference"]["estimate"] > 0.5 and '"x"' in json.dumps(result["policy"])
