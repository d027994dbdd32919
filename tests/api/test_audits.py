"""Roll-outs with a known truth, sound and otherwise."""

import numpy as np
import polars as pl
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

from tests.support.client import TREAT_NONE, codes, expect, is_near, message, refused
from tests.support.kinds import ROW
from tests.support.offers import DRAW, NO_MORE_COMPLAINTS, OFFERS, THREE_OFFERS, roll_out, study, true_change
from tests.support.panels import LINEAR
from tests.support.survival import fit_survival, followed

LIMITS = [
    {"type": "budget", "max": 0.5},
    {"type": "demographic_parity", "column": "g", "max": 0.05},
    NO_MORE_COMPLAINTS,
]
GENTLE = {"type": "incremental_linear", "max_odds_ratio": 5}
A, HELD_OUT = pl.col("a"), pl.col("held_out")


@pytest.fixture(scope="module")
def search(embedded):
    return embedded.optimize(embedded.fit(study(4000), **OFFERS), policy_class=GENTLE, constraints=LIMITS)


@pytest.fixture(scope="module")
def policy_id(search):
    return search["result"]["policy_id"]


@pytest.fixture(scope="module")
def sound(embedded, policy_id):
    return roll_out(embedded, policy_id, 8000)


def headline(api, audit):
    assert api.get(f"/v1/audits/{audit['id']}/report").is_success
    return expect(api.get(f"/v1/audits/{audit['id']}/finding"), 200)["headline"]


def test_a_sound_roll_out_delivers(embedded, search, policy_id, sound):
    audit = embedded.audit(policy_id, sound)
    result, trial = audit["result"], embedded.get(f"/v1/optimizations/{search['id']}/trial?holdout=0.2").json()
    assert (result["verdict"], result["adherence"], codes(result)) == ("delivered", 1, set())
    assert result["promised"] == search["result"]["held_out"]["difference"]
    assert is_near(found := result["delivered"], true_change(embedded, policy_id, "spend"))
    assert found["anytime_lower"] < found["lower"] < found["upper"] < found["anytime_upper"]
    assert is_near(result["other_outcomes"]["complaint"], true_change(embedded, policy_id, "complaint"))
    budget, parity, guardrail = (each["value"]["estimate"] for each in result["constraints"])
    own = sound.filter(~HELD_OUT)
    rates = own.group_by("g").agg(A.mean())["a"] - own["a"].mean()
    assert (budget, parity) == pytest.approx((own["a"].mean(), np.linalg.norm(rates)))
    assert guardrail == result["other_outcomes"]["complaint"]["estimate"]
    assert headline(embedded, audit) == "The policy delivered"

    # The trial's size puts the gain 3.04 + 0.84 standard errors from zero.
    assert audit["planned_people"] == trial["people"]
    assert trial["gain"] / (found["std_error"] * np.sqrt(8000 / trial["people"])) == pytest.approx(3.88, rel=0.06)
    assert trial["people"] / trial["people_for_one_look"] == pytest.approx((3.88 / 2.8) ** 2, rel=0.01)


def test_a_change_in_everyones_level_changes_nothing(embedded, policy_id, sound):
    usual, risen = (embedded.audit(policy_id, sound.head(900).with_columns(pl.col("y") + rise)) for rise in (0, 1000))
    assert risen["result"]["delivered"] == pytest.approx(usual["result"]["delivered"], abs=1e-6)


def test_a_policy_that_stops_working_is_below_its_promise(embedded, policy_id):
    audit = embedded.audit(policy_id, roll_out(embedded, policy_id, 12_000, works=False))
    assert codes(audit["result"]) == {"below_promise"} and "falls short" in headline(embedded, audit)


def test_a_shifted_population_is_named(embedded, policy_id):
    result = embedded.audit(policy_id, roll_out(embedded, policy_id, 1500, shift=0.6))["result"]
    assert "'z'" in message(result, "population_drift") and 0.15 < result["population_shift"] < 0.3
    assert result["drift"][0]["distance"] == pytest.approx(0.6, abs=0.1) and not result["drift"][1]["has_moved"]


@pytest.mark.parametrize(
    ("fault", "fields", "code"),
    [
        (lambda table: table, {"seed": 8}, "wrong_seed"),
        (lambda table: table.with_columns(id=pl.col("id").str.to_uppercase()), {}, "wrong_seed"),
        (lambda table: table.filter(~HELD_OUT | (ROW % 2 == 0)), {}, "sample_ratio_mismatch"),
        (lambda table: table.filter(A == 1), {}, "sample_ratio_mismatch"),
        (
            lambda table: table.with_columns(y=pl.when(~HELD_OUT | (ROW % 4 > 0)).then("y")),
            {},
            "outcomes_missing_unevenly",
        ),
        (lambda table: table.with_columns(y=100 * pl.col("y")), {}, "outcome_unlike_study"),
        (lambda table: table.with_columns(y=pl.col("y") / 100), {}, "outcome_unlike_study"),
        (
            lambda table: table.with_columns(y=pl.when(ROW % 50 > 0).then("y").otherwise(-99)),
            {},
            "outcome_unlike_study",
        ),
    ],
)
def test_groups_that_cannot_be_compared_get_no_verdict(embedded, policy_id, sound, fault, fields, code):
    audit = embedded.audit(policy_id, fault(sound.head(1800)), **fields)
    assert audit["result"]["verdict"] == "invalid" and code in codes(audit["result"])
    assert "below_promise" not in codes(audit["result"]) and "cannot be judged" in headline(embedded, audit)


def test_a_draw_that_was_not_carried_out_is_named(embedded, policy_id, sound):
    result = embedded.audit(policy_id, sound.head(900).with_columns(a=A * (HELD_OUT | (ROW % 2 == 0))))["result"]
    assert {"sample_ratio_mismatch", "low_adherence"} <= codes(result) and result["verdict"] != "invalid"
    result = embedded.audit(policy_id, sound.head(900).with_columns(a=A * ~HELD_OUT))["result"]
    assert codes(result) == {"holdout_unlike_baseline"}


def test_repeats_and_blanks_are_counted_and_change_nothing(embedded, policy_id, sound):
    table = sound.head(900)
    pending = sound.slice(900, 60).with_columns(y=None, complaint=None)
    earlier, nameless = table.head(50).with_columns(y=None), table.head(5).with_columns(id=None)
    untidy = pl.concat([earlier, table, table.tail(20), nameless, pending], how="vertical_relaxed")
    plain, found = (embedded.audit(policy_id, each)["result"] for each in (table, untidy))
    counts = {"rows": 1035, "without_id": 5, "repeated": 70, "people": 960, "without_outcome": 60}
    assert found["counts"].items() >= counts.items()
    assert found["delivered"]["estimate"] == pytest.approx(plain["delivered"]["estimate"], abs=0.003)
    assert codes(found) == {"missing_id", "repeated_ids", "outcomes_pending"}


@pytest.mark.parametrize(
    ("complaint", "code"),
    [
        (pl.when(pl.col("complaint") == 1).then(1), "other_outcome_missing"),
        (2 - pl.col("complaint"), "other_outcome_in_doubt"),
    ],
)
def test_another_outcome_that_is_recorded_otherwise_puts_the_verdict_in_doubt(
    embedded, policy_id, sound, complaint, code
):
    audit = embedded.audit(policy_id, sound.head(900).with_columns(complaint=complaint))
    assert code in codes(audit["result"]) and headline(embedded, audit).startswith("In doubt")


def test_blank_treatments_are_named_or_refused(embedded, policy_id, sound):
    table = sound.head(600)
    some = embedded.audit(policy_id, table.with_columns(a=pl.when(ROW % 20 > 0).then(A)))["result"]
    assert "30 people" in message(some, "missing_treatment")
    refused(embedded.try_audit(policy_id, table.with_columns(a=pl.when(A == 1).then(A))), "missing_values")


def test_too_few_people_or_no_holdout_give_no_interval(embedded, policy_id, sound):
    early = embedded.audit(policy_id, sound.head(40))
    assert early["result"]["delivered"]["anytime_lower"] is None and "too early" in headline(embedded, early)
    everyone = embedded.audit(policy_id, roll_out(embedded, policy_id, 300, holdout=None), holdout=None)
    assert (everyone["result"]["delivered"], everyone["result"]["adherence"]) == (None, 1)
    assert "no holdout" in headline(embedded, everyone)


def test_a_table_that_cannot_be_audited_is_refused_at_once(embedded, policy_id, sound):
    table = sound.head(50)
    refused(embedded.try_audit(policy_id, table.drop("y")), "unknown_column")
    refused(embedded.try_audit(policy_id, table, id_column="key"), "unknown_column")
    refused(embedded.try_audit(policy_id, table.with_columns(a=A * 2)), "unknown_arm")
    refused(embedded.try_audit(embedded.policy(TREAT_NONE)["id"], table), "fit_required")


def test_a_rule_over_arms_net_of_costs(embedded):
    fit, costs = embedded.fit(study(3000, arms=3), **THREE_OFFERS), {"mail": 0.1, "call": 0.3}
    policy_id = embedded.optimize(fit, policy_class={"type": "rule_tree"}, cost=costs)["result"]["policy_id"]
    table = roll_out(embedded, policy_id, 900, arms=3)
    result = embedded.audit(policy_id, table)["result"]
    assert result["is_net_of_cost"] and result["adherence"] == 1 and not codes(result)
    assert result["arm_shares"]["call"]["estimate"] == pytest.approx((table.filter(~HELD_OUT)["a"] == "call").mean())
    assert embedded.audit(policy_id, table, seed=8)["result"]["verdict"] == "invalid"

    imported = expect(embedded.try_import(embedded.export(policy_id)), 201)["id"]
    net = table.with_columns(y=pl.col("y") - A.replace_strict(costs, default=0.0))
    by_hand = embedded.audit(imported, net, fit_id=fit["id"])["result"]
    assert (
        by_hand["promised"] is None and abs(by_hand["delivered"]["estimate"] - result["delivered"]["estimate"]) < 0.01
    )


def test_a_time_to_an_event_is_the_difference_of_the_groups_curves(embedded):
    table = followed(1500).with_columns(id=ROW, y=(pl.col("y") == 1) * 1)
    fit = fit_survival(embedded, table, {"horizon": 3, "competing": None}, covariates=[], **LINEAR)
    policy_id = embedded.policy({"type": "incremental", "delta": 1})["id"]
    dataset = embedded.upload(table)
    held_out = pl.Series(embedded.score(policy_id, dataset_id=dataset["id"], fit_id=fit["id"], **DRAW)["held_out"])
    curves = [
        SurvfuncRight(part["time"].to_numpy(), part["y"].to_numpy())
        for part in (table.filter(held_out), table.filter(~held_out))
    ]
    held, own = (curve.surv_prob[curve.surv_times <= 3][-1] for curve in curves)
    found = embedded.audit(policy_id, dataset, fit_id=fit["id"])["result"]["delivered"]
    assert abs(found["estimate"] - (held - own)) < 0.2 * found["std_error"]


def test_an_audit_is_listed_and_goes_with_what_it_needs(api):
    fit = api.fit(study(300), **OFFERS)
    policy_id = api.optimize(fit, policy_class=GENTLE, holdout=False)["result"]["policy_id"]
    audit = api.audit(policy_id, roll_out(api, policy_id, 200))
    assert [each["id"] for each in api.get("/v1/audits", params={"policy_id": policy_id}).json()["items"]] == [
        audit["id"]
    ]
    refused(api.delete(f"/v1/datasets/{audit['dataset_id']}"), "in_use", 409)
    assert api.delete(f"/v1/fits/{fit['id']}?cascade=true").status_code == 204
    refused(api.get(f"/v1/audits/{audit['id']}"), "not_found", 404)
