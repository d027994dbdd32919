"""The worth of targeting, and constraints that hold on new people."""

import re

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from oddshift.estimation.influence import shifted_probability
from tests.support.campaign import ARMS, TRUE_MODELS, campaign
from tests.support.client import KNOWN_MODELS, NHEFS, codes, message, refused, simulated
from tests.support.panels import LINEAR

TABLE, PEOPLE = simulated(3000), simulated(50_000, seed=1)
MILD = {"type": "incremental_linear", "max_odds_ratio": 10}
BUDGET = {"type": "budget", "max": 0.4}
PARITY = {"type": "demographic_parity", "column": "g", "max": 0.03}


@pytest.fixture(scope="module")
def known(embedded):
    return embedded.fit(TABLE, **KNOWN_MODELS)


@pytest.fixture(scope="module")
def people(embedded):
    return embedded.upload(PEOPLE)


def scored(api, result, people):
    return np.array(api.score(result["policy_id"], dataset_id=people["id"])["probability"])


def test_the_gain_over_one_multiplier_is_near_the_truth(embedded, known, people):
    result = embedded.optimize(known, policy_class=MILD, constraints=[BUDGET])["result"]
    chances, now = scored(embedded, result, people), PEOPLE["p"].to_numpy()
    delta = brentq(lambda delta: shifted_probability(delta, now).mean() - chances.mean(), 0.01, 100)
    truth = np.mean((chances - shifted_probability(delta, now)) * (PEOPLE["m1"] - PEOPLE["m0"]).to_numpy())
    found = result["held_out"]["versus_uniform"]
    assert found["lower"] > 0 and abs(found["estimate"] - truth) < 3 * found["std_error"]
    assert "no_gain_from_targeting" not in codes(result)


@pytest.mark.parametrize("constraints", [[], [{"type": "budget", "max": 0.7}]])
def test_with_a_constant_effect_targeting_gains_nothing(embedded, constraints):
    table = TABLE.with_columns(m1=pl.col("m0") + 1, y=pl.col("y") + pl.col("a") * (pl.col("m0") + 1 - pl.col("m1")))
    result = embedded.optimize(embedded.fit(table, **KNOWN_MODELS), policy_class=MILD, constraints=constraints)[
        "result"
    ]
    assert result["held_out"]["difference"]["lower"] > 0
    assert "no_gain_from_targeting" in codes(result)


def test_where_lower_is_better_a_gain_is_negative(embedded):
    result = embedded.optimize(embedded.fit(TABLE, higher_is_better=False, **KNOWN_MODELS), policy_class=MILD)["result"]
    assert result["held_out"]["versus_uniform"]["upper"] < 0
    assert "no_gain_from_targeting" not in codes(result)


def test_over_several_arms_with_a_confidence(embedded):
    fit = embedded.fit(campaign(), arms=ARMS, **TRUE_MODELS)
    constraints = [{"type": "budget", "max": 1, "cost": {"call": 1, "visit": 3}}, PARITY | {"max": 0.05}]
    sure = [constraint | {"confidence": 0.9} for constraint in constraints]
    result = embedded.optimize(fit, policy_class=MILD, constraints=sure)["result"]
    assert result["held_out"]["versus_uniform"]["lower"] > 0
    assert all(found["in_sample"] < found["certified"] <= found["bound"] for found in result["constraints"])


def on_new_people(constraint, chances):
    if constraint["type"] == "budget":
        return chances.mean()
    if constraint["type"] == "quantile":
        control, treated = (norm.cdf(constraint["threshold"] - PEOPLE[mean].to_numpy()) for mean in ("m0", "m1"))
        return np.mean(control + chances * (treated - control))
    mass = PEOPLE["p"].to_numpy() ** (constraint["type"] == "equal_opportunity")
    rates = [np.average(chances, weights=mass * (PEOPLE["g"] == level).to_numpy()) for level in "FM"]
    return np.linalg.norm(rates - np.average(chances, weights=mass))


@pytest.mark.parametrize("policy_class", [MILD, {"type": "incremental_tree"}, {"type": "linear_rule"}])
@pytest.mark.parametrize(
    "constraint",
    [
        BUDGET,
        PARITY | {"max": 0.05},
        PARITY | {"type": "equal_opportunity", "max": 0.06},
        {"type": "quantile", "level": 0.34, "threshold": -0.5},
    ],
    ids=lambda constraint: constraint["type"],
)
def test_a_certified_policy_holds_on_new_people(embedded, known, people, policy_class, constraint):
    request = {"policy_class": policy_class, "constraints": [constraint | {"confidence": 0.995}], "holdout": False}
    result = embedded.optimize(known, **request)["result"]
    (found,) = result["constraints"]
    assert on_new_people(constraint, scored(embedded, result, people)) < found["certified"] <= found["bound"]
    assert result["in_sample"]["difference"]["estimate"] > 0.3


def test_a_budgets_margin_is_about_its_sampling_error_at_every_bound_of_a_sweep(embedded, known):
    request = {"constraints": [BUDGET | {"confidence": 0.9}], "sweep": {"constraint": 0, "values": [0.2, 0.3]}}
    result = embedded.optimize(known, policy_class=MILD, holdout=False, **request)["result"]
    for point in (result, *result["frontier"]):
        (found,) = point["constraints"]
        assert found["binding"] and 0.004 < found["bound"] - found["in_sample"] < 0.02


def test_a_bound_too_tight_to_certify_names_one_that_is_not(embedded, known):
    def attempt(bound):
        constraints = [PARITY | {"max": bound, "confidence": 0.9}]
        return embedded.optimize(known, policy_class=MILD, constraints=constraints, holdout=False)["result"]

    result = attempt(0.002)
    assert (result["feasible"], result["policy"], result["policy_id"]) == (False, None, None)
    tightest = float(re.search(r"about ([\d.]+\d)", message(result, "cannot_certify"))[1])
    assert 0.002 < result["constraints"][0]["certified"] < tightest < 0.03
    assert attempt(tightest)["feasible"]


def test_a_confidence_needs_some_rows(embedded):
    few = embedded.fit(TABLE.head(16), folds=2, **KNOWN_MODELS)
    refused(embedded.try_optimize(few, constraints=[BUDGET | {"confidence": 0.9}]), "too_few_rows")


def test_on_nhefs_a_certified_tree_is_quoted_with_its_own_gain_whatever_the_sweep(embedded):
    covariates = ["sex", "race", "age", "smokeintensity", "smokeyrs", "wt71"]
    fit = embedded.fit(NHEFS, treatment="qsmk", outcome="wt82_71", covariates=covariates, folds=3, **LINEAR)
    sure = [each | {"confidence": 0.9} for each in (BUDGET | {"max": 0.5}, PARITY | {"column": "sex"})]
    request = {"policy_class": {"type": "incremental_tree", "max_odds_ratio": 10}, "constraints": sure}
    alone = embedded.optimize(fit, **request)["result"]
    swept = embedded.optimize(fit, **request, sweep={"constraint": 0, "values": [0.2]})["result"]
    assert swept | {"policy_id": None, "frontier": None} == alone | {"policy_id": None}
    for point in (alone, *swept["frontier"]):
        own, of_folds = (point[rows]["treated_share"]["estimate"] for rows in ("in_sample", "held_out"))
        assert abs(own - of_folds) < 0.13 or "held_out_of_other_policies" in codes(point)
