"""A database and its artifact store: that they belong together, and what happens when the store fails."""

import sqlite3
import uuid
from contextlib import closing

import httpx
import pytest

from oddshift.errors import SetupError
from oddshift.settings import Settings
from oddshift.startup import open_storage
from oddshift.storage.database import connect, migrate
from tests.support.client import Client, refused, simulated
from tests.support.processes import Oddshift, wait_until
from tests.support.relay import Relay


def test_a_worker_refuses_another_store_until_it_is_adopted(tmp_path):
    open_storage(Settings(data_dir=tmp_path / "data"))
    worker = Oddshift(tmp_path, "worker", artifact_url=tmp_path / "other").launch()
    assert worker.process.wait(120) == 1
    assert "is not the one that this database has used" in worker.log and len(worker.log.splitlines()) == 1
    assert worker.run("check", "--adopt-store").returncode == 0
    assert open_storage(Settings(data_dir=tmp_path / "data", artifact_url=str(tmp_path / "other")))[1].owners()


def test_a_new_database_refuses_the_store_of_another(tmp_path):
    store = open_storage(Settings(data_dir=tmp_path / "first"))[1]
    with pytest.raises(SetupError, match="belongs to another database"):
        open_storage(Settings(data_dir=tmp_path / "second", artifact_url=store.url))
    assert len(store.owners()) == 1


def test_a_missing_bucket_is_named_at_start_up(tmp_path, s3):
    server = Oddshift(tmp_path, workers=0, artifact_url="s3://absent-bucket", environment=s3[1]).launch()
    assert server.process.wait(120) == 1
    assert "NoSuchBucket" in server.log and "absent-bucket" in server.log


def test_a_folder_that_vanishes_is_an_outage_with_its_cause_and_is_not_made_anew(tmp_path):
    with Oddshift(tmp_path / "odd?mode=ro#%41 é") as server, Client(server.url) as api:
        fit, store = api.fit(simulated(100)), server.data_dir / "artifacts"
        store.rename(tmp_path / "unmounted")
        store.mkdir()
        upload = api.post("/v1/datasets", content=b"a\n1\n")
        for response in (api.get("/readyz"), upload, api.try_evaluate(fit, deltas=[2])):
            refused(response, "store_unavailable", 503)
        # The clean-up after the fit may meet the outage too, and log it.
        failures = [line for line in server.log.splitlines() if '"message": "request failed"' in line]
        assert ['"cause": "FileNotFoundError' in line for line in failures] == [True] * 3
        assert not list(store.iterdir())
        (tmp_path / "unmounted").replace(store)
        assert api.get("/readyz").status_code == 200 and api.values(fit)
        assert (server.data_dir / "oddshift.db").exists() and list(tmp_path.iterdir()) == [server.folder]


def test_a_database_that_format_1_put_beside_an_odd_folder_is_found(tmp_path):
    (tmp_path / "why?" / "artifacts").mkdir(parents=True)
    migrate(misplaced := connect(f"sqlite:///{tmp_path}/why?/oddshift.db"), "0001")
    with misplaced.begin() as connection:
        connection.exec_driver_sql("INSERT INTO tombstones VALUES ('kept', 1)")
    assert (tmp_path / "why").is_file()
    open_storage(Settings(data_dir=tmp_path / "why?"))
    with closing(sqlite3.connect(tmp_path / "why?" / "oddshift.db")) as database:
        assert database.execute("SELECT prefix FROM tombstones").fetchall() == [("kept",)]


@pytest.fixture(scope="module")
def on_s3(tmp_path_factory, s3):
    """A server on a bucket that keeps versions, behind a relay."""
    endpoint, name = s3[1]["AWS_ENDPOINT_URL"], uuid.uuid4().hex
    versioning = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"
    httpx.put(f"{endpoint}/{name}").raise_for_status()
    httpx.put(f"{endpoint}/{name}?versioning", content=versioning).raise_for_status()
    with Relay(int(endpoint.rpartition(":")[2])) as relay:
        settings = {"artifact_url": f"s3://{name}", "sweep_after_seconds": 0.5}
        environment = s3[1] | {"AWS_ENDPOINT_URL": relay.url}
        server = Oddshift(tmp_path_factory.mktemp("s3"), workers=0, environment=environment, **settings)
        with server, Client(server.url) as api:
            yield server, api, relay, f"{endpoint}/{name}"


def test_readiness_leaves_no_version_in_the_bucket(on_s3):
    _, api, _, bucket = on_s3
    wait_until(lambda: api.get("/readyz").is_success)
    before = httpx.get(f"{bucket}?versions").text
    for _ in range(3):
        wait_until(lambda: api.get("/readyz").is_success)
    assert "<Version>" in before and httpx.get(f"{bucket}?versions").text == before


def test_a_hung_store_holds_up_no_write_and_is_reported(on_s3):
    server, api, relay, _ = on_s3
    relay.flowing.clear()
    with closing(sqlite3.connect(server.data_dir / "oddshift.db", timeout=60)) as database, database:
        database.execute("INSERT INTO tombstones VALUES (?, 1)", [f"v1/datasets/ds_{'0' * 26}"])
    wait_until(lambda: relay.held)
    assert api.policy({"type": "static", "treat": True})
    assert "5 seconds" in refused(api.get("/readyz"), "store_unavailable", 503)
    assert "sweep put off" not in server.log
    relay.flowing.set()
    wait_until(lambda: api.get("/readyz").is_success)
