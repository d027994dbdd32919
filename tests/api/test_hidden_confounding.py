import json

import numpy as np
import polars as pl
import pytest

from tests.support.campaign import ARMS, TRUE_MODELS, campaign
from tests.support.client import KNOWN_MODELS, expect, refused, simulated
from tests.support.panels import LINEAR, evaluated

ALL_AGAINST_NONE = {"policies": [{"type": "static", "treat": True}], "baseline": {"type": "static", "treat": False}}


@pytest.fixture(scope="module")
def dataset(embedded):
    return embedded.upload(simulated(3000).with_columns(noise=np.random.default_rng(1).random(3000)))


@pytest.fixture(scope="module")
def known(embedded, dataset):
    return embedded.fit(dataset, **KNOWN_MODELS)


def test_the_worked_example(api, public_file):
    expected = json.loads(public_file("../reference/sensitivity_example.json").read_text())
    fit = api.fit(public_file("../reference/sensitivity_example.csv"), **expected["fit"])
    for case in expected["cases"]:
        found = api.evaluate(fit, **case["request"])["results"][0]["sensitivity"]
        assert {name: found[name] for name in case["sensitivity"]} == pytest.approx(case["sensitivity"], abs=1e-9)


def test_eligibility_for_a_pension_plan(embedded, public_file):
    covariates = ["age", "inc", "fsize", "educ", "db", "marr", "twoearn", "pira", "hown"]
    fit = embedded.fit(public_file("sipp1991.dta"), treatment="e401", outcome="net_tfa", covariates=covariates)
    (result,) = embedded.evaluate(fit, **ALL_AGAINST_NONE, sensitivity={"cf_y": 0.04, "cf_d": 0.03})["results"]
    assert result["difference"]["lower"] < 8074 < result["difference"]["upper"]
    assert 0.04 < result["sensitivity"]["robustness_value"] < 0.09
    assert result["sensitivity"]["lower_limit"] > 0


def test_a_benchmark_is_a_refit_and_its_strengths_bound_its_own_bias(embedded, dataset):
    fit = embedded.fit(dataset, covariates=["x", "z", "g", "noise"], **LINEAR)
    short = embedded.fit(dataset, covariates=["x", "g", "noise"], **LINEAR)
    (result,) = evaluated(embedded, fit, deltas=[2], sensitivity={"benchmarks": [["z"], ["noise"]]})["results"]
    strong, useless = result["sensitivity"]["benchmarks"]
    assert max(useless["cf_y"], useless["cf_d"]) < 0.005
    assert strong["columns"] == ["z"] and strong["cf_y"] > 0.8 and 0.03 < strong["cf_d"] < 0.1

    strengths = {"cf_y": strong["cf_y"] / (1 + strong["cf_y"]), "cf_d": strong["cf_d"] / (1 + strong["cf_d"])}
    (biased,) = embedded.evaluate(short, deltas=[2], sensitivity=strengths)["results"]
    truth = result["difference"]["estimate"]
    assert strong["change"] == pytest.approx(biased["difference"]["estimate"] - truth)
    assert biased["difference"]["upper"] < truth < biased["sensitivity"]["upper_limit"]


def test_with_no_strength_the_limits_are_one_sided_intervals_over_several_arms(embedded):
    fit = embedded.fit(campaign(), arms=ARMS, **TRUE_MODELS)
    policies = [{"type": "incremental_arms", "arms": {"visit": 4}}, {"type": "incremental", "delta": 1}]
    moved, unmoved = embedded.evaluate(fit, policies=policies, cost=0.1, sensitivity={"cf_y": 0})["results"]
    (both_sides, _) = embedded.evaluate(fit, policies=policies, cost=0.1, level=0.9)["results"]
    for side in ("lower", "upper"):
        assert moved["sensitivity"][f"{side}_limit"] == pytest.approx(both_sides["difference"][side])
        assert unmoved["sensitivity"][f"{side}_limit"] == 0


def test_a_held_out_gain_from_one_multiplier_has_that_multipliers_bounds(embedded, known):
    policy_class = {"type": "incremental_tree", "features": [], "max_odds_ratio": 1.5}
    held_out = embedded.optimize(known, policy_class=policy_class, sensitivity={"cf_y": 0.1})["result"]["held_out"]
    expected = embedded.evaluate(known, deltas=[1.5], sensitivity={"cf_y": 0.1})["results"][0]["sensitivity"]
    assert held_out["sensitivity"] | {"benchmarks": 0} == pytest.approx(expected | {"benchmarks": 0})


def test_missing_outcomes_and_a_constant_one(embedded):
    table = simulated().with_columns(y=pl.when(pl.int_range(600) % 5 > 0).then("y"), flat=1.5)
    for fields in ({"missing_outcome": "weight"}, {"outcome": "flat"}):
        (result,) = embedded.evaluate(embedded.fit(table, **LINEAR, **fields), deltas=[2], sensitivity={})["results"]
        found = result["sensitivity"]
        assert found["lower_limit"] <= found["lower"] <= result["difference"]["estimate"] <= found["upper"]


def test_what_cannot_be_bounded_is_refused(embedded, dataset, known):
    def evaluation(fit, **fields):
        return embedded.try_evaluate(fit, deltas=[2], **{"sensitivity": {}} | fields)

    refused(evaluation(known, sensitivity={"benchmarks": [["x"]]}), "needs_learned_models")
    learned = embedded.fit(dataset, **LINEAR)
    assert "'noise'" in refused(evaluation(learned, sensitivity={"benchmarks": [["x", "noise"]]}), "unknown_column")
    for fields in ({"estimator": "ipw"}, {"population": {"dataset_id": dataset["id"]}}, {"sensitivity": {"cf_d": 1}}):
        refused(evaluation(known, **fields), "invalid_request")
    for fields in ({"holdout": False}, {"sensitivity": {"benchmarks": [["x"]]}}):
        refused(embedded.try_optimize(known, **{"sensitivity": {}} | fields), "invalid_request")
    expect(evaluation(known, sensitivity={"rho": 0}), 201)
