"""A database that refuses writes, and workflows that an outage leaves with nothing running them."""

import psycopg
import pytest
import sqlalchemy as sa

from oddshift.storage.database import connect, with_timeouts
from tests.support.client import ASYNC, MEDIUM_MODEL, Client, expect, refused, simulated
from tests.support.processes import Oddshift, wait_until


@pytest.fixture(scope="module")
def served(tmp_path_factory, postgres):
    url = postgres.new_database()
    settings = {"database_url": url, "worker_timeout_seconds": 2, "spread_rows": 1000}
    with Oddshift(tmp_path_factory.mktemp("outages"), workers=1, **settings) as server, Client(server.url) as api:
        yield server, api, url


def test_a_read_only_spell_is_an_outage_and_loses_no_job(served, postgres):
    server, api, _ = served
    table = simulated(1000)
    expected = api.fit(table, outcome_model=MEDIUM_MODEL)
    job = expect(api.try_fit(table, outcome_model=MEDIUM_MODEL), 202)
    wait_until(server.computations, pause=0.01)
    with postgres.read_only():
        wait_until(lambda: api.get("/readyz").status_code == 503)
        for response in (
            api.get("/readyz"),
            api.post("/v1/datasets", content=b"a\n1\n"),
            api.try_evaluate(expected, deltas=[2]),
        ):
            refused(response, "database_unavailable", 503)
        assert api.get(f"/v1/fits/{expected['id']}").json() == expected
        wait_until(lambda: "read-only transaction" in server.log and not server.computations())
    assert api.succeeded(job)["result"] == expected["result"]
    assert api.get("/readyz").is_success and "crashed" not in server.log


@pytest.mark.parametrize(
    ("workflow_status", "ends"),
    [
        ("PENDING", "succeeded"),
        ("ERROR", "succeeded"),
        ("SUCCESS", "succeeded"),
        ("MAX_RECOVERY_ATTEMPTS_EXCEEDED", "failed"),
    ],
)
def test_a_running_job_that_nothing_runs_is_recovered_by_its_live_worker(served, workflow_status, ends):
    _, api, url = served
    body = {"fit_id": api.fit(simulated(100))["id"], "deltas": [2]}
    done = api.succeeded(expect(api.post("/v1/evaluations", json=body, headers=ASYNC), 202))
    own = {"id": done["id"], "status": workflow_status}
    with psycopg.connect(url) as database:
        status = "SELECT status FROM dbos.workflow_status WHERE workflow_uuid = %(id)s"
        wait_until(lambda: database.execute(status, own).fetchone() == ("SUCCESS",))
        database.execute("UPDATE evaluations SET status = 'running', result = NULL WHERE id = %(id)s", own)
        database.execute("UPDATE dbos.workflow_status SET status = %(status)s WHERE workflow_uuid = %(id)s", own)
    again = api.finished(done | {"status": "running"})
    assert again["status"] == ends
    assert again["results"] == done["results"] if ends == "succeeded" else again["error"]["code"] == "worker_lost"


def test_every_connection_has_the_timeouts_unless_the_url_sets_its_own(postgres):
    url = postgres.url().replace("postgresql:", "postgresql+psycopg:")
    assert sa.make_url(with_timeouts(f"{url}?connect_timeout=9")).query["connect_timeout"] == "9"
    with connect(url).connect() as connection:
        assert connection.connection.driver_connection.info.get_parameters()["tcp_user_timeout"] == "10000"
