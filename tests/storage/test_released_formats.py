"""What a release stored must open, whole, in every later one. The folders beside this file are never regenerated."""

import json
import re
from typing import get_args

import polars as pl
import pytest

from oddshift.nuisance.learners.terms import Basis, Format3Basis, Kind
from tests.support.client import Client, codes, expect, message, simulated
from tests.support.processes import Oddshift
from tests.support.stored import STORED, holds, unpack_stored


def numbers(result, widening=1.0):
    """`widening` multiplies the standard errors, and so the intervals, of the value and the difference."""
    found = [quantile[end] for quantile in result["quantiles"] for end in ("estimate", "lower", "upper")]
    curve = [point[part] for point in result.get("times", ()) for part in ("value", "difference")]
    for each in (result["value"], result["difference"], *curve):
        limits = [each["estimate"] + widening * (each[end] - each["estimate"]) for end in ("lower", "upper")]
        found += [each["estimate"], widening * each["std_error"], *limits]
    return found


def widening_since(name, fit):
    """Formats 1 and 2 lacked the factor G / (G − 1) for G clusters."""
    clusters = fit["result"].get("clusters")
    return (clusters / (clusters - 1)) ** 0.5 if clusters and name < "format_3" else 1.0


@pytest.mark.parametrize(
    ("name", "field", "kinds"),
    [
        ("format_1_spread", "kind", set(get_args(Kind)) - {"block"}),
        ("format_2", "kind", set(get_args(Kind))),
        ("format_2", "basis", set(get_args(Basis))),
        ("format_3", "basis", {*get_args(Basis), *get_args(Format3Basis)}),
    ],
)
def test_the_folders_hold_every_kind_of_term(name, field, kinds):
    models = "".join(path.read_text() for path in (STORED / name).rglob("models/*.json"))
    assert set(re.findall(rf'"{field}": "(\w+)"', models)) == kinds


@pytest.mark.parametrize("name", ["format_1", "format_1_spread", "format_2", "format_3", "format_3_shards"])
def test_a_folder_opens_with_its_resources_models_and_queued_jobs(tmp_path, name):
    server, expected = Oddshift(tmp_path), json.loads((STORED / name / "expected.json").read_text())
    unpack_stored(name, server.data_dir)
    with server, Client(server.url) as api:
        for path, resource in expected["resources"].items():
            assert holds(expect(api.get(path), 200), resource), path
            if path.startswith("/v1/evaluations"):
                asked = {"policies": [r["policy"] for r in resource["results"]], "quantiles": resource["quantiles"]}
                asked |= {"population": resource["population"]} if resource.get("population") else {}
                again = api.succeeded(api.try_evaluate({"id": resource["fit_id"]}, **asked).json())
                widening = widening_since(name, api.get(f"/v1/fits/{resource['fit_id']}").json())
                for new, old in zip(again["results"], resource["results"], strict=True):
                    # These train models afresh, which another processor may round otherwise.
                    is_trained = old.get("periods") or "population" in asked
                    assert numbers(new) == pytest.approx(numbers(old, widening), abs=0.01 if is_trained else None)
            if resource.get("status") and not path.startswith("/v1/scorings"):
                assert all(api.part(resource, part).text for part in ("report", "methods", "figures")), path
            if path.startswith("/v1/fits"):
                assert api.part(resource, "characteristics").json()["arms"]
        for scored in expected["scores"]:
            scores = api.score(scored["policy"], **scored["request"])
            assert scores["probability"] == pytest.approx(scored["probability"], abs=1e-5)
            imported = expect(api.try_import(api.export(scored["policy"], fit_id=scored["request"].get("fit_id"))), 201)
            assert api.score(imported["id"], **scored["request"] | {"fit_id": None}) == scores
            assert scores.get("id") == scored.get("id") and "cells_not_kept" not in codes(scores)
        for predicted in expected.get("effects", ()):
            again = expect(api.post(f"{predicted['path']}/predictions", json=predicted["request"]), 200)
            assert again["effect"] == pytest.approx(predicted["effect"], abs=1e-5)
            assert len(pl.read_csv(api.get(f"{predicted['path']}/rows").content)) == len(again["effect"])
        for job_id, rows in expected.get("scorings", {}).items():
            assert api.part({"id": job_id}, "rows").text == rows
        for job_id in expected["queued"]:
            job = api.succeeded({"id": job_id, "status": "queued"})
            assert job.get("result") or job["results"]
    assert '"error"' not in server.log and "again" not in server.log


def test_rows_stored_in_format_1_warn_where_they_cannot_be_read_again(tmp_path):
    server = Oddshift(tmp_path, workers=1)
    unpack_stored("format_1", server.data_dir)
    with server, Client(server.url) as api:
        (old,) = api.get("/v1/datasets").json()["items"]
        assert not old["keeps_cells"] and api.get(f"/v1/datasets/{old['id']}/rows").json()["items"]
        table = simulated(100).with_columns(z=pl.col("z").round(1).cast(pl.String) + "%")
        fit, policy = api.fit(table, covariates=["x", "z"]), api.policy({"type": "incremental", "delta": 2})
        scores = api.score(policy["id"], fit_id=fit["id"], dataset_id=old["id"])
        assert message(scores, "cells_not_kept").startswith("'z':")
