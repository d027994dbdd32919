import json
from io import BytesIO

import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

from tests.support.campaign import ARMS, TRUE_MODELS, by_arm, campaign, taken, true_value
from tests.support.client import ASYNC, codes, expect, message, refused, simulated

TABLE = campaign().with_columns(
    choice=pl.when(pl.col("x") > 0).then(pl.lit("CALL")).otherwise(pl.lit("none")),
    called=(pl.col("x") > 0) * 1.0,
    price=pl.col("z").abs(),
)
MIXED = {"type": "incremental_arms", "arms": {"call": 0.5, "visit": 4}}
SMALL_TREES = {"n_estimators": 40, "max_depth": 3}


def static(arm):
    return {"type": "static_arm", "arm": arm}


@pytest.fixture(scope="module")
def dataset(embedded):
    return embedded.upload(TABLE)


@pytest.fixture(scope="module")
def fit(embedded, dataset):
    return embedded.fit(dataset, arms=ARMS)


@pytest.fixture(scope="module")
def known(embedded, dataset):
    return embedded.fit(dataset, arms=ARMS, **TRUE_MODELS)


def test_the_worked_example(api, public_file):
    expected = json.loads(public_file("../reference/arms_example.json").read_text())
    fit = api.fit(public_file("../reference/arms_example.csv"), **expected["fit"])
    results = api.evaluate(fit, policies=[result["policy"] for result in expected["results"]])["results"]
    for got, want in zip(results, expected["results"], strict=True):
        pairs = [(got[name], want[name]) for name in ("value", "difference")]
        for found, exact in pairs + [(got["arm_shares"][arm], want["arm_shares"][arm]) for arm in ARMS]:
            assert {key: found[key] for key in exact} == pytest.approx(exact, abs=1e-9)


def test_two_named_arms_give_the_numbers_of_a_plain_fit(embedded):
    dataset = embedded.upload(simulated())
    plain, named = (embedded.fit(dataset, **fields) for fields in ({}, {"arms": [0, 1]}))
    asked = {"deltas": [0.5], "by": "g", "quantiles": [0.5]}
    one = embedded.evaluate(plain, policies=[{"type": "static", "treat": True}], **asked)["results"]
    other = embedded.evaluate(named, policies=[static(1)], **asked)["results"]
    for first, second in zip(one, other, strict=True):
        assert all(first[name] == second[name] for name in ("value", "difference", "band", "quantiles"))
        assert first["arm_shares"] is None and second["arm_shares"]["1"] == first["treated_share"]
    assert plain["result"]["diagnostics"] == named["result"]["diagnostics"]
    one, other = (embedded.optimize(fit)["result"] for fit in (plain, named))
    assert other["policy"] == {"type": "incremental_arms", "arms": {"1": one["policy"]}}
    assert other["held_out"]["difference"] == one["held_out"]["difference"]


@pytest.mark.parametrize(
    "model",
    [{"type": "auto"}, {"type": "linear"}, {"type": "xgboost"} | SMALL_TREES, {"type": "forest"}],
    ids=lambda m: m["type"],
)
def test_every_learner_finds_the_true_difference(embedded, dataset, model):
    fit = embedded.fit(dataset, arms=ARMS, propensity_model=model, outcome_model=model)
    (result,) = embedded.evaluate(fit, policies=[MIXED])["results"]
    truth, found = true_value(TABLE, [1, 0.5, 4]) - true_value(TABLE, [1, 1, 1]), result["difference"]
    assert abs(found["estimate"] - truth) < 3 * found["std_error"] < 0.15
    chances = by_arm(embedded.nuisances(fit), "propensity")
    assert chances.sum(axis=0) == pytest.approx(1) and np.abs(chances - by_arm(TABLE, "p")).mean() < 0.07


def test_the_linear_propensity_is_a_multinomial_logit(embedded, dataset):
    fit = embedded.fit(
        dataset, arms=ARMS, covariates=["x", "z"], folds=1, propensity_model={"type": "linear", "penalty": 0}
    )
    numbers = TABLE.select("x", "z").to_numpy()
    reference = LogisticRegression(C=1e9, tol=1e-10).fit(numbers, taken(TABLE)).predict_proba(numbers).T
    assert by_arm(embedded.nuisances(fit), "propensity") == pytest.approx(reference, abs=2e-3)


def test_weights_clusters_missing_outcomes_and_repeats_together(embedded):
    table, random = campaign(4000, 1), np.random.default_rng(0)
    sampled, seen = np.where(table["z"] > 0, 1, 0.5), random.random(4000) < np.where(table["x"] > 0, 0.6, 0.95)
    study = table.with_columns(w=1 / sampled, c=np.arange(4000) // 8, y=pl.when(pl.Series(seen)).then("y"))
    study = study.filter(random.random(4000) < sampled)
    fit = embedded.fit(study, arms=ARMS, weights="w", clusters="c", missing_outcome="weight", repeats=2, folds=3)
    assert "'visit'" in message(fit["result"], "missing_outcome_weighted")
    (result,) = embedded.evaluate(fit, policies=[MIXED], quantiles=[0.5])["results"]
    assert abs(result["value"]["estimate"] - true_value(table, [1, 0.5, 4])) < 2 * result["value"]["std_error"]
    assert result["quantiles"][0]["lower"] < result["quantiles"][0]["upper"]


def test_diagnostics_and_warnings_name_the_arm_that_some_never_get(embedded, fit):
    assert fit["result"]["arms"] == ARMS and codes(fit["result"]) == {"immovable_rows"}
    assert "'visit'" in message(fit["result"], "immovable_rows")
    unavailable = {own["arm"]: own["unavailable_share"] for own in fit["result"]["diagnostics"]["arms"]}
    assert unavailable == pytest.approx({"none": 0, "call": 0, "visit": (TABLE["x"] < -1).mean()}, abs=0.02)
    calls, visits = embedded.evaluate(fit, policies=[static("call"), static("visit")])["results"]
    assert (codes(calls), codes(visits)) == (set(), {"weak_overlap"})


def test_a_level_that_is_not_an_arm_is_left_out(embedded):
    table = TABLE.with_columns(a=pl.when(pl.int_range(pl.len()) < 100).then(pl.lit("letter")).otherwise("a"))
    fit = embedded.fit(table, arms=["visit", "none", "call"], propensity_model={"type": "linear"})["result"]
    assert (fit["rows_used"], fit["control_level"]) == (1400, "visit") and "letter" in message(
        fit, "other_arms_dropped"
    )


def test_different_specs_of_one_policy_agree(embedded, known):
    tree = {"column": "x", "threshold": 99, "left": {"delta": 3}, "right": {"delta": 1}}
    by_tree = {"type": "incremental_arms", "arms": {"Call": 3, "visit": {"type": "incremental_tree", "root": tree}}}
    pairs = [
        ({"type": "incremental", "delta": 3}, by_tree),
        ({"type": "static", "treat": False}, static("none")),
        ({"type": "arm_column", "column": "choice"}, {"type": "probability_columns", "columns": {"call": "called"}}),
    ]
    for pair in pairs:
        one, other = embedded.evaluate(known, policies=pair)["results"]
        assert one["value"] == pytest.approx(other["value"]) and not codes(one) | codes(other)
    alike, *each = embedded.evaluate(known, policies=[{"type": "uniform_arms"}, *map(static, ARMS)])["results"]
    assert alike["value"]["estimate"] == pytest.approx(np.mean([result["value"]["estimate"] for result in each]))


def test_a_cost_is_the_same_as_an_outcome_net_of_it(embedded, known):
    costs = {"none": 0 * TABLE["price"], "call": 0 * TABLE["price"] + 0.5, "visit": TABLE["price"]}
    paid = np.array(list(costs.values()))[taken(TABLE), np.arange(len(TABLE))]
    net = TABLE.with_columns(pl.col("y") - paid, *(pl.col(f"m_{arm}") - costs[arm] for arm in ARMS))
    asked = {"policies": [MIXED, static("call")], "by": "g"}
    expected = embedded.evaluate(embedded.fit(net, arms=ARMS, **TRUE_MODELS), **asked)["results"]
    request = {"fit_id": known["id"], "cost": {"call": 0.5, "visit": "price"}, **asked}
    found = embedded.succeeded(expect(embedded.post("/v1/evaluations", json=request, headers=ASYNC), 202))["results"]
    for got, want in zip(found, expected, strict=True):
        assert got["difference"] == pytest.approx(want["difference"])
        assert got["groups"][0]["value"] == pytest.approx(want["groups"][0]["value"])


@pytest.mark.parametrize("kind", ["incremental_linear", "incremental_tree"])
def test_a_learned_policy_keeps_its_budget_and_scores_new_rows(embedded, fit, kind):
    constraints = [
        {"type": "budget", "max": 1, "cost": {"call": 1, "visit": 3}},
        {"type": "demographic_parity", "column": "g", "max": 0.02},
    ]
    sweep = {"constraint": 0, "values": [0.3]}
    result = embedded.optimize(fit, policy_class={"type": kind}, constraints=constraints, sweep=sweep)["result"]
    assert {spec["type"] for spec in result["policy"]["arms"].values()} == {kind}
    assert result["held_out"]["difference"]["lower"] > result["frontier"][0]["held_out"]["difference"]["estimate"]
    new = campaign(20_000, 1)
    scores = embedded.score(result["policy_id"], dataset_id=embedded.upload(new)["id"], seed=1)
    chances = np.array([scores["probabilities"][arm] for arm in ARMS])
    assert chances.sum(axis=0) == pytest.approx(1) and scores["probability"] == pytest.approx(1 - chances[0])
    assert np.array([0, 1, 3]) @ chances.mean(axis=1) == pytest.approx(result["constraints"][0]["in_sample"], abs=0.06)
    assert [scores["arm"].count(arm) / 20_000 for arm in ARMS] == pytest.approx(chances.mean(axis=1), abs=0.01)
    gain = true_value(new, [scores["odds_ratios"][arm] for arm in ARMS]) - true_value(new, [1, 1, 1])
    assert abs(gain - result["held_out"]["difference"]["estimate"]) < 3 * result["held_out"]["difference"]["std_error"]


def test_scores_follow_the_formula(embedded, known):
    rows = [{"p_none": 0.5, "p_call": 0.4, "p_visit": 0.1}, {"p_none": 0.5, "p_call": 0.5, "p_visit": 0}]
    scores = embedded.score(embedded.policy(MIXED)["id"], fit_id=known["id"], rows=rows)
    assert (
        pytest.approx(np.array([[5, 2, 4], [2, 1, 0]]) / [[11], [3]])
        == np.array(list(scores["probabilities"].values())).T
    )
    chosen = embedded.policy({"type": "arm_column", "column": "pick"})["id"]
    rows = [row | {"pick": arm} for row, arm in zip(rows, ("Visit", "none"), strict=True)]
    assert embedded.score(chosen, fit_id=known["id"], rows=rows, seed=0)["arm"] == ["visit", "none"]


def test_arm_names_stay_text_in_spreadsheets(embedded):
    names = {"none": "none", "call": "=1+1", "visit": "a,\n@b"}
    fit = embedded.fit(TABLE.with_columns(pl.col("a").replace(names)), arms=list(names.values()), covariates=[])
    request = {"fit_id": fit["id"], "dataset_id": fit["dataset_id"], "seed": 0}
    response = embedded.post(f"/v1/policies/{embedded.policy(static('=1+1'))['id']}/scores?format=csv", json=request)
    assert set(pl.read_csv(BytesIO(response.content))["arm"]) == {"'=1+1"}
    assert len(pl.read_csv(BytesIO(embedded.get(f"/v1/fits/{fit['id']}/nuisances").content)).columns) == 8


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"arms": ["none", "letter"]}, "unknown_level"),
        ({"arms": ["none", "call", "Call"]}, "arm_named_twice"),
        ({"treated_level": "call"}, "invalid_request"),
        ({"propensity_model": {"type": "column", "column": "p_call"}}, "two_arms_only"),
        ({"propensity_model": {"type": "known", "probability": 0.5}}, "two_arms_only"),
        ({"propensity_model": {"type": "known", "probabilities": {"none": 0.5, "call": 0.5}}}, "missing_arm"),
        ({"propensity_model": {"type": "known", "probabilities": dict.fromkeys(ARMS, 0.5)}}, "invalid_propensity"),
        ({"propensity_model": TRUE_MODELS["outcome_model"]}, "invalid_propensity"),
        ({"outcome_model": {"type": "arm_columns", "columns": dict.fromkeys([*ARMS, "fax"], "x")}}, "unknown_arm"),
    ],
)
def test_a_fit_that_does_not_suit_its_arms_is_refused(embedded, dataset, fields, code):
    assert refused(embedded.try_fit(dataset, **{"arms": ARMS} | fields), code)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"policies": [static("fax")]}, "unknown_arm"),
        ({"policies": [{"type": "static", "treat": True}]}, "two_arms_only"),
        ({"policies": [{"type": "incremental_arms", "arms": {"none": 2}}]}, "reference_arm"),
        ({"policies": [{"type": "arm_column", "column": "g"}]}, "invalid_policy_column"),
        ({"policies": [{"type": "arm_column", "column": "a"}]}, "column_after_treatment"),
        ({"policies": [{"type": "probability_columns", "columns": {"none": "called"}}]}, "invalid_policy_column"),
        ({"policies": [static("visit")], "propensity_floor": 0}, "positivity_violated"),
        ({"deltas": [2], "cost": {"fax": 1}}, "unknown_arm"),
        ({"deltas": [2], "cost": "x"}, "negative_cost"),
        ({"deltas": [2], "population": "treated"}, "population_needs_direct_policy"),
    ],
)
def test_an_evaluation_that_does_not_suit_the_arms_is_refused(embedded, known, fields, code):
    assert refused(embedded.try_evaluate(known, **fields), code)


def test_a_linear_rule_cannot_be_learned_over_three_arms(embedded, known):
    assert "incremental_tree" in refused(
        embedded.try_optimize(known, policy_class={"type": "linear_rule"}), "two_arms_only"
    )
