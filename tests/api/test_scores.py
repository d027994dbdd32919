from datetime import date, timedelta
from io import BytesIO

import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

from tests.support.client import codes, message, refused, simulated

ROW = {"x": 0.5, "z": -1, "g": "F"}
LINEAR = {"type": "incremental_linear", "intercept": 0.5, "coefficients": {"x": 1, "g=F": -2}}


@pytest.fixture(scope="module")
def policy(api):
    return api.policy(LINEAR)["id"]


def test_scores_follow_the_formula_and_match_columns_by_name(api, fit, policy):
    respelt = {"unused": "?", "g": " f ", "z": "-1", "x": 0.5}
    scores = api.score(policy, fit_id=fit["id"], rows=[ROW, respelt])
    p, delta = scores["propensity"][0], np.exp(-1)
    assert scores["propensity"] == pytest.approx([p, p])
    table = simulated()
    reference = LogisticRegression().fit(table.select("x", "z", pl.col("g") == "M").to_numpy(), table["a"])
    assert p == pytest.approx(reference.predict_proba([[0.5, -1, 0]])[0, 1], abs=0.03)
    assert scores["odds_ratio"] == pytest.approx([delta] * 2)
    assert scores["probability"] == pytest.approx([delta * p / (delta * p + 1 - p)] * 2)
    assert (scores["treat"], scores["warnings"]) == (None, [])


def test_a_seed_gives_a_reproducible_draw_in_json_and_csv(api, fit, policy):
    request = {"fit_id": fit["id"], "dataset_id": fit["dataset_id"], "seed": 4}
    scores = api.score(policy, **request)
    assert scores == api.score(policy, **request) != api.score(policy, **request | {"seed": 5})
    assert np.mean(scores["treat"]) == pytest.approx(np.mean(scores["probability"]), abs=0.06)
    table = pl.read_csv(BytesIO(api.post(f"/v1/policies/{policy}/scores?format=csv", json=request).content))
    assert table.drop("row").to_dict(as_series=False) == {k: v for k, v in scores.items() if k != "warnings"}


def test_an_unseen_level_is_named_and_matches_none_of_the_policys_levels(api, fit, policy):
    request = {"fit_id": fit["id"], "rows": [ROW | {"g": level} for level in ("F", "X", "M")]}
    scores = api.score(policy, **request)
    assert "Column 'g' has 'X'" in message(scores, "unseen_level")
    assert scores["odds_ratio"][1] == scores["odds_ratio"][2] == pytest.approx(np.e)
    assert scores["propensity"] == sorted(scores["propensity"])
    assert (
        api.post(f"/v1/policies/{policy}/scores?format=csv", json=request).headers["Oddshift-Warnings"]
        == "unseen_level"
    )


def test_missing_and_far_values_are_flagged(api, fit, policy):
    scores = api.score(policy, fit_id=fit["id"], rows=[ROW | {"x": None}, ROW | {"z": 1000}])
    assert codes(scores) == {"missing_policy_input", "outside_fitted_range"} and scores["odds_ratio"][0] == 1


def test_bad_rows_are_refused(api, fit, policy):
    assert "fit_id" in refused(api.try_score(policy, rows=[ROW]), "fit_required")
    assert "Did you mean 'Z'" in refused(
        api.try_score(policy, fit_id=fit["id"], rows=[{"x": 1, "Z": 1, "g": "F"}]), "unknown_column"
    )
    assert "row 1" in refused(api.try_score(policy, fit_id=fit["id"], rows=[ROW, ROW | {"x": "ten"}]), "not_numeric")
    refused(api.try_score(policy, fit_id=fit["id"]), "invalid_request")


def test_dates_booleans_and_coded_categories_score_as_they_were_fitted(api):
    table = simulated().with_columns(flag=pl.col("z") > 0, grade=(pl.col("x").rank() % 3).cast(pl.Int64))
    table = table.with_columns(day=pl.Series([date(2020, 1, 1) + timedelta(int(100 * x)) for x in table["x"]]))
    fit = api.fit(table, covariates=["day", "flag", "grade"], categorical=["grade"], folds=1)
    policy = api.policy({"type": "incremental_linear", "coefficients": {"grade=2": 1, "flag": 2}})["id"]
    rows = table.with_columns(pl.col("day").cast(pl.String)).to_dicts()
    for source in ({"rows": rows}, {"dataset_id": fit["dataset_id"]}):
        scores = api.score(policy, fit_id=fit["id"], **source)
        assert scores["propensity"] == pytest.approx(api.nuisances(fit)["propensity"].to_list(), abs=1e-6)
        assert np.log(scores["odds_ratio"]) == pytest.approx([(row["grade"] == 2) + 2 * row["flag"] for row in rows])


def test_a_supplied_propensity_must_come_with_the_rows(api):
    fit = api.fit(simulated(), propensity_model={"type": "column", "column": "p"})
    policy = api.policy({"type": "incremental", "delta": 3})["id"]
    assert api.score(policy, fit_id=fit["id"], rows=[{"p": 0.25}, {"p": 0}])["probability"] == [0.5, 0]
    assert "'p'" in refused(api.try_score(policy, fit_id=fit["id"], rows=[ROW]), "unknown_column")
