"""Evaluations as jobs, and lists of large ones."""

import uuid

import pytest

from tests.support.client import ASYNC, SLOW_MODEL, expect, refused, simulated
from tests.support.processes import wait_until

REQUEST = {"deltas": [0.5, 2], "by": "g", "quantiles": [0.25, 0.5]}


def submit(api, fit, wait=0, headers=ASYNC, **fields):
    return api.post("/v1/evaluations", params={"wait": wait}, headers=headers, json={"fit_id": fit["id"], **fields})


def listed(api, collection, **options):
    return expect(api.get(f"/v1/{collection}", params=options), 200)


def test_a_job_gives_the_numbers_of_an_immediate_evaluation(api, fit):
    immediate, response = api.evaluate(fit, **REQUEST), submit(api, fit, **REQUEST)
    assert (immediate["status"], immediate["error"], immediate["progress"]["fraction"]) == ("succeeded", None, 1)
    queued = expect(response, 202)
    assert (queued["status"], queued["baseline_value"], queued["results"]) == ("queued", None, [])
    assert response.headers["Location"] == f"/v1/evaluations/{queued['id']}"
    assert response.headers["Preference-Applied"] == "respond-async"
    job, own = api.succeeded(queued), dict.fromkeys(("id", "created_at", "started_at", "finished_at"))
    assert job | own == immediate | own
    assert api.get(f"/v1/evaluations/{job['id']}/report").status_code == 200
    refused(api.post(f"/v1/evaluations/{job['id']}/cancel"), "already_finished", 409)
    waited = submit(api, fit, 60, {"Prefer": "wait=5, Respond-Async"}, **REQUEST)
    assert expect(waited, 202)["results"] == immediate["results"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"deltas": [2], "by": "absent"}, "unknown_column"),
        ({"deltas": [2], "by": "x"}, "too_many_groups"),
        ({"policies": [{"type": "probability_column", "column": "x"}]}, "invalid_policy_column"),
    ],
)
def test_what_can_be_checked_is_refused_before_queueing(api, fit, fields, code):
    refused(submit(api, fit, **fields), code)


def test_an_unfinished_evaluation_is_listed_on_request_and_can_be_cancelled(api, server, fit):
    blockers = [expect(api.try_fit(simulated(2000), outcome_model=SLOW_MODEL), 202) for _ in range(2)]
    try:
        wait_until(lambda: all(api.get(f"/v1/fits/{b['id']}").json()["status"] == "running" for b in blockers))
        key, policy = {"Idempotency-Key": uuid.uuid4().hex}, api.policy({"type": "static", "treat": True})
        job = expect(submit(api, fit, headers=ASYNC | key, deltas=[2]), 202)
        orphan = expect(submit(api, fit, policies=[policy["id"]]), 202)
        assert expect(submit(api, fit, headers=key, deltas=[2]), 202)["id"] == job["id"]
        assert listed(api, "evaluations", order="newest", unfinished=True, limit=2)["items"] == [orphan, job]
        assert all(item["baseline_value"] for item in listed(api, "evaluations", order="newest")["items"])
        refused(api.get(f"/v1/evaluations/{job['id']}/report"), "evaluation_not_ready", 409)
        assert api.post(f"/v1/evaluations/{job['id']}/cancel").json()["status"] == "cancelled"
        api.delete(f"/v1/policies/{policy['id']}")
    finally:
        for blocker in blockers:
            api.delete(f"/v1/fits/{blocker['id']}")
    assert api.finished(orphan)["error"]["code"] == "not_found"
    assert api.finished(job)["status"] == "cancelled"
    wait_until(lambda: not server.computations())


def test_a_page_ends_early_and_a_summary_has_no_results(api):
    fit = api.fit(simulated(200))
    start = api.evaluate(fit, deltas=[2])["id"]
    large = {"deltas": [1 + step / 100 for step in range(200)], "quantiles": [step / 20 for step in range(1, 20)]}
    made = [api.evaluate(fit, **large)["id"] for _ in range(5)]
    pages, after = [], start
    while after:
        page = listed(api, "evaluations", after=after)
        pages, after = [*pages, [item["id"] for item in page["items"]]], page["next"]
    assert len(pages) > 1 and [name for page in pages for name in page] == made
    summary = listed(api, "evaluations", view="summary", order="newest", limit=5)
    assert [item["id"] for item in summary["items"]] == made[::-1]
    assert all(item["results"] == [] and item["status"] == "succeeded" for item in summary["items"])
    assert listed(api, "evaluations", order="newest", after=summary["next"], limit=1)["items"][0]["id"] == start
    newest = {"view": "summary", "order": "newest", "limit": 1}
    assert listed(api, "fits", **newest)["items"] == [fit | {"result": None}]
    (dataset,) = listed(api, "datasets", **newest)["items"]
    assert (dataset["id"], dataset["rows"], dataset["columns"]) == (fit["dataset_id"], 200, [])
    api.delete(f"/v1/fits/{fit['id']}?cascade=true")
