"""An upload with an idempotency key is read to its end though its client leaves, as at a proxy's timeout."""

from contextlib import ExitStack

import pytest

from oddshift import machine
from tests.jobs.test_sharing import count, freeze, sent
from tests.support.client import Client, expect, refused, simulated
from tests.support.processes import Oddshift, is_gone, wait_until

READERS = min(max(machine.cores(), 2), 4)
TABLE = simulated(3000).write_csv().encode()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Oddshift(tmp_path_factory.mktemp("unattended"), workers=0, api_keys="busy:busy") as server:
        yield server


@pytest.fixture
def api(server):
    with Client(server.url, "busy") as client:
        yield client


def uploads_under_way(server):
    return len(list((server.data_dir / "scratch").iterdir()))


def leave_while_it_is_read(server, content, key):
    """Also leaves a retry, whose end shows that the server has seen both clients go."""
    with sent(server, "/v1/datasets", content, key):
        (reader,) = freeze(server, 1)
    with sent(server, "/v1/datasets", content, key):
        wait_until(lambda: uploads_under_way(server) == 2)
    wait_until(lambda: uploads_under_way(server) == 1)
    assert not is_gone(reader)
    reader.resume()
    wait_until(lambda: uploads_under_way(server) == 0)


def test_a_retry_finds_the_dataset(server, api):
    before = count(api, "datasets")
    leave_while_it_is_read(server, TABLE, "slow")
    assert count(api, "datasets") == before + 1
    assert expect(api.post("/v1/datasets", content=TABLE, headers={"Idempotency-Key": "slow"}), 201)["rows"] == 3000
    assert count(api, "datasets") == before + 1


def test_a_retry_gets_the_refusal_without_waiting_for_a_reader(server, api):
    ragged = TABLE + b"1,2,3,4,5,6,7,8,9,10\n"
    leave_while_it_is_read(server, ragged, "ragged")
    with ExitStack() as clients:
        for _ in range(8):
            clients.enter_context(sent(server, "/v1/datasets", TABLE))
        freeze(server, READERS)
        refused(
            api.post("/v1/datasets", content=ragged, headers={"Idempotency-Key": "ragged"}, timeout=120), "ragged_row"
        )
    wait_until(lambda: uploads_under_way(server) == 0)


def test_only_four_go_on_for_a_workspace(server, api):
    before = count(api, "datasets")
    with ExitStack() as clients:
        readers = []
        for number in range(9):
            clients.enter_context(sent(server, "/v1/datasets", TABLE, f"many {number}"))
            if number < READERS:
                readers = freeze(server, number + 1)
        wait_until(lambda: uploads_under_way(server) == 9)
    wait_until(lambda: uploads_under_way(server) <= 4)
    for reader in readers:
        reader.resume()
    wait_until(lambda: uploads_under_way(server) == 0)
    assert before + READERS <= count(api, "datasets") <= before + 4
