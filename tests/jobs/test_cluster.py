"""Separate API and worker processes on a PostgreSQL of their own."""

import shutil
import subprocess

import pytest

from benchmarks.faults import storm
from tests.support.client import MEDIUM_MODEL, Client, expect, refused, simulated
from tests.support.processes import Oddshift, wait_until


@pytest.mark.parametrize("signal", ["SIGTERM", "SIGKILL"])
def test_another_worker_finishes_the_unfinished_folds_of_one_that_stops(tmp_path, postgres, embedded, signal):
    # With a timeout longer than the test, only handing the work back can let it finish.
    timeout = 3600 if signal == "SIGTERM" else 3
    settings = {"database_url": postgres.new_database(), "spread_rows": 100, "worker_timeout_seconds": timeout}
    table = simulated(2000)
    with Oddshift(tmp_path, workers=0, **settings) as server, Oddshift(tmp_path, "worker", 1, **settings) as first:
        api = Client(server.url)
        job = expect(api.try_fit(table, outcome_model=MEDIUM_MODEL), 202)
        wait_until(lambda: first.log.count(" started") >= 4, pause=0.01)
        first.stop() if signal == "SIGTERM" else first.kill()
        with Oddshift(tmp_path, "worker", 1, **settings) as second:
            assert api.values(api.succeeded(job)) == embedded.values(embedded.fit(table, outcome_model=MEDIUM_MODEL))
        assert 1 <= second.log.count('"part ') <= 3
        assert ("taking over" in second.log) == (signal == "SIGKILL")


def test_a_database_outage_is_a_503_and_then_all_is_well(tmp_path, postgres, embedded):
    table = simulated(2000)
    with Oddshift(tmp_path, database_url=postgres.new_database()) as server, Client(server.url) as api:
        job = expect(api.try_fit(table, outcome_model=MEDIUM_MODEL), 202)
        wait_until(server.computations)
        postgres.stop("immediate")
        try:
            for response in (api.get("/readyz"), api.get("/v1/fits"), api.post("/v1/datasets", content=b"a,b\n1,2\n")):
                refused(response, "database_unavailable", 503)
                assert response.headers["Retry-After"]
            assert api.get("/healthz").status_code == 200 and "oddshift_database_up 0.0" in api.get("/metrics").text
            wait_until(lambda: not server.computations())
        finally:
            postgres.start()
        assert api.values(api.succeeded(job)) == embedded.values(embedded.fit(table, outcome_model=MEDIUM_MODEL))
        assert api.get("/readyz").status_code == 200 and api.fit(simulated(100))


def test_a_full_disk_is_a_507_and_then_all_is_well(tmp_path):
    disk = tmp_path / "data"
    disk.mkdir()
    if not shutil.which("mount") or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]).returncode:
        pytest.skip("filling a disk needs the right to mount a small one")
    try:
        with Oddshift(tmp_path) as server, Client(server.url) as api:
            fit = api.fit(simulated())
            with pytest.raises(OSError, match="No space"):
                (disk / "filler").write_bytes(bytes(8 * 2**20))
            large = {"type": "linear_rule", "coefficients": {f"column {i} {'x' * 900}": 1 for i in range(5000)}}
            for response in (
                api.post("/v1/datasets", content=simulated().write_csv()),
                api.post("/v1/policies", json={"spec": large}),
                api.get("/readyz"),
            ):
                refused(response, "storage_full", 507)
            (disk / "filler").unlink()
            assert api.get("/readyz").status_code == 200
            assert api.values(api.fit(simulated())) == api.values(fit)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_short_storm_of_faults_loses_no_job(postgres):
    outcome = storm(jobs=12, seed=0)
    assert outcome.accepted == outcome.stored == outcome.succeeded == outcome.identical == 12
    assert outcome.policies == outcome.optimizations > 0
    assert outcome.uploads == outcome.uploads_stored == outcome.uploads_identical > outcome.damaged == 0
    assert all(outcome.faults[kind] for kind in ("worker", "api", "database", "read-only", "store"))
