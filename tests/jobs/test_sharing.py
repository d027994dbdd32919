"""One workspace's load, and another's requests. Work is held still with SIGSTOP, so nothing here depends on speed."""

import json
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest

from oddshift import machine
from tests.support.client import MEDIUM_MODEL, Client, expect, simulated
from tests.support.processes import Oddshift, is_gone, wait_until

LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}
LARGE = {"deltas": [1 + step / 100 for step in range(500)], "quantiles": [step / 20 for step in range(1, 20)]}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    settings = {"api_keys": "busy:busy,other:other", "spread_rows": 3000}
    with Oddshift(tmp_path_factory.mktemp("team"), workers=1, **settings) as server:
        busy, other = Client(server.url, "busy"), Client(server.url, "other")
        yield server, busy, other, busy.fit(simulated(2500), **LINEAR), other.fit(simulated(200))


@contextmanager
def sent(server, path, body, key=None):
    """A request of the busy workspace, whose client leaves at the end of the block."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer busy\r\nContent-Length: {len(content)}\r\n"
    )
    head += "Content-Type: application/json\r\n" + f"Idempotency-Key: {key}\r\n" * bool(key)
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(f"{head}\r\n".encode() + content)
        yield connection


def freeze(server, count):
    frozen = set()

    def enough():
        for process in set(server.computations()) - frozen:
            with suppress(psutil.Error):
                # A child is only of use here once it has been handed its work.
                if process.nice() > psutil.Process().nice():
                    process.suspend()
                    frozen.add(process)
        return sum(not is_gone(process) for process in frozen) >= count

    wait_until(enough, pause=0.002)
    return [process for process in frozen if not is_gone(process)]


def count(api, collection):
    return len(api.get(f"/v1/{collection}", params={"view": "summary", "limit": 1000}).json()["items"])


def test_long_evaluations_hold_up_no_light_request_and_end_when_their_clients_leave(team):
    server, busy, other, fit, small = team
    policy = other.policy({"type": "incremental", "delta": 2})["id"]
    with ExitStack() as clients:
        for _ in range(machine.cores() + 50):
            clients.enter_context(sent(server, "/v1/evaluations", {"fit_id": fit["id"], **LARGE}))
        frozen, before = freeze(server, machine.cores()), count(busy, "evaluations")
        assert other.score(policy, fit_id=small["id"], rows=[{"x": 0, "z": 0, "g": "F"}])["probability"]
        assert other.evaluate(small, deltas=LARGE["deltas"][:200])["results"] and other.fit(simulated(100))
        assert busy.values(fit) and busy.fit(simulated(100)) and busy.get("/readyz").is_success
    wait_until(lambda: all(map(is_gone, frozen)))
    wait_until(lambda: server.log.count('"route": "/v1/evaluations", "status": 400') >= machine.cores() + 40)
    wait_until(lambda: not server.computations())
    assert count(busy, "evaluations") < before + 10


def test_a_retry_waits_for_the_request_that_has_its_key(team):
    server, busy, _, fit, _ = team
    body, before = {"fit_id": fit["id"], **LARGE}, count(busy, "evaluations")
    with sent(server, "/v1/evaluations", body, "once") as first, ThreadPoolExecutor() as pool:
        (frozen,) = freeze(server, 1)
        retry = pool.submit(busy.post, "/v1/evaluations", json=body, headers={"Idempotency-Key": "once"})
        with pytest.raises(TimeoutError):
            retry.result(1)
        assert server.computations() == [frozen]
        frozen.resume()
        assert retry.result().headers["Location"].encode() in first.recv(1000)
    assert count(busy, "evaluations") == before + 1


def test_many_uploads_hold_up_neither_readiness_nor_another_workspace(team):
    server, _, other, _, _ = team
    table = simulated(3000).write_csv().encode()
    with ExitStack() as clients:
        for _ in range(64):
            clients.enter_context(sent(server, "/v1/datasets", table))
        frozen = freeze(server, min(max(machine.cores(), 2), 4))
        assert other.get("/readyz").is_success and other.upload(simulated(50))["rows"] == 50
    wait_until(lambda: all(map(is_gone, frozen)) and not list((server.data_dir / "scratch").iterdir()))


def test_a_small_fit_starts_when_one_fold_of_another_workspace_ends(team):
    server, busy, other, fit, small = team
    many = {"folds": 10, "repeats": 10, "outcome_model": MEDIUM_MODEL}
    jobs = [expect(busy.try_fit({"id": fit["dataset_id"]}, **many), 202) for _ in range(2)]
    (frozen,) = freeze(server, 1)
    with closing(sqlite3.connect(server.data_dir / "oddshift.db", timeout=60)) as database:
        waiting = "SELECT count(*) FROM workflow_status WHERE status = 'ENQUEUED'"
        wait_until(lambda: database.execute(waiting).fetchone()[0] > 190)
        # As when a later job of the busy workspace has begun before these folds were queued.
        with database:
            database.execute("UPDATE instance SET current_turn = current_turn + 150")
    waiting = [expect(other.try_fit({"id": small["dataset_id"]}), 202) for _ in range(3)]
    before = len(server.log)
    frozen.resume()
    for job in waiting:
        other.succeeded(job)
    for job in jobs:
        busy.delete(f"/v1/fits/{job['id']}")
    entries = [json.loads(line) for line in server.log[before:].splitlines()]
    started = [entry["job_id"] for entry in entries if entry["message"].endswith(" started")]
    places = [started.index(job["id"]) for job in waiting]
    # Neither waits for the other's whole queue: they alternate.
    assert places[0] == 0 and 2 < places[2] <= 4
