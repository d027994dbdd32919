"""A study's markers hold for rows to score and for a target population."""

import polars as pl
import pytest

from tests.support.client import simulated
from tests.support.files import saved

MODELS = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}
MARKERS = {"column_missing": ["x=-1.5", "g=unsure"], "also_missing": ["-77"]}


def marked(table, x, z, g):
    """With these in every tenth row. Wherever x has its marker, a real z has the same value."""
    place = pl.int_range(pl.len()) % 10
    return table.with_columns(
        x=pl.when(place == 0).then(pl.lit(x, pl.Float64)).otherwise("x"),
        z=pl.when(place == 0).then(-1.5).when(place == 1).then(pl.lit(z, pl.Float64)).otherwise("z"),
        g=pl.when(place == 2).then(pl.lit(g, pl.String)).otherwise("g"),
    )


@pytest.fixture(scope="module")
def study(embedded):
    dataset = embedded.upload(marked(simulated(), -1.5, -77, "unsure"), **MARKERS)
    return dataset, embedded.fit(dataset, **MODELS)


def test_the_answer_counts_what_each_marker_took(study):
    dataset, _ = study
    taken = {column["name"]: column["markers"] for column in dataset["columns"] if column["markers"]}
    assert taken == {"x": {"-1.5": 60}, "z": {"-77": 60}, "g": {"unsure": 60}}
    assert MARKERS.items() <= dataset["options"].items()


def test_new_rows_are_read_with_them(embedded, study):
    _, fit = study
    people = simulated(200, seed=1).select("x", "z", "g")
    written, blank = marked(people, -1.5, -77, "unsure"), marked(people, None, None, None)
    policy = embedded.policy({"type": "incremental", "delta": 2})["id"]

    def scores(**source):
        return embedded.score(policy, fit_id=fit["id"], **source)["probability"]

    def value(dataset):
        evaluation = embedded.succeeded(
            embedded.try_evaluate(fit, deltas=[2], population={"dataset_id": dataset["id"]}).json()
        )
        return evaluation["results"][0]["value"]["estimate"]

    expected, expected_value = scores(rows=blank.to_dicts()), value(embedded.upload(blank))
    assert scores(rows=written.to_dicts()) == expected
    for dataset in (embedded.upload(written), embedded.upload(saved(written, "parquet"))):
        assert scores(dataset_id=dataset["id"]) == pytest.approx(expected)
        assert value(dataset) == pytest.approx(expected_value)
