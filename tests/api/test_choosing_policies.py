"""Other outcomes, guardrails, baselines, plain rules, and a policy on another fit's data."""

import numpy as np
import polars as pl
import pytest

from benchmarks.offer_designs import customers
from tests.support.client import ALL_AGAINST_NONE, TREAT_ALL, TREAT_NONE, codes, expect, is_near, message, refused
from tests.support.kinds import ROW
from tests.support.offers import NO_MORE_COMPLAINTS, OFFERS, THREE_OFFERS, roll_out, study, true_change

TABLE = study(4000)
TREE, RULES = {"type": "incremental_tree"}, {"type": "rule_tree"}


@pytest.fixture(scope="module")
def offers(embedded):
    return embedded.fit(TABLE, **OFFERS)


@pytest.fixture(scope="module")
def three(embedded):
    return embedded.fit(study(4000, arms=3), **THREE_OFFERS)


@pytest.fixture(scope="module")
def learned(embedded, offers):
    return embedded.optimize(offers, policy_class=TREE)["result"]


def test_another_outcome_has_the_numbers_of_its_own_fit(embedded, offers):
    alone = embedded.fit(TABLE, **OFFERS | {"outcome": "complaint", "other_outcomes": None})
    target = {"dataset_id": embedded.upload(study(500, 5, shift=0.5))["id"]}
    for asked in ({"deltas": [3]}, ALL_AGAINST_NONE | {"population": "treated"}, {"deltas": [3], "population": target}):
        first, own = (
            embedded.finished(embedded.try_evaluate(fit, **asked).json())["results"][0] for fit in (offers, alone)
        )
        for part in ("value", "difference"):
            assert first["other_outcomes"]["complaint"][part] == pytest.approx(own[part], rel=1e-3)


def test_other_outcomes_change_nothing_of_the_first_and_bear_no_cost(embedded):
    plain, fit = (embedded.fit(TABLE.head(800), other_outcomes=others) for others in (None, ["complaint"]))
    assert embedded.values(plain) == embedded.values(fit)
    free, charged = (embedded.evaluate(fit, deltas=[2], cost=cost)["results"][0] for cost in (None, 0.5))
    assert free["other_outcomes"] == charged["other_outcomes"] and free["value"] != charged["value"]


def test_blanks_in_another_outcome_are_corrected_for(embedded):
    kept = np.random.default_rng(0).random(len(TABLE)) < np.where((TABLE["z"] > 0) & (TABLE["a"] == 1), 0.15, 0.98)
    words = pl.when(pl.Series(kept)).then(pl.col("complaint").replace_strict({0: "No", 1: "Yes"}))
    fit = embedded.fit(TABLE.with_columns(complaint=words), **OFFERS)
    assert (
        "other_outcome_missing" in codes(fit["result"])
        and fit["result"]["other_outcomes"]["complaint"]["level"] == "Yes"
    )
    found = embedded.evaluate(fit, deltas=[1])["results"][0]["other_outcomes"]["complaint"]["value"]
    assert is_near(found, TABLE["complaint"].mean()) and not is_near(found, TABLE.filter(kept)["complaint"].mean())


def test_an_outcome_cannot_have_another_role(embedded, offers):
    refused(embedded.try_fit(TABLE, other_outcomes=["x"]), "column_used_twice")
    refused(embedded.try_fit(TABLE, other_outcomes=["id"]), "not_numeric")
    refused(embedded.try_optimize(offers, policy_class=TREE | {"features": ["complaint"]}), "column_after_treatment")
    refused(embedded.try_optimize(offers, constraints=[NO_MORE_COMPLAINTS | {"column": "z"}]), "not_an_outcome")
    refused(embedded.try_optimize(offers, constraints=[NO_MORE_COMPLAINTS | {"min_difference": 0}]), "invalid_request")


@pytest.mark.parametrize("kind", ["incremental_linear", "incremental_tree", "linear_rule", "rule_tree"])
def test_a_guardrail_holds_and_costs_some_of_the_gain(embedded, offers, learned, kind):
    result = embedded.optimize(offers, policy_class={"type": kind}, constraints=[NO_MORE_COMPLAINTS])["result"]
    (guardrail,) = result["constraints"]
    assert learned["held_out"]["other_outcomes"]["complaint"]["difference"]["lower"] > 0.02
    assert -0.003 < guardrail["in_sample"] <= 1e-9 and guardrail["current"] == pytest.approx(0, abs=1e-12)
    assert guardrail["held_out"] == result["held_out"]["other_outcomes"]["complaint"]["difference"]
    assert is_near(guardrail["held_out"], true_change(embedded, result["policy_id"], "complaint"))
    assert 0 < result["held_out"]["difference"]["lower"] < learned["held_out"]["difference"]["estimate"]


def test_a_least_difference_mirrors_a_greatest(embedded, offers):
    fit = embedded.fit(TABLE.with_columns(content=1 - pl.col("complaint")), **OFFERS | {"other_outcomes": ["content"]})
    at_least = {"type": "outcome", "column": "content", "min_difference": -0.01, "confidence": 0.9}
    at_most = NO_MORE_COMPLAINTS | {"max_difference": 0.01, "confidence": 0.9}
    search = embedded.optimize(
        fit, policy_class=RULES, constraints=[at_least], sweep={"constraint": 0, "values": [-0.03]}
    )
    own, mirror = search["result"], embedded.optimize(offers, policy_class=RULES, constraints=[at_most])["result"]
    assert own["policy"] == mirror["policy"]
    for figure in ("bound", "in_sample", "certified"):
        assert own["constraints"][0][figure] == pytest.approx(-mirror["constraints"][0][figure], abs=1e-4)
    assert own["constraints"][0]["in_sample"] > own["constraints"][0]["certified"] >= -0.01 - 1e-9
    assert own["frontier"][0]["in_sample"]["difference"]["estimate"] > own["in_sample"]["difference"]["estimate"]
    assert "On new people, at least" in embedded.get(f"/v1/optimizations/{search['id']}/report").text


def test_a_gain_is_measured_from_the_baseline(embedded, offers):
    asked = {"policy_class": TREE, "constraints": [{"type": "budget", "max": 0.05}]}
    usual = embedded.optimize(offers, **asked)["result"]
    search = embedded.optimize(offers, **asked, baseline=embedded.policy(TREAT_NONE)["id"], sensitivity={})
    result = search["result"]
    assert "worse_than_current" in codes(usual) - codes(result)
    assert result["policy"] == usual["policy"] and result["baseline_policy"] == TREAT_NONE
    assert result["held_out"]["value"] == pytest.approx(usual["held_out"]["value"], rel=0.01)
    assert is_near(result["held_out"]["difference"], true_change(embedded, result["policy_id"], "spend", baseline=0))
    finding = expect(embedded.get(f"/v1/optimizations/{search['id']}/finding"), 200)
    assert "better than the baseline (treating no one)" in finding["sentence"]


def test_a_guardrail_is_measured_from_the_baseline(embedded, offers):
    guardrail = NO_MORE_COMPLAINTS | {"max_difference": 0.02}
    result = embedded.optimize(offers, policy_class=RULES, constraints=[guardrail], baseline=TREAT_NONE)["result"]
    (same,) = embedded.evaluate(offers, policies=[result["policy_id"]], baseline=TREAT_NONE)["results"]
    assert result["constraints"][0]["current"] > 0.02 >= result["constraints"][0]["in_sample"] - 1e-9
    assert same["other_outcomes"]["complaint"]["difference"]["estimate"] == pytest.approx(
        result["constraints"][0]["in_sample"]
    )


def test_three_arms_have_a_plain_rule(embedded, three):
    search = embedded.optimize(three, policy_class=RULES | {"features": ["x"]})
    result = search["result"]
    scores = embedded.score(result["policy_id"], rows=[{"x": x, "z": 0, "g": "F"} for x in (-2, 2)], seed=1)
    assert scores["arm"] == ["call", "mail"] and scores["odds_ratio"] == [None, None]
    assert is_near(result["held_out"]["difference"], true_change(embedded, result["policy_id"], "spend", 3))
    groups = expect(embedded.get(f"/v1/optimizations/{search['id']}/rule"), 200)["groups"]
    assert all(group["arms"][group["arm"]]["after"] == pytest.approx(1) for group in groups)
    assert "Give “mail”" in embedded.get(f"/v1/optimizations/{search['id']}/report").text


def test_a_written_rule_is_the_policy_of_its_column(embedded, three):
    def rule(left, right):
        return RULES | {"root": {"column": "x", "threshold": 0, "left": left, "right": right}}

    table = study(4000, arms=3).with_columns(
        own=pl.when(pl.col("x") <= 0).then(pl.lit("none")).otherwise(pl.lit("mail"))
    )
    policies = [rule({"treat": False}, {"arm": "mail"}), {"type": "arm_column", "column": "own"}]
    ours, theirs = embedded.evaluate(embedded.fit(table, **THREE_OFFERS), policies=policies, names=["Ours", None])[
        "results"
    ]
    assert (ours["value"], ours["name"], theirs["name"]) == (theirs["value"], "Ours", None)
    refused(embedded.try_evaluate(three, policies=[rule({"treat": False}, {"treat": True})]), "two_arms_only")
    refused(embedded.try_evaluate(three, policies=[rule({"treat": False}, {"arm": "visit"})]), "unknown_arm")
    refused(embedded.try_evaluate(three, deltas=[2], policies=[TREAT_NONE], names=["a", "b"]), "invalid_request")


def test_next_months_data_do_not_get_the_multipliers_twice(embedded, offers):
    asked = {"type": "incremental_linear", "max_odds_ratio": 5}
    policy_id = embedded.optimize(offers, policy_class=asked, holdout=False)["result"]["policy_id"]
    as_scored = {"type": "as_scored", "policy_id": policy_id}
    later = embedded.fit(roll_out(embedded, policy_id, holdout=None), **OFFERS)
    twice, once = embedded.evaluate(later, policies=[policy_id, as_scored])["results"]
    assert twice["difference"]["lower"] > 0 and "as_scored" in message(twice, "propensity_changed")
    assert is_near(once["difference"], 0) and not codes(once) - {"limited_overlap"}

    unchanged = embedded.fit(study(4000, 3), **OFFERS)
    assert "propensity_changed" not in codes(embedded.evaluate(unchanged, policies=[policy_id])["results"][0])
    assert "learned_on_this_data" in codes(embedded.evaluate(offers, policies=[as_scored])["results"][0])
    refused(embedded.post("/v1/policies", json={"spec": as_scored}), "invalid_request")


def test_as_scored_is_the_policy_of_the_scores(embedded, learned):
    table = customers(1500, random := np.random.default_rng(4)).as_usual(random)
    chances = embedded.score(learned["policy_id"], dataset_id=embedded.upload(table)["id"])["probability"]
    dataset = embedded.upload(table.with_columns(p=pl.Series(chances), y=pl.when(ROW % 9 > 0).then("y")))
    fit, as_scored = embedded.fit(dataset, **OFFERS), {"type": "as_scored", "policy_id": learned["policy_id"]}
    for asked in ({}, {"population": {"dataset_id": dataset["id"]}}):
        policies = [as_scored, {"type": "probability_column", "column": "p"}, TREAT_ALL]
        own, other, _ = embedded.finished(embedded.try_evaluate(fit, policies=policies, **asked).json())["results"]
        assert own["value"] == pytest.approx(other["value"], abs=1e-9)
    assert embedded.optimize(fit, policy_class=RULES, baseline=as_scored)["result"]["baseline_policy"] == as_scored
