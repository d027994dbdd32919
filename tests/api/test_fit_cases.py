"""Inputs that trip other tools, at the fit."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from tests.support.client import codes, message, refused, simulated

TABLE = simulated()
RANDOM_SHARE = np.random.default_rng(7).random(600)
SUPPLIED = {"propensity_model": {"type": "column", "column": "p"}}


def arms(control, treated):
    return TABLE.with_columns(a=pl.when(pl.col("a") == 1).then(pl.lit(treated)).otherwise(pl.lit(control)))


def test_a_clean_study_has_no_warning(fit):
    assert fit["result"]["warnings"] == []


@pytest.mark.parametrize(("control", "treated"), [(1, 2), ("control", "drug")])
def test_other_codings_need_treated_level(api, fit, control, treated):
    dataset = api.upload(arms(control, treated))
    assert f"'{control}', '{treated}'" in refused(api.try_fit(dataset), "treated_level_required")
    assert f"'{treated}'" in refused(api.try_fit(dataset, treated_level="placebo"), "unknown_level")
    assert api.values(api.fit(dataset, treated_level=treated)) == api.values(fit)


@pytest.mark.parametrize(("control", "treated"), [(False, True), ("No", "Yes"), (0.0, 1.0)])
def test_evident_codings_need_nothing(api, fit, control, treated):
    assert api.values(api.fit(arms(control, treated))) == api.values(fit)


def test_three_arms_are_never_merged(api, fit):
    dataset = api.upload(pl.concat([arms("none", "drug"), arms("surgery", "surgery").head(50)]))
    for named in ({}, {"treated_level": "drug"}):
        assert "'drug', 'none', 'surgery'" in refused(api.try_fit(dataset, **named), "too_many_arms")
    two = api.fit(dataset, treated_level="drug", control_level="none")
    assert two["result"]["rows_dropped"] == 50 and "surgery" in message(two["result"], "other_arms_dropped")
    assert api.values(two) == api.values(fit)


@pytest.mark.parametrize("learner", ["auto", "linear", "xgboost", "forest"])
def test_blank_covariates_work_the_same_in_fitting_and_scoring(embedded, learner):
    holes = TABLE.with_columns(
        x=pl.when(pl.Series(RANDOM_SHARE > 0.1)).then("x"), g=pl.when(pl.Series(RANDOM_SHARE < 0.9)).then("g")
    )
    fit = embedded.fit(holes, propensity_model={"type": learner}, outcome_model={"type": learner}, folds=1)
    policy = embedded.policy({"type": "incremental", "delta": 2})["id"]
    fitted = embedded.nuisances(fit)["propensity"].to_list()
    assert len(fitted) == 600
    for source in ({"rows": holes.to_dicts()}, {"dataset_id": fit["dataset_id"]}):
        assert embedded.score(policy, fit_id=fit["id"], **source)["propensity"] == pytest.approx(fitted, abs=1e-6)


def test_outcomes_blank_among_the_treated_warn_when_dropped_and_are_recovered_when_weighted(embedded):
    table = simulated(8000)
    lost = np.random.default_rng(1).random(8000) < table["a"].to_numpy() * 0.8 * expit(2 * table["x"].to_numpy())
    dataset = embedded.upload(table.with_columns(y=pl.when(pl.Series(~lost)).then("y")))
    truth = (
        table.select(pl.col("m0") + 2 * pl.col("p") / (1 + pl.col("p")) * (pl.col("m1") - pl.col("m0"))).mean().item()
    )
    dropped, weighted = (embedded.fit(dataset, missing_outcome=way) for way in ("drop", "weight"))
    assert f"{lost.sum():,} of {table['a'].sum():,} treated and 0 of" in message(
        dropped["result"], "missing_outcome_dropped"
    )
    assert embedded.values(dropped, [2])[0]["upper"] < truth - 0.2
    assert embedded.values(weighted, [2])[0]["estimate"] == pytest.approx(truth, abs=0.06)
    assert weighted["result"]["rows_used"] == 8000


def test_many_levels_are_adjusted_for_and_an_id_is_named(embedded):
    random = np.random.default_rng(0)
    clinic, push = random.integers(0, 500, 10_000), random.standard_normal(500)
    a = random.random(10_000) < expit(push[clinic])
    columns = {"clinic": [f"c{c}" for c in clinic], "code": [f"P{i}" for i in range(10_000)], "n": np.arange(10_000)}
    table = pl.DataFrame(columns | {"a": a, "y": 2 * push[clinic] + random.standard_normal(10_000)})
    fit = embedded.fit(table, covariates=["clinic", "code", "n"])
    assert message(fit["result"], "id_covariate").startswith("'code', 'n':")
    confounded = (table.filter("a")["y"].mean() - table["y"].mean()) / 3
    assert abs(embedded.evaluate(fit, deltas=[2])["results"][0]["difference"]["estimate"]) < confounded / 10


def test_too_little_data_is_refused_before_queueing_with_what_would_work(api):
    lone = TABLE.head(40).with_columns(a=(pl.int_range(40) == 0).cast(pl.Int8))
    assert "at least 2 rows" in refused(api.try_fit(lone), "too_few_rows")
    one_site = TABLE.with_columns(site=pl.when(pl.col("a") == 1).then(0).otherwise(1 + pl.int_range(600) % 20))
    assert "treated arm has 1 cluster" in refused(api.try_fit(one_site, clusters="site"), "too_few_clusters")
    four_sites = api.upload(TABLE.with_columns(site=pl.int_range(600) % 4))
    assert "Set folds to 4" in refused(api.try_fit(four_sites, clusters="site"), "too_few_clusters")
    assert "few_clusters" in codes(api.fit(four_sites, clusters="site", folds=4)["result"])


@pytest.mark.parametrize("learner", ["auto", "linear", "xgboost", "forest"])
@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"y": pl.lit(3.0)}, "constant_outcome"),
        ({"y": (pl.int_range(200) == 5).cast(pl.Int8)}, "rare_outcome"),
        ({"x": pl.lit(1), "g": pl.lit("F"), "z": pl.lit(None, pl.Float64)}, "constant_covariate"),
    ],
)
def test_degenerate_columns_give_a_finite_answer_with_a_warning(embedded, change, code, learner):
    models = {"propensity_model": {"type": learner}, "outcome_model": {"type": learner}}
    table = TABLE.head(200).with_columns(**change)
    evaluation = embedded.evaluate(embedded.fit(table, **models), deltas=[0.5, 2], quantiles=[0.5])
    assert code in codes(evaluation)
    assert evaluation["results"][1]["value"]["estimate"] == pytest.approx(table["y"].mean(), abs=0.6)


def test_rows_that_are_never_treated_are_counted_as_immovable(embedded):
    table = simulated(4000).with_columns(age=np.random.default_rng(2).integers(5, 70, 4000))
    table = table.with_columns(
        a=pl.col("a") * (pl.col("age") >= 18), y=pl.col("m0") + pl.col("a") * (pl.col("age") >= 18)
    )
    fit = embedded.fit(table, covariates=["x", "z", "age"])
    assert fit["result"]["diagnostics"]["immovable_share"] == pytest.approx((table["age"] < 18).mean(), abs=0.03)
    assert "immovable_rows" in codes(fit["result"])
    assert embedded.values(fit, [5])[0]["std_error"] < 0.05


@pytest.mark.parametrize(
    ("copy", "role"),
    [
        (pl.col("a") * 2 + 1, "treatment"),
        (pl.format("arm {}", "a"), "treatment"),
        (pl.when(pl.col("a") == 1).then(pl.col("x").abs()), "treatment"),
        (pl.col("y") * -2.2, "outcome"),
    ],
)
def test_a_covariate_that_copies_the_treatment_or_outcome_is_named(embedded, copy, role):
    result = embedded.fit(TABLE.with_columns(leak=copy), covariates=["x", "z", "leak"])["result"]
    assert message(result, f"covariate_copies_{role}").startswith("'leak':")


def test_mistaken_supplied_propensities_are_told_apart(api):
    assert codes(api.fit(TABLE, **SUPPLIED)["result"]) == set()
    percent = TABLE.with_columns(p=pl.col("p") * 100)
    assert "percentage" in refused(api.try_fit(percent, **SUPPLIED), "invalid_propensity")
    for mistake, code in (
        (pl.when(pl.col("a") == 1).then("p").otherwise(1 - pl.col("p")), "propensity_is_action_probability"),
        (pl.col("a"), "propensity_is_treatment"),
        (1 - pl.col("p"), "miscalibrated_propensity"),
    ):
        assert code in codes(api.fit(TABLE.with_columns(p=mistake), **SUPPLIED)["result"])


@pytest.mark.parametrize("learner", ["auto", "linear", "xgboost", "forest"])
def test_each_arms_model_is_scored_on_its_own_rows(embedded, learner):
    table = TABLE.with_columns(y=10 * pl.col("a") + 0.1 * pl.Series(RANDOM_SHARE))
    losses = embedded.fit(table, outcome_model={"type": learner})["result"]["diagnostics"]["losses"]
    assert (losses["treated"]["rows"], losses["control"]["rows"]) == (TABLE["a"].sum(), 600 - TABLE["a"].sum())
    for arm in ("treated", "control"):
        assert losses[arm]["loss"] == pytest.approx(0.01 / 12, rel=0.3) == losses[arm]["constant_loss"]


@pytest.mark.parametrize(
    ("field", "pointer"),
    [({"outcome": "Y "}, "/outcome"), ({"covariates": ["x", "yy"]}, "/covariates/1"), ({"weights": "Y"}, "/weights")],
)
def test_a_misspelt_column_suggests_the_nearest_name(api, fit, field, pointer):
    response = api.try_fit({"id": fit["dataset_id"]}, **field)
    assert "Did you mean 'y'?" in refused(response, "unknown_column")
    assert response.json()["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize(
    ("field", "code"),
    [
        ({"covariates": ["x", "a"]}, "column_used_twice"),
        ({"categorical": ["p"]}, "not_a_covariate"),
        ({"outcome": "g", "covariates": ["x"]}, "outcome_level_required"),
        ({"weights": "z"}, "invalid_weights"),
        ({"weights": "g"}, "not_numeric"),
        ({"outcome_model": {"type": "xgboost", "max_depth": 99}}, "invalid_request"),
    ],
)
def test_a_design_that_cannot_work_is_refused(api, fit, field, code):
    assert refused(api.try_fit({"id": fit["dataset_id"]}, **field), code)
