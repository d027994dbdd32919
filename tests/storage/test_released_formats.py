"""What a release stored must open, whole, in every later one. The folder beside this file is never regenerated."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.client import Client, expect
from tests.support.processes import Oddshift

STORED = Path(__file__).parent / "format_1"
EXPECTED = json.loads((STORED / "expected.json").read_text())


def holds(answer, stored):
    """Later releases may add fields, and nothing else."""
    if isinstance(stored, dict):
        return all(name in answer and holds(answer[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(answer) == len(stored) and all(map(holds, answer, stored))
    return answer == stored


def test_format_1_opens_with_its_resources_models_and_queued_jobs(tmp_path):
    server = Oddshift(tmp_path)
    shutil.copytree(STORED / "artifacts", server.data_dir / "artifacts")
    with closing(sqlite3.connect(server.data_dir / "oddshift.db")) as database:
        database.executescript((STORED / "database.sql").read_text())
    with server, Client(server.url) as api:
        for path, resource in EXPECTED["resources"].items():
            assert holds(expect(api.get(path), 200), resource), path
            if path.startswith("/v1/evaluations"):
                again = api.evaluate({"id": resource["fit_id"]}, policies=[r["policy"] for r in resource["results"]])
                for new, old in zip(again["results"], resource["results"], strict=True):
                    assert new["value"] == pytest.approx(old["value"])
                assert api.get(f"{path}/report").status_code == 200
        for scored in EXPECTED["scores"]:
            probability = api.score(scored["policy"], **scored["request"])["probability"]
            assert probability == pytest.approx(scored["probability"], abs=1e-5)
        for job_id in EXPECTED["queued"]:
            assert api.succeeded({"id": job_id, "status": "queued"})["result"]
