"""A user's own estimators in the client, against scikit-learn's own cross-validation."""

import warnings

import numpy as np
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from oddshift.client import OddshiftError, OddshiftWarning, compare, connect
from tests.support.client import STUDY, refused, simulated
from tests.support.kinds import KINDS, ROW

TABLE = simulated().with_columns(w=1 + ROW % 4, c=ROW // 5)
NUMBERS = STUDY | {"covariates": ["x", "z"]}
OWN = {"propensity_model": LogisticRegression(), "outcome_model": LinearRegression()}


@pytest.fixture(scope="module")
def client(sqlite_server):
    with connect(sqlite_server.url) as client:
        yield client


@pytest.fixture(autouse=True)
def quietly():
    with warnings.catch_warnings(action="ignore", category=OddshiftWarning):
        yield


def test_models_are_cross_fitted_by_the_servers_folds_with_weights_and_clusters(client):
    dataset, design = client.upload(TABLE), {"weights": "w", "clusters": "c", "where": [{"column": "x", "min": -1.5}]}
    found = dataset.fit(**NUMBERS, **design, **OWN).nuisances()
    assert found["fold"].equals(dataset.fit(**NUMBERS, **design).nuisances()["fold"])

    used = TABLE[found["row"]].with_columns(found["fold"], w=pl.col("w") / pl.col("w").mean())
    assert used.group_by("c").agg(pl.col("fold").n_unique())["fold"].max() == 1

    def by_scikit_learn(model, rows, target, method):
        folds, weights = PredefinedSplit(rows["fold"]), {"sample_weight": rows["w"].to_numpy()}
        return cross_val_predict(
            model, rows["x", "z"].to_numpy(), rows[target], cv=folds, method=method, params=weights
        )

    propensity = by_scikit_learn(LogisticRegression(), used, "a", "predict_proba")[:, 1]
    assert found["propensity"].to_numpy() == pytest.approx(propensity, abs=1e-9)
    of_treated = by_scikit_learn(LinearRegression(), used.filter(a=1), "y", "predict")
    assert found["mu1"].filter(used["a"] == 1).to_numpy() == pytest.approx(of_treated, abs=1e-9)


def test_rows_that_are_alike_stay_in_the_folds_that_predicted_them(client):
    coarse = TABLE.select("a", x=pl.col("x").sign(), z=pl.col("z").sign(), y=(pl.col("y") > 0) * 1)
    found = client.upload(coarse).fit(
        **NUMBERS, propensity_model=LogisticRegression(), outcome_model=LogisticRegression()
    )
    by_cell = pl.concat([coarse, found.nuisances()], how="horizontal").group_by("x", "z", "fold")
    assert by_cell.agg(pl.col("propensity").n_unique())["propensity"].max() == 1


def test_new_rows_are_scored_with_the_mean_of_the_folds_and_read_as_the_study_was(client, tmp_path):
    blanks = TABLE.with_columns(z=pl.when(ROW % 7 > 0).then("z").otherwise(-99))
    blanks.write_csv(tmp_path / "study.csv")
    dataset = client.upload(tmp_path / "study.csv", also_missing=["-99"])
    fit = dataset.fit(**STUDY, propensity_model=make_pipeline(StandardScaler(), LogisticRegression()))
    learned, stored = fit.learn("tree", holdout=False), len(list(client.list("datasets")))

    new = blanks.select("g", "z", "x").head(50)
    scores = learned.score(new.to_pandas())
    assert scores.propensity == pytest.approx(fit.nuisances()["propensity"].head(50).to_list(), abs=0.1)
    as_records = learned.score(new.with_columns(pl.col("z").replace(-99, None)).to_dicts())
    assert as_records.probability == pytest.approx(scores.probability)
    with pytest.warns(OddshiftWarning, match="never saw, such as 'X'"):
        learned.score(new.with_columns(g=pl.lit("X")))
    assert len(list(client.list("datasets"))) == stored
    dataset.delete(cascade=True)
    assert len(list(client.list("datasets"))) == stored - 2


def test_a_pipeline_that_encodes_gets_the_columns_by_name_and_a_target_gets_its_predictions(client):
    def pipeline(model):
        return make_pipeline(make_column_transformer((OneHotEncoder(), ["g"]), remainder="passthrough"), model)

    fit = client.upload(TABLE).fit(**STUDY, **{field: pipeline(model) for field, model in OWN.items()})
    target = simulated(1000, seed=1).filter(pl.col("x") > -0.5)
    found = fit.evaluate(policies=[{"type": "static", "treat": True}], population=target.select(STUDY["covariates"]))
    value = found.results[0].value
    assert abs(value.estimate - target["m1"].mean()) < 3 * value.std_error < 0.5


def test_several_arms_and_missing_outcomes(client):
    kind = KINDS["three arms"]
    table = kind.table.with_columns(y=pl.when(ROW % 5 > 0).then("y"))
    fit = client.upload(table).fit(**STUDY | kind.fields, missing_outcome="weight", **OWN)
    found = fit.nuisances()
    assert np.corrcoef(found["mu_2"] - found["mu_0"], table["x"])[0, 1] > 0.95
    assert np.corrcoef(found["propensity_2"], table["x"])[0, 1] > 0.8


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"propensity_model": LinearRegression()}, TypeError, "needs predict_proba"),
        ({"outcome_model": LogisticRegression()}, TypeError, "not 0 or 1"),
        ({"propensity_model": KNeighborsClassifier(), "weights": "w"}, TypeError, "takes no sample_weight"),
        ({"outcome_model": LinearRegression}, TypeError, "not its class"),
        (OWN | {"repeats": 2}, ValueError, "repeats"),
        (OWN | {"frequency": "w"}, ValueError, "frequency"),
        (OWN | {"over_time": {"subject": "c", "time": "w", "outcome": "final"}}, OddshiftError, "over time"),
        (OWN | {"clusters": "absent"}, OddshiftError, "no column"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing_behind(client, fields, error, words):
    dataset = client.upload(TABLE)
    with pytest.raises(error, match=words):
        dataset.fit(**STUDY, **fields)
    assert next(client.list("datasets")).id == dataset.id


def test_fits_are_compared_side_by_side(client):
    dataset = client.upload(TABLE)
    fits = dataset.fit(**STUDY, **OWN), dataset.fit(**STUDY | {"covariates": ["z"]})
    comparison = compare(*fits, names=["mine", "without x"], deltas=[2])
    mine, other = comparison.to_polars().to_dicts()
    assert (mine["fit"], mine["propensity_model"], other["propensity_model"]) == ("mine", "LogisticRegression", "auto")
    assert mine["propensity_loss"] == fits[0].diagnostics.losses.propensity.loss < other["propensity_loss"]
    assert mine["outcome_loss"] == pytest.approx(1, abs=0.2) and other["outcome_loss"] > 3
    assert other["odds x 2"] == fits[1].evaluate([2]).results[0].difference.estimate
    assert comparison.to_polars("balance")["fit"].value_counts(sort=True).rows() == [("mine", 4), ("without x", 1)]
    assert "without x" in repr(comparison) and "without x" in comparison._repr_html_()
    with pytest.warns(OddshiftWarning, match="differ in outcome"):
        compare(fits[0], dataset.fit(**STUDY | {"outcome": "m1"}, **OWN))


def test_columns_are_added_only_where_they_fit(embedded):
    dataset = embedded.upload(b"x;g\n1,5;a\n-99;b\n2,50;a\n", also_missing="-99")
    added = embedded.upload(b"p\n0.1\n0.2\n0.3\n", added_to=dataset["id"])
    assert (added["options"], added["columns"][:2]) == (dataset["options"], dataset["columns"])
    again = embedded.upload(b"p\n1\n2\n3\n", added_to=added["id"])
    assert embedded.get(f"/v1/datasets/{again['id']}/rows").json()["items"][1] == {"x": None, "g": "b", "p": 2}

    by_row = embedded.upload(b"row,p\n2,0.3\n0,0.1\n", added_to=dataset["id"])
    assert [row["p"] for row in embedded.get(f"/v1/datasets/{by_row['id']}/rows").json()["items"]] == [0.1, None, 0.3]
    assert by_row["columns"][-1]["missing"] == 1

    for content, words in (
        (b"row,p\n1,1\n3,1\n", "from 0 to 2"),
        (b"row,p\n1,1\n1,2\n", "twice"),
        (b"p\n1\n2\n", "2 rows"),
        (b"x\n1\n2\n3\n", "already has"),
        (b"p\na\nb\nc\n", "numbers"),
    ):
        response = embedded.post("/v1/datasets", content=content, params={"added_to": dataset["id"]})
        assert words in refused(response, "cannot_add_columns")
    refused(embedded.post("/v1/datasets", content=b"p\n1\n", params={"added_to": "ds_0"}), "not_found", 404)


def test_another_client_is_told_why_it_cannot_score_with_the_models(client, sqlite_server):
    learned = client.upload(TABLE).fit(**NUMBERS, **OWN).learn(holdout=False)
    with connect(sqlite_server.url) as other, pytest.raises(OddshiftError, match="only the client which trained"):
        other.get(learned.result.policy_id).score(TABLE.head(3))
