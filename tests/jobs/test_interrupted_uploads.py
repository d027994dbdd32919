"""An upload in parts through a crash, a broken connection, the sweep and a delete."""

from concurrent.futures import ThreadPoolExecutor, wait

import polars as pl
import pytest

from oddshift.client import connect
from oddshift.services.shared.sweep import sweep_artifacts
from oddshift.settings import Settings
from oddshift.startup import open_storage
from tests.support.client import Client, expect, refused, simulated
from tests.support.processes import Oddshift, wait_until
from tests.support.relay import Relay

HOUR = 3600


def folder_of_parts(folder, parts, rows):
    folder.mkdir()
    for number in range(parts):
        pl.DataFrame({"id": range(number * rows, (number + 1) * rows)}).write_parquet(folder / f"{number}.parquet")
    return folder


def stored_files(server):
    return [path for path in server.data_dir.rglob("*") if path.is_file() and "/v1/datasets/" in path.as_posix()]


def uploads(api):
    return expect(api.get("/v1/uploads"), 200)["items"]


def test_killing_the_server_loses_only_the_parts_in_hand(tmp_path):
    folder = folder_of_parts(tmp_path / "table", 16, 100_000)
    server = Oddshift(tmp_path, worker_timeout_seconds=2)
    with server, Client(server.url) as api, connect(server.url) as client, ThreadPoolExecutor() as pool:
        running = pool.submit(client.upload, folder)
        wait_until(lambda: any(upload["parts_received"] >= 4 for upload in uploads(api)), pause=0.01)
        server.kill()
        assert not running.done()
        before = len(server.log)
        server.start()
        dataset = running.result()
        assert server.log[before:].count('"PUT"') <= 16 - 4 + 2
        (profile,) = expect(api.get(f"/v1/datasets/{dataset.id}/profile"), 200)["columns"]
        assert (dataset.rows, profile["is_unique"], profile["ends"]) == (1_600_000, True, ["0", "1599999"])
        assert len(list(server.data_dir.glob("artifacts/v1/datasets/*/shards/*/table.parquet"))) == 16


def test_a_lost_answer_repeats_only_its_own_request(sqlite_server, tmp_path):
    folder, requests, to_lose = folder_of_parts(tmp_path / "table", 4, 10), [], [b'"number":2', b'"keeps_cells"']

    def passes(data):
        requests.append(data.partition(b" HTTP/1.1")[0].rpartition(b"/")[2])
        if to_lose and to_lose[0] in data:
            del to_lose[0]
            return False
        return True

    with Relay(sqlite_server.port) as relay, connect(relay.url, timeout=2) as client:
        relay.passes = passes
        assert client.upload(folder).rows == 40
    sent = [sum(request.startswith(start) for request in requests) for start in (b"1?path", b"2?path", b"complete")]
    assert sent == [1, 2, 2]


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def own(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    with Oddshift(tmp_path_factory.mktemp("own"), database_url=url, max_rows=100) as server, Client(server.url) as api:
        database, store = open_storage(Settings(data_dir=server.data_dir, database_url=url))
        yield server, api, lambda hours_on: sweep_artifacts(database, store, HOUR - hours_on * HOUR)
        database.dispose()


def test_an_abandoned_upload_is_swept_after_a_day_and_a_completed_one_never(own):
    server, api, sweep = own
    dataset, abandoned = api.upload_parts([simulated(10)]), api.open_upload()
    kept = set(stored_files(server))
    expect(api.try_put_part(abandoned, 1, simulated(60)), 200)
    refused(api.try_put_part(abandoned, 2, simulated(41)), "too_many_rows", 413)
    sweep(hours_on=23)
    assert expect(api.get(f"/v1/uploads/{abandoned['id']}"), 200)["rows"] == 60
    sweep(hours_on=26)
    refused(api.try_complete(abandoned, 1), "not_found", 404)
    (completed,) = uploads(api)
    assert api.delete(f"/v1/uploads/{completed['id']}").status_code == 204
    sweep(hours_on=26)
    assert set(stored_files(server)) == kept
    assert api.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    assert stored_files(server) == []


@pytest.mark.parametrize("rival", ["delete", "sweep"])
def test_a_race_leaves_a_whole_dataset_or_nothing(own, rival):
    server, api, sweep = own
    for turn in range(10):
        upload = api.open_upload()
        expect(api.try_put_part(upload, 1, simulated(10)), 200)
        with ThreadPoolExecutor() as pool:
            part, completion = (
                pool.submit(api.try_put_part, upload, 2, simulated(20)),
                pool.submit(api.try_complete, upload, 1),
            )
            wait([completion], timeout=0.02 * turn)
            if rival == "delete":
                assert api.delete(f"/v1/uploads/{upload['id']}").status_code == 204
            else:
                sweep(hours_on=26)
        statuses = part.result().status_code, completion.result().status_code
        assert set(statuses) <= {200, 201, 404, 409} and statuses != (200, 201)
        if completion.result().is_success:
            path = completion.result().headers["Location"]
            assert len(expect(api.get(f"{path}/rows"), 200)["items"]) == 10
            api.delete(path)
        sweep(hours_on=26)
        assert stored_files(server) == []
