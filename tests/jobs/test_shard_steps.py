"""The steps of a job in shards: what a crash repeats, whose turn comes next, and what a cancel leaves."""

import json
from collections import Counter

from tests.support.client import KNOWN_MODELS, Client, expect, simulated
from tests.support.processes import Oddshift, wait_until

TABLE = simulated(1200)
IN_EIGHT_SHARDS = {"workers": 1, "shard_rows": 150}


def begun(server):
    """Each step or job that has begun, in order, with its job's id."""
    entries = (json.loads(line) for line in server.log.splitlines() if ' started"' in line and '"job_id"' in line)
    return [(entry["job_id"], entry["message"]) for entry in entries]


def test_a_crash_repeats_only_the_step_in_hand(tmp_path, embedded):
    server = Oddshift(tmp_path, **IN_EIGHT_SHARDS)
    with server, Client(server.url) as api:
        job = expect(api.try_fit(TABLE, **KNOWN_MODELS), 202)
        wait_until(lambda: "step 3 of stage 6 started" in server.log, pause=0.002)
        server.kill()
    # Its shards were cut before the crash, and a new setting must not move them.
    server.environment["ODDSHIFT_SHARD_ROWS"] = "400"
    with server, Client(server.url) as api:
        fit = api.succeeded(job)
        steps = Counter(step for job_id, step in begun(server) if job_id == job["id"])
        assert fit["result"]["sample"]["shards"] == 8
        assert steps.total() - len(steps) <= 1
        found, expected = api.values(fit), embedded.values(embedded.fit(TABLE, **KNOWN_MODELS))
    assert all(abs(own["estimate"] - other["estimate"]) < 1e-9 for own, other in zip(found, expected, strict=True))


def test_another_workspace_goes_between_two_shards_and_a_cancel_leaves_no_file(tmp_path):
    with Oddshift(tmp_path, workers=1, shard_rows=60, api_keys="busy:busy,other:other") as server:
        busy, other = Client(server.url, "busy"), Client(server.url, "other")
        small = other.upload(simulated(100))
        large = expect(busy.try_fit(simulated(12_000), **KNOWN_MODELS), 202)
        wait_until(lambda: "of 200 shards counted" in busy.get(f"/v1/fits/{large['id']}").text)
        other.fit(small, **KNOWN_MODELS)
        assert (large["id"], "step 199 of stage 0 started") not in begun(server)

        assert expect(busy.post(f"/v1/fits/{large['id']}/cancel"), 200)["status"] == "cancelled"
        folder = server.data_dir / "artifacts" / "v1" / "fits" / large["id"]
        wait_until(lambda: not any(path.is_file() for path in folder.rglob("*")))
        assert busy.fit(simulated(100), **KNOWN_MODELS)
