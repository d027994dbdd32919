"""A remedy that names a value mends the request, at every door."""

import subprocess
import sys
import warnings

import polars as pl
import pytest

from benchmarks.panel_designs import long_table
from oddshift.client import OddshiftError, OddshiftWarning, connect
from tests.support.client import KNOWN_MODELS, STUDY, codes, expect, simulated
from tests.support.kinds import ROW

WITH_BLANKS = simulated().with_columns(y=pl.when(ROW % 9 > 0).then("y"))
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def mended(request, remedy):
    first, *rest = remedy["pointer"].split("/")[1:]
    if not rest:
        return request | {first: remedy["value"]}
    return request | {first: mended(request[first], remedy | {"pointer": "/" + "/".join(rest)})}


def test_a_warnings_remedy_takes_it_away_and_travels_with_the_fit(embedded):
    fit = embedded.fit(WITH_BLANKS, **KNOWN_MODELS)
    (warning,) = fit["result"]["warnings"]
    assert warning["remedy"] == {"pointer": "/missing_outcome", "value": "weight"}
    assert warning in embedded.evaluate(fit, deltas=[2])["warnings"]
    again = embedded.fit(WITH_BLANKS, **mended(KNOWN_MODELS, warning["remedy"]))
    assert warning["code"] not in codes(again["result"])


@pytest.mark.parametrize(
    "kept", [(pl.col("time") != 2) | (pl.col("id") % 5 > 0), (pl.col("time") > 1) | (pl.col("id") % 5 > 0)]
)
def test_a_refusals_remedy_gets_the_request_accepted(embedded, kept):
    panel = long_table("visits", 200, 3, False, 0)
    dataset = embedded.upload(panel.with_columns(pl.col("time").rank("dense")).filter(kept))
    request = {"covariates": ["marker"], "over_time": {"subject": "id", "time": "time"}, **LINEAR}
    remedy = expect(embedded.try_fit(dataset, **request), 422)["remedy"]
    assert embedded.try_fit(dataset, **mended(request, remedy)).status_code == 202


def test_a_value_is_left_out_where_the_user_must_choose(embedded):
    problem = expect(embedded.try_fit(simulated(), outcome="g", covariates=["x"]), 422)
    assert problem["remedy"] == {"pointer": "/outcome_level"}
    assert "remedy" not in expect(embedded.get("/v1/fits/fit_0"), 404)


def test_a_remedy_for_stray_text_keeps_the_markers_already_given(embedded):
    text = "a,y\n" + "".join(f"{row % 2},{row if row > 1 else ('oops', '-9')[row]}\n" for row in range(300))
    remedy = expect(embedded.post("/v1/datasets?also_missing=-9", content=text), 422)["remedy"]
    dataset = expect(embedded.post("/v1/datasets", params=mended({}, remedy), content=text), 201)
    assert dataset["columns"][1]["markers"] == {"-9": 1, "oops": 1}


def test_the_client_names_its_argument_and_raises_a_fits_warning_once(sqlite_server):
    with connect(sqlite_server.url) as client, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OddshiftWarning)
        dataset = client.upload(WITH_BLANKS)
        curve = dataset.fit(**STUDY, **KNOWN_MODELS).evaluate([2])
        (only,) = [each.message for each in caught if each.category is OddshiftWarning]
        assert "Try missing_outcome='weight'." in str(only) and only.remedy.value == "weight"
        assert [warning.code for warning in curve.warnings] == [only.code]
        with pytest.raises(OddshiftError, match=r"Try folds=\d\."):
            client.upload(simulated().group_by("a").head(6)).fit(**STUDY, folds=10)


def test_the_command_names_its_flag(sqlite_server, tmp_path):
    WITH_BLANKS.write_csv(file := tmp_path / "study.csv")
    options = ["--treatment", "a", "--outcome", "y", "--covariates", "x,z", "--url", sqlite_server.url]
    done = subprocess.run([sys.executable, "-m", "oddshift", "analyze", file, *options], capture_output=True, text=True)
    assert "(missing_outcome_dropped) Try --missing-outcome=weight." in done.stderr
