import json
import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

import polars as pl
import pytest

from benchmarks.harness import FIRST_RELEASE
from oddshift.processes import openapi_document
from tests.support.client import NHEFS, Client, simulated
from tests.support.processes import ROOT, Oddshift

COMMITTED = ROOT / "openapi" / "openapi.json"
DOCUMENT = json.loads(COMMITTED.read_text())
OPERATIONS = [(path, operation) for path, item in DOCUMENT["paths"].items() for operation in item.values()]
TOOLS = Path(sys.executable).parent


def test_the_committed_document_is_current(embedded):
    assert json.loads(openapi_document()) == DOCUMENT, "run `make openapi`"
    assert embedded.get("/openapi.json").json() == DOCUMENT


def test_every_operation_is_described_and_every_error_is_a_typed_problem():
    for path, operation in OPERATIONS:
        assert operation["description"] and "v1" not in operation["operationId"], path
        errors = [response for status, response in operation["responses"].items() if status >= "400"]
        assert errors and all(list(error["content"]) == ["application/problem+json"] for error in errors), path


def test_every_requests_example_works(embedded):
    ids = {"DATASET_ID": embedded.upload(NHEFS)["id"]}
    bodies = {path: operation["requestBody"]["content"] for path, operation in OPERATIONS if "requestBody" in operation}
    assert embedded.upload(bodies.pop("/v1/datasets")["application/octet-stream"]["example"].encode())["rows"] == 2
    del bodies["/v1/policies/imports"]  # A bundle is binary, and has no example.
    del bodies["/v1/uploads/{id}/parts/{number}"]  # So is a part.
    for path, content in sorted(bodies.items(), key=lambda item: item[0] in ("/v1/audits", "/v1/scorings")):
        schema = DOCUMENT["components"]["schemas"][content["application/json"]["schema"]["$ref"].split("/")[-1]]
        (example,) = schema["examples"]
        body = {name: ids[value] if name.endswith("_id") else value for name, value in example.items()}
        if path == "/v1/audits":
            body["dataset_id"] = embedded.upload(pl.read_csv(NHEFS).with_row_index("seqn"))["id"]
        response = embedded.post(path.format(id=ids.get(path.partition("/{")[0])), json=body)
        assert response.is_success, response.text
        if response.headers["content-type"] != "application/json":
            continue
        created = embedded.succeeded(response.json()) if response.status_code == 202 else response.json()
        ids["FIT_ID" if path == "/v1/fits" else path] = created.get("id")
        if path == "/v1/uploads":
            assert embedded.try_put_part(created, 1, simulated(10)).is_success
        if path == "/v1/optimizations":
            ids["POLICY_ID"] = created["result"]["policy_id"]
    assert len(bodies) == 12


@pytest.fixture(params=["current", FIRST_RELEASE])
def source(request, tmp_path):
    """A folder with that version's document and examples."""
    if request.param == "current":
        return ROOT
    archive = subprocess.run(["git", "archive", request.param, "openapi", "examples"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the released commit")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def test_the_generated_client_runs_the_example(sqlite_server, tmp_path, source):
    folder = source / "openapi"
    generate = ["generate", "--path", folder / "openapi.json", "--config", folder / "client.yml", "--fail-on-warning"]
    environment = os.environ | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": "oddshift-client"}
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
    for command in (
        [TOOLS / "openapi-python-client", *generate],
        [sys.executable, source / "examples" / "with_client.py", sqlite_server.url],
    ):
        finished = subprocess.run(command, **options)
        assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "odds x 1.0: 2.64 (2.25 to 3.03)" in finished.stdout
    assert "<svg" in (tmp_path / "report.html").read_text()


@pytest.fixture
def fuzzed(tmp_path):
    with Oddshift(tmp_path, api_keys="fuzz:key", workers=1, job_timeout_seconds=20) as server:
        yield server


def test_schemathesis_finds_no_server_error_and_no_response_outside_the_schema(fuzzed, tmp_path):
    api = Client(fuzzed.url, "key")
    fit = api.fit(simulated(100))
    optimization = api.optimize(fit, holdout=False)
    real = {
        "fits": fit["id"],
        "policies": optimization["result"]["policy_id"],
        "evaluations": api.evaluate(fit, deltas=[2])["id"],
        "optimizations": optimization["id"],
        "datasets": fit["dataset_id"],
    }
    audit = {"policy_id": real["policies"], "dataset_id": real["datasets"], "id_column": "x", "seed": 1, "holdout": 0.5}
    real["audits"] = api.succeeded(api.post("/v1/audits", json=audit).json())["id"]
    real["uploads"] = api.open_upload()["id"]
    real["effects"] = api.effects(fit)["id"]
    real["scorings"] = api.scoring(real["policies"], {"id": real["datasets"]})["id"]
    environment = os.environ | {"REAL_IDS": json.dumps(real), "SCHEMATHESIS_HOOKS": "tests.support.fuzz_hooks"}
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [TOOLS / "schemathesis", "--config-file", ROOT / "tests" / "support" / "schemathesis.toml", "run"]
    command += [f"{fuzzed.url}/openapi.json", "-H", "Authorization: Bearer key"]
    command += ["--checks", f"{checks},response_headers_conformance", "--phases", "examples,fuzzing", "--seed", "1"]
    command += ["--max-examples", os.environ.get("FUZZ_EXAMPLES", "8"), "--suppress-health-check", "all"]
    finished = subprocess.run(
        command, cwd=tmp_path, env=environment | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stdout[-6000:] + finished.stderr[-2000:]
    assert f"Tested: {len(OPERATIONS)}" in finished.stdout
    assert "crashed" not in fuzzed.log
