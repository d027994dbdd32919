"""Backups made as docs/operations.md says, while the server runs, and restored into an empty place."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support.client import Client, simulated
from tests.support.processes import Oddshift


def answers(api, fit, policy_id):
    evaluation = api.evaluate(fit, deltas=[0.5, 2], policies=[policy_id], by="g")
    listings = [api.get(f"/v1/{name}").json() for name in ("datasets", "fits", "policies", "optimizations")]
    return evaluation["results"], api.score(policy_id, dataset_id=fit["dataset_id"], seed=1), listings


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_restored_backup_gives_the_same_evaluations_and_scores(request, tmp_path, database):
    postgres = request.getfixturevalue("postgres") if database == "postgres" else None
    old_url, new_url = (postgres and postgres.new_database() for _ in range(2))
    original, restored = (
        Oddshift(tmp_path / "old", database_url=old_url),
        Oddshift(tmp_path / "new", database_url=new_url),
    )
    restored.data_dir.mkdir()
    with original, Client(original.url) as api:
        fit = api.fit(simulated(), outcome_model={"type": "xgboost"}, propensity_model={"type": "xgboost"})
        policy_id = api.optimize(fit, holdout=False)["result"]["policy_id"]
        expected = answers(api, fit, policy_id)
        if postgres:
            postgres.tool("pg_dump", "--format=custom", "--file=backup.dump", old_url)
            postgres.tool("pg_restore", "--no-owner", f"--dbname={new_url}", "backup.dump")
        else:
            with closing(sqlite3.connect(original.data_dir / "oddshift.db")) as live:
                live.execute("VACUUM INTO ?", [str(restored.data_dir / "oddshift.db")])
        shutil.copytree(original.data_dir / "artifacts", restored.data_dir / "artifacts")
    shutil.rmtree(original.data_dir)
    with restored, Client(restored.url) as api:
        assert answers(api, fit, policy_id) == expected
        assert api.optimize(fit)["result"]["feasible"]
