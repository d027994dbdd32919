"""The service against exact answers and published analyses."""

import json

import numpy as np
import pytest

from tests.support.client import NHEFS_STUDY, codes, message

TREAT_ALL, TREAT_NONE = ({"type": "static", "treat": treat} for treat in (True, False))
HILLSTROM = ["recency", "history_segment", "history", "mens", "womens", "zip_code", "newbie", "channel"]


def test_the_worked_example(api, public_file):
    expected = json.loads((public_file("../reference/worked_example.json")).read_text())["results"]
    fit = api.fit(
        public_file("../reference/worked_example.csv"),
        covariates=["x"],
        propensity_model={"type": "column", "column": "p"},
        outcome_model={"type": "columns", "control": "m0", "treated": "m1"},
    )
    policies = [result["policy"] for result in expected]
    for got, want in zip(api.evaluate(fit, policies=policies)["results"], expected, strict=True):
        for name in ("value", "difference", "treated_share"):
            assert {key: got[name][key] for key in want[name]} == pytest.approx(want[name], abs=1e-9)
    for estimator in ("outcome_regression", "ipw"):
        results = api.evaluate(fit, policies=policies, estimator=estimator)["results"]
        assert [r["value"]["estimate"] for r in results] == pytest.approx([w[estimator] for w in expected], abs=1e-9)
        assert {r["value"]["std_error"] for r in results} == {None}


def test_nhefs_meets_the_published_figures(api, nhefs_fit):
    assert (nhefs_fit["result"]["rows_used"], nhefs_fit["result"]["rows_dropped"]) == (1566, 63)
    half, same, double = ([v["estimate"], v["lower"], v["upper"]] for v in api.values(nhefs_fit, (0.5, 1, 2)))
    assert half == pytest.approx([2.284, 1.898, 2.669], abs=0.05)
    assert same == pytest.approx([2.638, 2.248, 3.028], abs=0.001)
    assert double == pytest.approx([3.125, 2.697, 3.552], abs=0.05)
    (effect,) = api.evaluate(nhefs_fit, policies=[TREAT_ALL], baseline=TREAT_NONE)["results"]
    assert [effect["difference"][k] for k in ("estimate", "lower", "upper")] == pytest.approx(
        [3.44, 2.41, 4.47], abs=0.3
    )
    assert not codes(effect)


def test_stata_and_csv_give_the_same_estimates(embedded, public_file):
    fits = [embedded.fit(public_file(name), **NHEFS_STUDY) for name in ("nhefs.csv", "nhefs.dta")]
    for from_csv, from_stata in zip(*map(embedded.values, fits), strict=True):
        assert from_stata == pytest.approx(from_csv, abs=1e-6)


def test_lalonde_has_tight_incremental_values_where_treat_all_lacks_overlap(embedded, public_file):
    covariates = ["age", "education", "black", "hispanic", "married", "nodegree", "re74", "re75"]
    dataset = embedded.upload(public_file("lalonde_psid.csv"))
    fit = embedded.fit(dataset, treatment="treat", outcome="re78", covariates=covariates)
    assert fit["result"]["diagnostics"]["immovable_share"] > 0.6
    *incremental, treat_all = embedded.evaluate(fit, deltas=[0.5, 2, 5], policies=[TREAT_ALL])["results"]
    for result in incremental:
        assert result["value"]["estimate"] == pytest.approx(20_490, abs=150)
        assert result["value"]["std_error"] < 320 and not codes(result)
    assert "weak_overlap" in codes(treat_all)
    (on_treated,) = embedded.evaluate(fit, policies=[TREAT_ALL], baseline=TREAT_NONE, population="treated")["results"]
    effect = on_treated["difference"]
    assert effect["lower"] < 1794 < effect["upper"] and "weak_overlap" not in codes(on_treated)
    assert effect["estimate"] == pytest.approx(1512, abs=780)
    leaky = embedded.fit(dataset, treatment="treat", outcome="re78", covariates=[*covariates, "data_id"])
    assert "data_id" in message(leaky["result"], "covariate_copies_treatment")


def test_hillstrom_follows_its_randomised_rates(embedded, public_file):
    fit = embedded.fit(
        public_file("hillstrom.csv.gz"),
        treatment="segment",
        outcome="visit",
        covariates=HILLSTROM,
        treated_level="Mens E-Mail",
        control_level="No E-Mail",
    )
    deltas = (0.1, 0.5, 2, 10)
    expected = [(delta * 0.18276 + 0.10617) / (delta + 1) for delta in deltas]
    assert [value["estimate"] for value in embedded.values(fit, deltas)] == pytest.approx(expected, abs=0.001)
    assert codes(fit["result"]) == {"other_arms_dropped"}


def test_hillstroms_three_arms_follow_their_rates(embedded, public_file):
    rates = {"No E-Mail": 0.10617, "Mens E-Mail": 0.18276, "Womens E-Mail": 0.15140}
    study = {"treatment": "segment", "outcome": "visit", "covariates": HILLSTROM, "arms": list(rates)}
    fit = embedded.fit(public_file("hillstrom.csv.gz"), **study)
    multipliers = [(1, 1, 1), (1, 5, 0.2), (1, 0.1, 3), (1, 0.1, 0.1)]
    policies = [{"type": "incremental_arms", "arms": dict(zip(rates, deltas, strict=True))} for deltas in multipliers]
    results = embedded.evaluate(fit, policies=policies + [{"type": "static_arm", "arm": arm} for arm in rates])[
        "results"
    ]
    expected = [np.average(list(rates.values()), weights=deltas) for deltas in multipliers] + list(rates.values())
    assert [result["value"]["estimate"] for result in results] == pytest.approx(expected, abs=0.001)
    assert not codes(fit["result"])


def test_diabetes_learns_a_fair_policy_within_a_budget_clustered_by_patient(embedded, public_file):
    features = ["race", "age", "time_in_hospital", "num_medications", "number_inpatient", "A1Cresult"]
    fit = embedded.fit(
        public_file("diabetes130.csv.gz"),
        treatment="diabetesMed",
        outcome="readmitted",
        outcome_level="<30",
        higher_is_better=False,
        clusters="patient_nbr",
        covariates=features,
        folds=3,
    )
    assert (fit["result"]["rows_used"], fit["result"]["clusters"]) == (101_766, 71_518)
    constraints = [{"type": "demographic_parity", "column": "race", "max": 0.02}, {"type": "budget", "max": 0.7}]
    result = embedded.optimize(fit, constraints=constraints)["result"]
    parity, budget = result["constraints"]
    assert result["feasible"] and parity["in_sample"] <= 0.02 and budget["in_sample"] <= 0.7
    assert len(parity["groups"]) == 6
    assert result["in_sample"]["difference"]["estimate"] < 0 < result["held_out"]["difference"]["std_error"]
