"""Data on which a plain calculation looks sure of itself and is wrong."""

import numpy as np
import polars as pl
import pytest

from tests.support.client import codes, message, refused, simulated

TABLE = simulated(1000)
ROW = pl.int_range(1000)


def test_fairness_between_groups_that_the_fit_does_not_know_is_not_certified(embedded):
    fit = embedded.fit(TABLE, covariates=["x", "z"])
    result = embedded.optimize(fit, constraints=[{"type": "demographic_parity", "column": "g", "max": 0.01}])["result"]
    (parity,) = result["constraints"]
    assert "'g'" in message(result, "not_a_covariate") and parity["held_out"]["upper"] is None
    assert [group["before"] for group in parity["groups"]] == pytest.approx(
        [TABLE.filter(g=g)["a"].mean() for g in "FM"]
    )


def test_columns_of_costs_and_decisions_that_know_the_result_are_named(embedded):
    fit = embedded.fit(TABLE.with_columns(spent=100 * pl.col("a"), price=pl.col("x").abs(), hindsight=pl.col("y") > 0))
    for cost, flagged in (("spent", True), ("price", False)):
        result = embedded.optimize(fit, constraints=[{"type": "budget", "max": 30, "cost": cost}], holdout=False)
        assert ("not_a_covariate" in codes(result["result"])) == flagged
    (result,) = embedded.evaluate(fit, policies=[{"type": "probability_column", "column": "hindsight"}])["results"]
    assert "'hindsight'" in message(result, "not_a_covariate")


def test_supplied_predictions_that_are_the_outcome(embedded):
    fit = embedded.fit(TABLE, outcome_model={"type": "columns", "control": "y", "treated": "y"})
    assert "predictions_copy_outcome" in codes(fit["result"])


def test_an_arm_without_events(embedded):
    table = TABLE.with_columns(y=((ROW % 10 == 0) & (pl.col("a") == 0)).cast(pl.Int8))
    assert "0 of the treated" in message(embedded.evaluate(embedded.fit(table), deltas=[5]), "rare_outcome")


def test_one_cluster_that_holds_most_rows(embedded):
    table = TABLE.with_columns(site=pl.when(ROW < 700).then(0).otherwise(ROW % 100))
    assert "70%" in message(embedded.fit(table, clusters="site")["result"], "few_clusters")


def test_a_level_that_is_never_treated_is_not_moved_and_its_group_gets_no_interval(embedded):
    child = ROW < 40
    table = TABLE.with_columns(g=pl.when(child).then(pl.lit("child")).otherwise("g"), a=pl.col("a") * ~child)
    fit = embedded.fit(table.with_columns(y=pl.when(child).then("m0").otherwise("y")))
    assert embedded.nuisances(fit)["propensity"][:40].median() < 0.01
    evaluation = embedded.evaluate(fit, deltas=[20], policies=[{"type": "static", "treat": True}], by="g")
    shifted, everyone = (result["groups"][-1] for result in evaluation["results"])
    assert "'child'" in message(evaluation, "small_group") and "weak_overlap" in codes(everyone)
    assert shifted["difference"]["lower"] is None and abs(shifted["difference"]["estimate"]) < 0.1
    assert shifted["treated_share"]["estimate"] < 0.05


@pytest.mark.parametrize("term", ["grade=2.0", "g=f", "day", "day=2020-01-02T00:00:00"])
def test_a_spec_treats_the_same_people_in_evaluation_and_in_scoring(embedded, term):
    table = TABLE.with_columns(grade=ROW % 3, day=pl.date(2020, 1, 1 + ROW % 4))
    fit = embedded.fit(table, covariates=["x", "g", "grade", "day"], categorical=["grade", "day"])
    intercept = -18_263.5 if term == "day" else -0.5
    policy = embedded.policy({"type": "linear_rule", "intercept": intercept, "coefficients": {term: 1}})["id"]
    share = embedded.evaluate(fit, policies=[policy])["results"][0]["treated_share"]["estimate"]
    scores = embedded.score(policy, fit_id=fit["id"], dataset_id=fit["dataset_id"])
    assert 0.2 < share < 0.6 and np.mean(scores["probability"]) == pytest.approx(share) and not codes(scores)


def test_scoring_flags_absent_fields_and_unknown_levels_but_not_the_fits_own_rows(embedded):
    fit = embedded.fit(TABLE.with_columns(z=(3 * pl.col("z")).exp()))
    policy = embedded.policy({"type": "linear_rule", "coefficients": {"g=W": 1}})["id"]
    assert codes(embedded.score(policy, fit_id=fit["id"], dataset_id=fit["dataset_id"])) == {"unknown_level"}
    scores = embedded.score(policy, fit_id=fit["id"], rows=[{"x": 0, "z": 1, "g": "F"}, {"X": 0, "z": 1, "g": "F"}])
    assert "row 1 (from 0) has no 'x'" in message(scores, "absent_field")


def test_a_huge_covariate_is_refused_before_queueing(embedded):
    assert "'z'" in refused(embedded.try_fit(TABLE.with_columns(z=pl.col("z") * 1e120)), "number_too_large")


def test_a_covariate_that_only_the_treated_can_have_is_named(embedded):
    dose = pl.when((pl.col("a") == 1) & (ROW % 2 == 0)).then(pl.lit("raised")).otherwise(pl.lit("unchanged"))
    result = embedded.fit(TABLE.with_columns(dose=dose), covariates=["x", "z", "g", "dose"])["result"]
    assert message(result, "covariate_fixes_treatment").startswith("'dose':")
