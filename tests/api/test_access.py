import json
import subprocess
import sys

import pytest

from tests.support.client import STUDY, Client, expect, refused, simulated
from tests.support.processes import Oddshift

KEYS = {"north": "north-secret-key", "south": "south-secret-key"}
OPEN_ROUTES = {"/healthz", "/readyz", "/metrics"}


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def keyed(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    keys = ",".join(f"{workspace}:{key}" for workspace, key in KEYS.items())
    with Oddshift(tmp_path_factory.mktemp("keyed"), api_keys=keys, database_url=url) as server:
        yield server


def one_of_each(api):
    fit = api.fit(simulated(200), folds=3)
    optimization = api.optimize(fit, holdout=False)
    audit = api.audit(optimization["result"]["policy_id"], {"id": fit["dataset_id"]}, id_column="x")
    return {
        "audits": audit["id"],
        "scorings": api.scoring(optimization["result"]["policy_id"], {"id": fit["dataset_id"]})["id"],
        "effects": api.effects(fit, modifiers=["x"])["id"],
        "datasets": fit["dataset_id"],
        "uploads": api.open_upload()["id"],
        "fits": fit["id"],
        "policies": optimization["result"]["policy_id"],
        "evaluations": api.evaluate(fit, deltas=[2])["id"],
        "optimizations": optimization["id"],
    }


@pytest.fixture(scope="module")
def owned(keyed):
    return {workspace: one_of_each(Client(keyed.url, key)) for workspace, key in KEYS.items()}


def operations(server):
    paths = Client(server.url).get("/openapi.json").json()["paths"]
    assert {path for path in paths if not path.startswith("/v1/")} == OPEN_ROUTES
    return [(method, path) for path, item in paths.items() for method in item if path not in OPEN_ROUTES]


@pytest.mark.parametrize("key", [None, "wrong", "north", "north-secret-ke", "north:north-secret-key"])
def test_every_route_needs_a_right_key(keyed, owned, key):
    api = Client(keyed.url, key)
    for method, path in operations(keyed):
        response = api.request(
            method, path.format(id=owned["north"][path.split("/")[2]], name="x", number=1), content=b"{"
        )
        refused(response, "unauthorized", 401)
        assert response.headers["WWW-Authenticate"] == "Bearer"
    assert {api.get(path).status_code for path in OPEN_ROUTES} == {200}


def test_no_route_shows_or_touches_another_workspace(keyed, owned):
    south, theirs, ours = Client(keyed.url, KEYS["south"]), owned["north"], owned["south"]
    rows, draw = {"rows": [{"x": 0, "z": 0, "g": "F"}]}, {"id_column": "x", "seed": 1}
    foreign_bodies = {
        "/v1/datasets": [],
        "/v1/uploads": [],
        "/v1/policies": [],
        "/v1/policies/imports": [],
        "/v1/effects": [{"fit_id": theirs["fits"]}],
        "/v1/audits": [
            draw | {"policy_id": theirs["policies"], "dataset_id": ours["datasets"]},
            draw | {"policy_id": ours["policies"], "dataset_id": theirs["datasets"]},
            draw | {"policy_id": ours["policies"], "dataset_id": ours["datasets"], "fit_id": theirs["fits"]},
        ],
        "/v1/scorings": [
            {"policy_id": theirs["policies"], "dataset_id": ours["datasets"]},
            {"policy_id": ours["policies"], "dataset_id": theirs["datasets"]},
            {"policy_id": ours["policies"], "dataset_id": ours["datasets"], "fit_id": theirs["fits"]},
        ],
        "/v1/fits": [{"dataset_id": theirs["datasets"], **STUDY}],
        "/v1/fits/inputs": [{"dataset_id": theirs["datasets"], **STUDY}],
        "/v1/optimizations": [{"fit_id": theirs["fits"]}],
        "/v1/evaluations": [
            {"fit_id": theirs["fits"], "deltas": [2]},
            {"fit_id": ours["fits"], "policies": [theirs["policies"]]},
            {"fit_id": ours["fits"], "deltas": [2], "baseline": theirs["policies"]},
        ],
    }
    for method, path in operations(keyed):
        collection = path.split("/")[2]
        if "{id}" in path:
            bodies = {"scores": rows | {"fit_id": ours["fits"]}, "predictions": rows, "complete": {"parts": 1}}
            url = path.format(id=theirs[collection], name="value", number="1?path=a.parquet")
            refused(south.request(method, url, json=bodies.get(path.rpartition("/")[2])), "not_found", 404)
        elif method == "get":
            assert [item["id"] for item in south.get(path).json()["items"]] == [ours[collection]]
        else:
            for body in foreign_bodies[path]:
                refused(south.post(path, json=body), "not_found", 404)
    for body in (rows | {"fit_id": theirs["fits"]}, {"dataset_id": theirs["datasets"]}):
        refused(south.try_score(ours["policies"], **body), "not_found", 404)
    predictions = f"/v1/effects/{ours['effects']}/predictions"
    refused(south.post(predictions, json={"dataset_id": theirs["datasets"]}), "not_found", 404)
    own_study = {"dataset_id": ours["datasets"], **STUDY}
    refused(south.post("/v1/fits/inputs", json=own_study, params={"new_rows": theirs["datasets"]}), "not_found", 404)
    refused(south.post("/v1/datasets", content=b"p\n1\n", params={"added_to": theirs["datasets"]}), "not_found", 404)
    north = Client(keyed.url, KEYS["north"])
    assert {north.get(f"/v1/{collection}/{name}").status_code for collection, name in theirs.items()} == {200}


def test_idempotency_keys_belong_to_a_workspace(keyed, owned):
    request = {"json": {"spec": {"type": "static", "treat": True}}, "headers": {"Idempotency-Key": "same"}}
    clients = [Client(keyed.url, key) for key in KEYS.values()]
    created = [expect(client.post("/v1/policies", **request), 201)["id"] for client in clients]
    assert [
        client.delete(f"/v1/policies/{name}").status_code for client, name in zip(clients, created, strict=True)
    ] == [204] * 2


def test_logs_are_json_with_ids_and_hold_no_key_or_row_data(keyed, owned):
    api = Client(keyed.url, KEYS["north"])
    response = api.try_score(owned["north"]["policies"], rows=[{"x": "Private-Value", "z": 0, "g": "F"}])
    assert "Private-Value" in response.text
    api.get(f"/v1/fits/{KEYS['north']}?key={KEYS['north']}", headers={"X-Request-Id": "mine-1"})
    api.get("/healthz")
    entries = [json.loads(line) for line in keyed.log.splitlines()]
    assert {"mine-1", response.headers["X-Request-Id"]} <= {entry.get("request_id") for entry in entries}
    assert {"message": "job succeeded", "job_id": owned["north"]["fits"]} in [
        {key: entry.get(key) for key in ("message", "job_id")} for entry in entries
    ]
    assert not any(secret in keyed.log for secret in ("Private-Value", *KEYS.values()))


def test_without_keys_other_sites_are_refused(embedded, sqlite_server):
    for host in ("rebound.example", "127.0.0.1.rebound.example", "localhost@rebound.example", "["):
        refused(embedded.get("/v1/datasets", headers={"Host": host}), "foreign_host", 403)
    for origin in ("https://other.example", "null", "http://127.0.0.1:1"):
        refused(embedded.post("/v1/datasets", content=b"a\n1\n", headers={"Origin": origin}), "foreign_origin", 403)
    for headers in ({"Host": "localhost:8000"}, {"Host": "[::1]:8000"}, {"Origin": sqlite_server.url}):
        assert embedded.get("/v1/datasets", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("arguments", "environment", "advice"),
    [
        (["--host", "0.0.0.0"], {}, "--allow-unauthenticated"),
        ([], {"ODDSHIFT_API_KEYS": "just-a-secret"}, "workspace:key"),
    ],
)
def test_an_unsafe_start_is_refused_in_one_line(tmp_path, arguments, environment, advice):
    command = [sys.executable, "-m", "oddshift", "serve", *arguments]
    finished = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert finished.returncode == 1 and advice in finished.stderr
    assert "just-a-secret" not in finished.stderr and len(finished.stderr.splitlines()) == 1
