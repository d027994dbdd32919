import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import STUDY, expect, refused, simulated

SPEC = {"type": "incremental", "delta": 2}
JSON = {"Content-Type": "application/json"}


def test_a_resource_echoes_its_request_with_defaults_and_reads_back_the_same(api, fit):
    assert {"folds": 5, "repeats": 1, "seed": 0, "missing_outcome": "drop", **STUDY}.items() <= fit.items()
    assert fit["propensity_model"]["type"] == "auto"
    assert fit["progress"] == {"fraction": 1, "stage": "succeeded"}
    assert fit["created_at"] <= fit["started_at"] <= fit["finished_at"] and fit["created_at"].endswith("Z")
    response = api.try_evaluate(fit, deltas=[2])
    assert api.get(response.headers["Location"]).json() == response.json()


def test_a_job_answers_202_with_its_location(api, fit):
    response = api.post("/v1/fits", json={"dataset_id": fit["dataset_id"], **STUDY})
    job = expect(response, 202)
    assert (job["status"], job["result"], response.headers["Location"]) == ("queued", None, f"/v1/fits/{job['id']}")
    assert api.succeeded(job)["result"] == fit["result"]
    assert "succeeded" in refused(api.post(f"/v1/fits/{job['id']}/cancel"), "already_finished", 409)


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({"spec": SPEC, "nmae": "x"}, "/nmae"),
        ({"spec": {"type": "incremental", "delta": 0}}, "/spec/delta"),
        ({"spec": {"type": "incremental"}}, "/spec/delta"),
        ({"spec": {"type": "magic"}}, "/spec"),
        ({"spec": {"type": "linear_rule", "coefficients": {"a/b": "x"}}}, "/spec/coefficients/a~1b"),
        ({"spec": {"type": "incremental_tree", "root": {"column": "x", "left": {"delta": 1}}}}, "/spec/root/right"),
    ],
)
def test_a_bad_field_is_named_by_a_pointer(api, body, pointer):
    response = api.post("/v1/policies", json=body)
    assert pointer in refused(response, "invalid_request")
    assert [error["pointer"] for error in response.json()["errors"]] == [pointer]


@pytest.mark.parametrize(
    ("content", "code", "status"),
    [
        (b'{"spec": ', "invalid_json", 422),
        (b'{"spec": {"type": "incremental", "delta": NaN}}', "invalid_request", 422),
        (b'{"spec": {"type": "incremental", "delta": 1e999}}', "invalid_request", 422),
        (b'{"name": "\\ud800", "spec": {"type": "static", "treat": true}}', "invalid_request", 422),
        (b'{"spec": {"type": "linear_rule", "coefficients": {"\\ud800": 1}}}', "invalid_request", 422),
        (b"[" * 100_000, "json_too_deep", 422),
        (b" " * (33 * 2**20), "body_too_large", 413),
    ],
    ids=["cut short", "nan", "overflow", "surrogate", "surrogate key", "deep", "large"],
)
def test_a_bad_body_is_refused(api, content, code, status):
    assert refused(api.post("/v1/policies", content=content, headers=JSON), code, status)


def test_brackets_inside_text_are_not_nesting(api):
    name = '\\"' + "[" * 100 + "\x00'; DROP TABLE policies; --"
    assert expect(api.post("/v1/policies", json={"name": name, "spec": SPEC}), 201)["name"] == name


def test_json_sent_as_a_form_says_which_header_is_missing(api):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    response = api.post("/v1/policies", content=json.dumps({"spec": SPEC}), headers=headers)
    assert "Content-Type" in refused(response, "invalid_json")


def test_limits_on_trees_and_policies(api, fit):
    root = {"delta": 1}
    for _ in range(13):
        root = {"column": "x", "threshold": 0, "left": {"delta": 2}, "right": root}
    assert "12" in refused(
        api.try_evaluate(fit, policies=[{"type": "incremental_tree", "root": root}]), "invalid_request"
    )
    assert api.try_evaluate(fit, policies=[{"type": "incremental_tree", "root": root["right"]}]).status_code == 201
    assert "500" in refused(api.try_evaluate(fit, deltas=[2] * 300, policies=[SPEC] * 201), "invalid_request")
    assert refused(api.try_evaluate(fit), "invalid_request")


def test_unknown_routes_ids_and_query_options(api):
    refused(api.get("/v1/nothing"), "not_found", 404)
    refused(api.get("/v1/fits/%00"), "not_found", 404)
    refused(api.put("/v1/fits"), "method_not_allowed", 405)
    assert api.put("/v1/fits").headers["Allow"] == "GET, POST"
    assert api.post("/v1/uploads/x/parts/1").headers["Allow"] == "PUT"
    assert "seperator" in refused(api.post("/v1/datasets?seperator=;", content=b"a,b\n1,2\n"), "invalid_request")
    assert "wait" in refused(api.get("/v1/fits/x?wait=61"), "invalid_request")


def test_paging_sees_each_item_once_even_when_the_cursor_is_deleted(api):
    start = api.policy(SPEC)["id"]
    created = [api.policy(SPEC)["id"] for _ in range(5)]
    seen, after = [], start
    while after:
        api.delete(f"/v1/policies/{after}")
        page = expect(api.get("/v1/policies", params={"limit": 2, "after": after}), 200)
        seen, after = seen + [item["id"] for item in page["items"]], page["next"]
    assert seen == created


def test_deleting_what_is_needed_takes_a_cascade(api):
    fit = api.fit(simulated(200))
    evaluation, optimization = api.evaluate(fit, deltas=[2]), api.optimize(fit, holdout=False)
    paths = [
        f"/v1/datasets/{fit['dataset_id']}",
        f"/v1/fits/{fit['id']}",
        f"/v1/policies/{optimization['result']['policy_id']}",
        f"/v1/evaluations/{evaluation['id']}",
        f"/v1/optimizations/{optimization['id']}",
    ]
    for path in paths[:3]:
        assert optimization["id"] in refused(api.delete(path), "in_use", 409)
    assert {api.get(path).status_code for path in paths} == {200}
    assert api.delete(paths[0], params={"cascade": True}).status_code == 204
    assert {api.get(path).status_code for path in paths} == {api.delete(paths[0]).status_code} == {404}


def test_a_learned_policy_outlives_its_optimization_and_an_evaluation_its_policy(api, fit):
    optimization = api.optimize(fit, holdout=False)
    policy_id = optimization["result"]["policy_id"]
    assert api.delete(f"/v1/optimizations/{optimization['id']}").status_code == 204
    evaluation = api.evaluate(fit, policies=[policy_id])
    assert api.delete(f"/v1/policies/{policy_id}").status_code == 204
    assert api.get(f"/v1/evaluations/{evaluation['id']}").json() == evaluation


@pytest.mark.parametrize("collection", ["datasets", "uploads", "fits", "policies", "evaluations", "optimizations"])
def test_an_idempotency_key_creates_once_even_in_a_race(api, fit, collection):
    first, second = {
        "datasets": [{"content": b"a,b\n1,2\n"}, {"content": b"a,b\n1,3\n"}],
        "uploads": [{"json": {"name": name}} for name in "ab"],
        "fits": [{"json": {"dataset_id": fit["dataset_id"], **STUDY, "seed": seed}} for seed in (0, 1)],
        "policies": [{"json": {"spec": SPEC, "name": name}} for name in "ab"],
        "evaluations": [{"json": {"fit_id": fit["id"], "deltas": [delta]}} for delta in (2, 3)],
        "optimizations": [{"json": {"fit_id": fit["id"], "holdout": False, "seed": seed}} for seed in (0, 1)],
    }[collection]
    path, headers = f"/v1/{collection}", {"Idempotency-Key": uuid.uuid4().hex}
    with ThreadPoolExecutor(4) as pool:
        responses = list(pool.map(lambda _: api.post(path, headers=headers, **first), range(4)))
    assert all(response.is_success for response in responses)
    assert len({response.json()["id"] for response in responses}) == 1
    refused(api.post(path, headers=headers, **second), "idempotency_key_reused")


def test_health_and_metrics(api, fit):
    assert api.get("/healthz").json()["status"] == api.get("/readyz").json()["status"] == "ok"
    metrics = api.get("/metrics").text
    assert 'oddshift_http_requests_total{method="POST",route="/v1/fits",status="202"}' in metrics
    assert 'oddshift_jobs{kind="fit",status="succeeded"}' in metrics and "oddshift_job_slots 2.0" in metrics
    assert fit["id"] not in metrics
