"""Groups by bins, and values in a target dataset."""

import numpy as np
import polars as pl
import pytest

from oddshift.estimation.influence import shifted_probability
from tests.support.campaign import ARMS, campaign, true_value
from tests.support.client import KNOWN_MODELS, codes, expect, message, refused, simulated
from tests.support.panels import LINEAR, evaluated

TABLE = simulated(3000).with_columns(
    day=pl.date(2020, 1, 1) + pl.duration(days=pl.int_range(3000) % 100),
    spend=pl.when(pl.int_range(3000) % 10 > 0).then((pl.col("z") - 0.5).clip(0)),
    price=pl.col("x").abs(),
)
OTHERS = simulated(6000, seed=1).filter(pl.col("x").is_between(0, 2.5), pl.col("z").abs() < 2.5)
OTHERS = OTHERS.with_columns(price=pl.col("x").abs())
TREAT_ALL = {"type": "static", "treat": True}


def truth(table, delta, cost=0):
    chance = shifted_probability(delta, table["p"].to_numpy())
    return float(np.mean(table["m0"].to_numpy() + chance * (table["m1"] - table["m0"] - cost).to_numpy()))


def is_near(estimate, value):
    return abs(estimate["estimate"] - value) < 3 * estimate["std_error"]


def in_target(api, fit, table, population=None, **fields):
    return evaluated(api, fit, population={"dataset_id": api.upload(table)["id"]} | (population or {}), **fields)


@pytest.fixture(scope="module")
def dataset(embedded):
    return embedded.upload(TABLE)


@pytest.fixture(scope="module")
def known(embedded, dataset):
    return embedded.fit(dataset, covariates=["x", "z", "g", "day", "spend"], **KNOWN_MODELS)


@pytest.fixture(scope="module")
def learned(embedded, dataset):
    return embedded.fit(dataset)


def sizes(api, fit, by, bins):
    groups = api.evaluate(fit, deltas=[2], by=by, bins=bins)["results"][0]["groups"]
    return {group["level"]: group["rows"] for group in groups}


def test_bins_by_quantiles_and_at_cuts(embedded, known):
    assert list(sizes(embedded, known, "x", 4).values()) == [750] * 4
    low, middle = (len(TABLE.filter(pl.col("x") <= cut)) for cut in (-1, 0.125))
    expected = {"up to -1": low, "over -1, up to 0.125": middle - low, "over 0.125": 3000 - middle}
    assert sizes(embedded, known, "x", [0.125, -1]) == expected
    assert sizes(embedded, known, "day", ["2020-01-10"]) == {"up to 2020-01-10": 300, "over 2020-01-10": 2700}
    tied = sizes(embedded, known, "spend", 3)
    assert tied == {"up to 0": (TABLE["spend"] == 0).sum(), "over 0": (TABLE["spend"] > 0).sum(), "(missing)": 300}


def test_the_test_tells_a_difference_that_varies_from_one_that_does_not(embedded, known):
    def p_value(**fields):
        request = {"policies": [TREAT_ALL], "baseline": {"type": "static", "treat": False}, "bins": 4}
        return embedded.evaluate(known, **request, **fields)["results"][0]["heterogeneity_p_value"]

    assert p_value(by="x") < 1e-9
    assert p_value(by="z") > 0.01
    assert p_value(by="price") is None
    assert p_value(by="x", estimator="ipw") is None


def test_bins_need_a_number(embedded, known):
    refused(embedded.try_evaluate(known, deltas=[2], by="g", bins=3), "not_numeric")
    refused(embedded.try_evaluate(known, deltas=[2], bins=3), "invalid_request")
    assert "bins" in refused(embedded.try_evaluate(known, deltas=[2], by="x"), "too_many_groups")


def test_a_shifted_target_gets_its_own_values(embedded, learned):
    target = OTHERS.select("x", "z", "price", pl.col("g").str.to_lowercase())
    evaluation = in_target(embedded, learned, target, deltas=[3], cost="price", by="g")
    (result,), (own,) = evaluation["results"], embedded.evaluate(learned, deltas=[3], cost="price")["results"]
    value, current = (truth(OTHERS, delta, OTHERS["price"]) for delta in (3, 1))
    assert is_near(result["value"], value) and is_near(result["difference"], value - current)
    assert not is_near(own["value"], value) and not is_near(own["difference"], value - current)
    assert is_near(result["treated_share"], shifted_probability(3, OTHERS["p"].to_numpy()).mean())
    for group in result["groups"]:
        rows = OTHERS.filter(g=group["level"])
        assert group["rows"] == len(rows) and is_near(group["value"], truth(rows, 3, rows["price"]))
    assert result["heterogeneity_p_value"] is not None
    assert "target_outside_study" not in codes(evaluation)


def test_the_study_corrects_wrong_predictions_in_the_target(embedded):
    wrong = [pl.col("m0") - 2 * pl.col("x"), pl.col("m1") - 2 * pl.col("x")]
    fit = embedded.fit(TABLE.with_columns(wrong), **KNOWN_MODELS)
    (result,) = in_target(embedded, fit, OTHERS.with_columns(wrong).drop("a", "y"), deltas=[3])["results"]
    assert result["value"]["estimate"] == pytest.approx(truth(OTHERS, 3), abs=0.15)


def test_the_study_as_its_own_target_changes_next_to_nothing(embedded, learned):
    moved, own = in_target(embedded, learned, TABLE, deltas=[3]), embedded.evaluate(learned, deltas=[3])
    for name in ("value", "difference", "treated_share"):
        found, expected = (each["results"][0][name] for each in (moved, own))
        assert found["estimate"] == pytest.approx(expected["estimate"], abs=0.3 * expected["std_error"])
        assert found["std_error"] == pytest.approx(expected["std_error"], rel=0.1)
    assert codes(moved) == codes(own)


def test_a_weighted_target_over_several_arms(embedded):
    fit, others = embedded.fit(campaign(3000), arms=ARMS, **LINEAR), campaign(3000, seed=1)
    target = others.select("x", "z", "g", w=(pl.col("z") > 0) * 2.5)
    policies = [{"type": "incremental_arms", "arms": {"visit": 4}}]
    (result,) = in_target(embedded, fit, target, {"weights": "w"}, policies=policies)["results"]
    assert is_near(result["value"], true_value(others.filter(pl.col("z") > 0), [1, 1, 4]))
    assert sum(share["estimate"] for share in result["arm_shares"].values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"x": pl.col("x") + 3}, "'x'"), ({"g": pl.col("g").replace("F", "other")}, "'g'")],
)
def test_a_target_outside_the_study_is_warned_of(embedded, learned, change, words):
    evaluation = in_target(embedded, learned, OTHERS.head(500).with_columns(**change), deltas=[2])
    assert words in message(evaluation, "target_outside_study")


def test_so_is_one_in_range_on_every_column_alone(embedded):
    fit = embedded.fit(TABLE.filter((pl.col("x") < 0.5) | (pl.col("z") < 0.5)), **LINEAR)
    assert "combine" in message(in_target(embedded, fit, OTHERS, deltas=[2]), "target_outside_study")


def test_so_is_one_that_the_studys_conditions_would_leave_out(embedded, dataset):
    fit = embedded.fit(dataset, where=[{"column": "price", "max": 1}], covariates=["z", "g"], **LINEAR)
    assert "'price'" in message(in_target(embedded, fit, OTHERS, deltas=[2]), "target_outside_study")
    assert "selection_not_checked" in codes(in_target(embedded, fit, OTHERS.drop("price"), deltas=[2]))


def test_populations_are_matched_on_the_covariates_alone(embedded, dataset, learned):
    request = {"deltas": [2], "population": {"dataset_id": dataset["id"]}}
    refused(embedded.try_evaluate(embedded.fit(dataset, covariates=[]), **request), "needs_covariates")
    refused(embedded.try_evaluate(learned, by="price", bins=2, **request), "not_a_covariate")
    by_price = {"type": "incremental_linear", "coefficients": {"price": 1}}
    refused(embedded.try_evaluate(learned, policies=[by_price], **request), "not_a_covariate")


def test_a_target_that_cannot_serve_is_refused_at_once(embedded, learned):
    def attempt(table, **fields):
        return embedded.try_evaluate(
            learned, deltas=[2], population={"dataset_id": embedded.upload(table)["id"]}, **fields
        )

    assert "the target" in refused(attempt(OTHERS.drop("z")), "unknown_column")
    refused(attempt(OTHERS.head(3)), "too_few_rows")
    refused(attempt(OTHERS.with_columns(x=pl.lit("high"))), "not_numeric")
    refused(attempt(OTHERS, quantiles=[0.5]), "invalid_request")
    expect(embedded.try_evaluate(learned, deltas=[2], population={"dataset_id": "ds_0"}), 404)


def test_clusters_that_are_covariates_do_not_make_the_target_look_new(embedded):
    store = (pl.int_range(pl.len()) % 30).cast(pl.String).str.pad_start(3, "s")
    dataset = embedded.upload(TABLE.with_columns(store=store))
    fit = embedded.fit(dataset, covariates=["x", "z", "store"], clusters="store", **LINEAR)
    assert fit["result"]["has_fixed_effects"]
    others = OTHERS.with_columns(store=store)
    evaluation = in_target(embedded, fit, others, deltas=[2])
    assert "target_outside_study" not in codes(evaluation)
    assert not codes(evaluation["results"][0])
    assert is_near(evaluation["results"][0]["value"], truth(others, 2))
