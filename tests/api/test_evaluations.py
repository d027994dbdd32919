import numpy as np
import polars as pl
import pytest

from tests.support.client import codes, message, refused, simulated

TABLE = simulated().with_columns(
    delta=pl.when(pl.col("x") <= 0).then(0.5).otherwise(4.0), decision=pl.col("x") > 0, extra=pl.col("z") > 0
)
TREAT_ALL = {"type": "static", "treat": True}


@pytest.fixture(scope="module")
def fit(api):
    return api.fit(TABLE)


def test_different_specs_of_one_policy_agree(api, fit):
    tree = {"column": "x", "threshold": 0, "left": {"delta": 0.5}, "right": {"delta": 4}}
    by_sex = {"column": "g", "levels": ["F"], "left": {"delta": 3}, "right": {"delta": 1}}
    pairs = [
        ({"type": "incremental_tree", "root": tree}, {"type": "incremental_column", "column": "delta"}),
        ({"type": "linear_rule", "coefficients": {"x": 1}}, {"type": "probability_column", "column": "decision"}),
        (
            {"type": "incremental_tree", "root": by_sex},
            {"type": "incremental_linear", "coefficients": {"g=F": np.log(3)}},
        ),
        ({"type": "linear_rule", "intercept": 1}, api.policy(TREAT_ALL)["id"]),
    ]
    for pair in pairs:
        one, other = api.evaluate(fit, policies=pair)["results"]
        assert one["value"] == pytest.approx(other["value"]) and not codes(one)
    assert (other["policy"], other["policy_id"], other["name"]) == (TREAT_ALL, pair[1], "test")


def test_deltas_come_first_and_differences_are_from_the_baseline(api, fit):
    evaluation = api.evaluate(fit, deltas=[3, 0.5], policies=[TREAT_ALL], baseline=TREAT_ALL, level=0.8)
    first, _, last = evaluation["results"]
    assert [result["policy"].get("delta") for result in evaluation["results"]] == [3, 0.5, None]
    baseline = evaluation["baseline_value"]["estimate"]
    assert first["difference"]["estimate"] == pytest.approx(first["value"]["estimate"] - baseline)
    assert last["difference"] == {"estimate": 0, "std_error": 0, "lower": 0, "upper": 0}
    assert first["value"]["upper"] == pytest.approx(
        first["value"]["estimate"] + 1.28155 * first["value"]["std_error"], abs=1e-5
    )
    assert first["band"]["lower"] < first["value"]["lower"] < first["value"]["upper"] < first["band"]["upper"]


def test_groups_and_quantiles_of_current_practice_are_the_datas_own(api, fit):
    (result,) = api.evaluate(fit, deltas=[1], by="g", quantiles=[0.1, 0.5])["results"]
    for group in result["groups"]:
        rows = TABLE.filter(g=group["level"])
        assert (group["rows"], group["value"]["estimate"]) == pytest.approx((len(rows), rows["y"].mean()))
    expected = np.quantile(TABLE["y"], [0.1, 0.5], method="inverted_cdf")
    assert [quantile["estimate"] for quantile in result["quantiles"]] == pytest.approx(expected)
    assert all(q["lower"] < q["estimate"] < q["upper"] for q in result["quantiles"])


def test_a_column_outside_the_covariates_is_flagged(api, fit):
    evaluation = api.evaluate(fit, policies=[{"type": "linear_rule", "coefficients": {"extra": 1}}], by="extra")
    (result,) = evaluation["results"]
    assert "not_a_covariate" in codes(evaluation) & codes(result)
    assert [(group["level"], group["value"]["lower"]) for group in result["groups"]] == [
        ("false", None),
        ("true", None),
    ]


def test_a_misspelt_level_is_flagged(api, fit):
    (result,) = api.evaluate(fit, policies=[{"type": "incremental_linear", "coefficients": {"g=W": 1}}])["results"]
    assert "g=W" in message(result, "unknown_level")


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"policies": [{"type": "linear_rule", "coefficients": {"xx": 1}}]}, "unknown_column"),
        ({"policies": [{"type": "linear_rule", "coefficients": {"g": 1}}]}, "not_numeric"),
        ({"policies": [{"type": "linear_rule", "coefficients": {"y": 1}}]}, "column_after_treatment"),
        ({"policies": [{"type": "incremental_column", "column": "x"}]}, "invalid_policy_column"),
        ({"policies": [{"type": "probability_column", "column": "delta"}]}, "invalid_policy_column"),
        ({"deltas": [2], "by": "a"}, "column_after_treatment"),
        ({"deltas": [2], "by": "x"}, "too_many_groups"),
    ],
)
def test_a_policy_that_does_not_suit_the_data_is_refused(api, fit, fields, code):
    assert refused(api.try_evaluate(fit, **fields), code)


def test_zero_propensities_stop_only_an_unfloored_direct_policy(api):
    never = pl.col("x") < -1
    table = TABLE.with_columns(p=pl.when(never).then(0).otherwise("p"), a=pl.when(never).then(0).otherwise("a"))
    fit = api.fit(table, propensity_model={"type": "column", "column": "p"})
    refused(api.try_evaluate(fit, policies=[TREAT_ALL], propensity_floor=0), "positivity_violated")
    assert codes(api.evaluate(fit, policies=[TREAT_ALL])["results"][0]) == {"weak_overlap"}
    assert "weak_overlap" in codes(api.evaluate(fit, deltas=[2], baseline=TREAT_ALL))
    floored, unfloored = (api.evaluate(fit, deltas=[1e12], propensity_floor=f)["results"][0] for f in (0.2, 0))
    assert floored["value"] == unfloored["value"]
