"""Each form, filled from a request and sent unchanged, gives that request."""

from datetime import date, timedelta
from io import BytesIO
from urllib.parse import urlencode

import polars as pl
import pytest

from benchmarks.panel_designs import long_table
from oddshift.schemas.audits import AuditRequest
from oddshift.schemas.datasets import ReadOptions
from oddshift.schemas.effects import EffectsRequest
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.optimizations import OptimizationRequest
from oddshift.schemas.over_time import OverTime
from oddshift.schemas.survival import Survival
from tests.support.campaign import ARMS, TRUE_MODELS, campaign
from tests.support.client import JOBS, KNOWN_MODELS, TREAT_ALL, simulated
from tests.support.kinds import RELAPSE, ROW
from tests.support.offers import DRAW, OFFERS, roll_out, study
from tests.support.panels import as_wide, with_competing

EXTRAS = {"w": 1 + ROW % 3, "c": ROW // 4, "n": 1 + ROW % 2, "k": ROW % 5, "price": 0.1 * (ROW % 4)}
DAYS = pl.Series("day", [date(2024, 1, 1) + timedelta(days=row % 300) for row in range(600)])
TWO_ARMS = simulated().with_columns(DAYS, **EXTRAS, good=(pl.col("y") > 0) * 1)
THREE_ARMS = campaign(600).with_columns(DAYS, **EXTRAS)
LINEAR = {"type": "linear", "penalty": 2}
TREES = {"type": "xgboost", "n_estimators": 3, "max_depth": 2, "early_stopping": False}

FITS = {
    "at one time": {
        "outcome": "good",
        "other_outcomes": ["y", "price"],
        "covariates": ["z", "k", "x", "g"],
        "categorical": ["k"],
        "treated_level": 0,
        "control_level": "1",
        "outcome_level": 0,
        "higher_is_better": False,
        "propensity_model": LINEAR,
        "outcome_model": TREES,
        "folds": 2,
        "repeats": 2,
        "seed": 2**53 - 1,
        "weights": "w",
        "clusters": "c",
        "frequency": "n",
        "missing_outcome": "weight",
        "bias_correction": False,
        "labels": {"good": "Did well", "z": "Z / ~1", "day": "Day"},
        "where": [
            {"column": "day", "min": "2024-01-05", "max": 20000.25, "missing": True},
            {"column": "k", "levels": [3, 0, "1", 2], "missing": False},
            {"column": "k", "max": 3},
        ],
    },
    "with arms": {
        "arms": ["call", "visit", "none"],
        "covariates": [],
        "propensity_model": {"type": "known", "probabilities": {"none": 0.3, "visit": 0.3, "call": 0.4}},
        "outcome_model": TRUE_MODELS["outcome_model"],
    },
    "over time": {
        "covariates": ["marker"],
        "propensity_model": LINEAR,
        "outcome_model": LINEAR,
        "folds": 2,
        "over_time": {
            "subject": "id",
            "time": "time",
            "outcome": "total",
            "history": 0,
            "gaps": "censor",
            "align": "entry",
            "periods": 2,
            "every": 1,
            "outcome_measured": "after_treatment",
        },
    },
    "wide": {
        "covariates": ["age", "m"],
        "outcome_level": 1,
        "propensity_model": LINEAR,
        "outcome_model": LINEAR,
        "folds": 2,
        "over_time": {
            "subject": "id",
            "outcome": "event",
            "competing": [2],
            "censored": [3],
            "columns": {"a": ["a1", "a2"], "y": ["y1", "y2"], "m": [None, "marker2"]},
        },
    },
    "to an event": {
        "covariates": ["x1"],
        "outcome_level": "1",
        "outcome_model": LINEAR,
        "folds": 2,
        "survival": {
            "time": "time",
            "start": "zero",
            "horizon": 4.5,
            "measure": "time_lost",
            "competing": [2],
            "censored": ["0"],
        },
    },
}
CONFOUNDER = {"cf_y": 0.1, "cf_d": 1 / 3, "rho": -0.5}
EVALUATIONS = {
    "a curve": {
        "deltas": [3, 1 / 3, 1e-7],
        "policies": [
            {"type": "incremental_linear", "coefficients": {"x": 1}},
            {"type": "static_arm", "arm": "visit"},
            {"type": "incremental_arms", "arms": {"call": 2}},
            {"type": "static_arm", "arm": "none"},
        ],
        "baseline": {"type": "incremental", "delta": 0.5},
        "estimator": "ipw",
        "level": 0.9,
        "by": "day",
        "bins": ["2024-03-01", 19900.5],
        "quantiles": [0.25, 0.5],
        "weighting": "agreement",
        "propensity_floor": 0.02,
        "cost": {"none": 0.1, "visit": "price"},
    },
    "an effect": {
        "policies": [{"type": "arm_column", "column": "rule"}, {"type": "uniform_arms"}],
        "names": ["Theirs", None],
        "baseline": {"type": "static_arm", "arm": "none"},
        "population": "treated",
        "by": "x",
        "bins": 3,
        "cost": 0.5,
        "sensitivity": CONFOUNDER | {"benchmarks": [["z", "x"], ["g"]]},
    },
}
SEARCH = {
    "policy_class": {"type": "incremental_tree", "features": ["z", "x"], "max_depth": 1, "min_leaf_rows": 50},
    "constraints": [
        {"type": "quantile", "level": 0.9, "threshold": -1e6, "weighting": "agreement"},
        {"type": "equal_opportunity", "column": ["g", "k"], "max": 0.9, "confidence": 0.85},
        {"type": "budget", "max": 5, "cost": "price"},
        {"type": "demographic_parity", "column": "g", "max": 0.5, "measure": "root_sum_of_squares"},
        {"type": "budget", "max": 0.9},
        {"type": "outcome", "column": "good", "min_difference": -0.5, "confidence": 0.8},
        {"type": "outcome", "column": "y", "max_difference": 100},
    ],
    "baseline": {"type": "incremental", "delta": 0.5},
    "estimator": "ipw",
    "holdout": True,
    "seed": 3,
    "sweep": {"constraint": 2, "values": [4]},
    "level": 0.8,
    "propensity_floor": 0.05,
    "cost": 0.25,
    "sensitivity": CONFOUNDER,
}
SEARCH["policy_class"]["max_odds_ratio"] = None
READING = {
    "separator": ";",
    "decimal": ",",
    "encoding": "cp1252",
    "header_row": 2,
    "missing": ["-99,9", "n;a"],
    "sheet": "1",
    "text_columns": ["a, b"],
    "date_order": "dmy",
    "detection_limits": "half",
    "also_missing": ["?"],
    "column_missing": ["y=7"],
}


def assert_same(embedded, first, second_id, model):
    second = embedded.get(f"/v1/{JOBS[second_id.partition('_')[0]]}/{second_id}").json()
    fields = [*model.model_fields, "direction_given"]
    assert second["id"] != first["id"]
    assert {name: second.get(name) for name in fields} == {name: first.get(name) for name in fields}


def test_these_requests_set_every_option():
    assert set().union(*FITS.values(), {"dataset_id", "treatment"}) == set(FitRequest.model_fields)
    assert {*FITS["over time"]["over_time"], *FITS["wide"]["over_time"]} == set(OverTime.model_fields)
    assert set(FITS["to an event"]["survival"]) == set(Survival.model_fields)
    assert set().union(*EVALUATIONS.values(), {"fit_id", "times"}) == set(EvaluationRequest.model_fields)
    assert {*SEARCH, "fit_id"} == set(OptimizationRequest.model_fields)
    assert set(READING) == set(ReadOptions.model_fields)


@pytest.mark.parametrize("name", FITS)
def test_a_fit(console, embedded, name):
    tables = {"at one time": TWO_ARMS, "with arms": THREE_ARMS, "over time": long_table("visits", 100, 3, False, 0)}
    tables |= {
        "wide": as_wide(with_competing(200, 2).with_columns(y=pl.when(ROW % 40 > 0).then("y").otherwise(3))),
        "to an event": RELAPSE.with_columns(zero=0),
    }
    fit = embedded.fit(tables[name], **FITS[name])
    console.open(fit).follow("Change and run again")
    if name == "at one time":
        console.sees("Repeats: 2")
        console.sees("Model of the outcome: max depth: 2")
        console.look("every-option-fit")
    assert_same(embedded, fit, console.submit("Fit"), FitRequest)
    if name == "to an event":
        evaluation = embedded.evaluate(fit, deltas=[2], times=[3, 0.5])
        assert_same(embedded, evaluation, console.open(evaluation).submit("Evaluate"), EvaluationRequest)


@pytest.fixture(scope="module")
def arms_fit(embedded):
    table = THREE_ARMS.with_columns(rule=pl.when(pl.col("x") > 0).then(pl.lit("call")).otherwise(pl.lit("none")))
    return embedded.fit(table, arms=ARMS, propensity_model=LINEAR, outcome_model=LINEAR, folds=2)


@pytest.mark.parametrize("name", EVALUATIONS)
def test_an_evaluation(console, embedded, arms_fit, name):
    evaluation = embedded.succeeded(embedded.try_evaluate(arms_fit, **EVALUATIONS[name]).json())
    console.open(evaluation).sees("Also kept from before")
    console.look(f"every-option-{name}")
    assert_same(embedded, evaluation, console.submit("Evaluate"), EvaluationRequest)


def test_an_evaluation_in_another_population(console, embedded):
    target = {"dataset_id": embedded.upload(TWO_ARMS.head(300))["id"], "weights": "w", "labelled": "codes"}
    asked = embedded.try_evaluate(embedded.fit(TWO_ARMS, **KNOWN_MODELS), policies=[TREAT_ALL], population=target)
    evaluation = embedded.succeeded(asked.json())
    console.open(evaluation).sees("The other table's weights: “w”")
    assert_same(embedded, evaluation, console.submit("Evaluate"), EvaluationRequest)


def test_a_search(console, embedded):
    learned = embedded.optimize(embedded.fit(TWO_ARMS, folds=3, other_outcomes=["good"], **KNOWN_MODELS), **SEARCH)
    console.open(learned).sees("Fewest rows in a group: 50")
    console.look("every-option-search")
    assert_same(embedded, learned, console.submit("Learn"), OptimizationRequest)


def test_who_benefits(console, embedded, arms_fit):
    asked = {
        "modifiers": ["z", "day"],
        "arm": "visit",
        "rank_by": ["price", "x"],
        "weighting": "everyone",
        "level": 0.9,
    }
    assert {*asked, "fit_id"} == set(EffectsRequest.model_fields)
    job = embedded.effects(arms_fit, **asked)
    console.open(job).sees("Whom to treat first")
    console.look("every-option-effects")
    assert_same(embedded, job, console.submit("Find out"), EffectsRequest)


def test_reading_a_file(console, embedded):
    text = "A title\na, b;y\n" + "".join(f"{row % 2};{row},5\n" for row in range(20))
    dataset = embedded.post("/v1/datasets", params=READING, files={"file": ("t.csv", BytesIO(text.encode()))}).json()
    console.open(dataset).unfold("Read it again")
    console.sees("choose “t.csv” again")
    console.drop(text, "t.csv")
    again = embedded.get(f"/v1/datasets/{console.submit('Read again')}").json()
    assert again["id"] != dataset["id"] and again["options"] == dataset["options"] == READING


def test_scoring(console, embedded, quick_fit):
    policy_id = embedded.optimize(quick_fit, holdout=False)["result"]["policy_id"]
    place = f"{console.url}/app#/policies/{policy_id}/scores/{quick_fit['dataset_id']}"
    console.page.goto(f"{place}?id_column=g&seed=0&labelled=codes")
    console.sees("Drawn for treatment")
    with console.page.expect_request("**/scores") as sent:
        console.press("Score")
    wanted = {"dataset_id": quick_fit["dataset_id"], "id_column": "g", "seed": 0, "labelled": "codes"}
    assert sent.value.post_data_json == wanted


def test_scoring_by_id_and_an_audit(console, embedded):
    policy_id = embedded.optimize(embedded.fit(study(300), **OFFERS), holdout=False)["result"]["policy_id"]
    asked = {"planned_people": 999, "level": 0.9, "labelled": "codes"}
    audit = embedded.audit(policy_id, roll_out(embedded, policy_id, 200), **asked)
    assert {*asked, "policy_id", "dataset_id", "fit_id", "id_column", "seed", "holdout"} == set(
        AuditRequest.model_fields
    )
    assert_same(embedded, audit, console.open(audit).submit("Audit"), AuditRequest)

    console.page.goto(f"{console.url}/app#/policies/{policy_id}/scores/{audit['dataset_id']}?{urlencode(DRAW)}")
    console.sees("Held out")
    with console.page.expect_request("**/scores") as sent:
        console.press("Score")
    assert sent.value.post_data_json == DRAW | {"dataset_id": audit["dataset_id"]}
