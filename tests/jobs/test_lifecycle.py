"""Cancelling, limits and restarts, on the embedded server."""

import pytest

from tests.support.client import MEDIUM_MODEL, SLOW_MODEL, Client, expect, refused, simulated
from tests.support.processes import Oddshift, is_gone, wait_until


def running(api, dataset, model=SLOW_MODEL, fraction=0):
    job = expect(api.try_fit(dataset, outcome_model=model), 202)

    def under_way():
        progress = api.get(f"/v1/fits/{job['id']}").json()["progress"]
        return "folds" in progress["stage"] and progress["fraction"] >= fraction

    wait_until(under_way, pause=0.02)
    return job


@pytest.mark.parametrize("how", ["cancel", "delete"])
def test_cancelling_or_deleting_kills_the_computation_and_its_files(api, server, how):
    job = running(api, simulated(2000))
    path, children = f"/v1/fits/{job['id']}", wait_until(server.computations)
    refused(api.try_evaluate(job, deltas=[2]), "fit_not_ready", 409)
    assert api.get(path, params={"wait": 0.2}).json()["status"] == "running"
    if how == "cancel":
        assert [api.post(f"{path}/cancel").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    else:
        assert api.delete(path).status_code == 204
    wait_until(lambda: all(map(is_gone, children)))
    wait_until(lambda: not (server.data_dir / "artifacts" / "v1" / "fits" / job["id"]).exists())
    assert api.get(path).json().get("result") is None


def test_a_killed_server_finishes_its_fit_after_a_restart_with_the_same_numbers(tmp_path, embedded):
    table = simulated(2000)
    with Oddshift(tmp_path, workers=1) as server:
        api = Client(server.url)
        before = api.fit(table)
        evaluation = api.evaluate(before, deltas=[0.5, 2])
        interrupted = running(api, table, MEDIUM_MODEL, fraction=0.1)
        queued = expect(api.try_fit({"id": before["dataset_id"]}), 202)
        children = server.descendants()
        server.kill()
        wait_until(lambda: all(map(is_gone, children)))
        models = server.data_dir / "artifacts" / "v1" / "fits" / interrupted["id"] / "models"
        written = (models / "0-0.json").stat().st_mtime_ns
        assert len(list(models.iterdir())) < 5

        server.workers = 2
        server.start()
        assert api.values(api.succeeded(interrupted)) == embedded.values(
            embedded.fit(table, outcome_model=MEDIUM_MODEL)
        )
        assert (models / "0-0.json").stat().st_mtime_ns == written
        assert api.get(f"/v1/evaluations/{evaluation['id']}").json() == evaluation
        assert api.get(f"/v1/fits/{before['id']}").json() == before
        assert api.values(api.succeeded(queued)) == api.values(before) == [r["value"] for r in evaluation["results"]]


def test_a_fit_gives_the_same_numbers_on_threads_on_one_slot_and_spread_over_slots(tmp_path, embedded):
    table = simulated(12_000)
    expected = embedded.fit(table, repeats=2)
    with Oddshift(tmp_path, workers=1, spread_rows=100) as server, Client(server.url) as api:
        spread = api.fit(table, repeats=2)
        assert spread["result"] == expected["result"]
        assert api.nuisances(spread).equals(embedded.nuisances(expected))
        assert "part 9 started" in server.log


@pytest.mark.parametrize(
    ("limit", "code"),
    [({"job_timeout_seconds": 4}, "time_limit"), ({"job_memory_bytes": 330_000_000}, "out_of_memory")],
)
def test_a_job_past_a_limit_fails_with_the_reason_and_the_worker_lives(tmp_path, limit, code):
    with Oddshift(tmp_path, workers=1, **limit) as server, Client(server.url) as api:
        forest = {"type": "forest", "n_estimators": 2000, "max_depth": 20, "min_leaf_rows": 1}
        job = api.finished(expect(api.try_fit(simulated(20_000), outcome_model=forest), 202))
        assert (job["status"], job["error"]["code"]) == ("failed", code)
        assert "ODDSHIFT_JOB_" in job["error"]["detail"]
        assert api.fit(simulated(100))["result"]["rows_used"] == 100


def test_a_computation_that_the_kernel_keeps_killing_fails_as_out_of_memory(embedded, sqlite_server):
    job = running(embedded, simulated(2000))

    def kill_until_failed():
        for process in sqlite_server.computations():
            process.kill()
        return embedded.get(f"/v1/fits/{job['id']}", params={"wait": 0.5}).json()["error"]

    assert wait_until(kill_until_failed)["code"] == "out_of_memory"


def test_a_full_queue_answers_429_for_that_workspace_alone(tmp_path):
    with Oddshift(tmp_path, workers=0, max_queued_jobs=2, api_keys="a:key-a,b:key-b") as server:
        api, other = Client(server.url, "key-a"), Client(server.url, "key-b")
        dataset = api.upload(simulated(100))
        first, _, response = (api.try_fit(dataset) for _ in range(3))
        assert "2 jobs" in refused(response, "too_many_jobs", 429) and int(response.headers["Retry-After"]) > 0
        assert other.try_fit(simulated(100)).status_code == 202
        api.post(f"/v1/fits/{first.json()['id']}/cancel")
        assert api.try_fit(dataset).status_code == 202
