"""A thin client whose methods assert success, and small tables with a known truth."""

from io import BytesIO
from pathlib import Path

import httpx
import numpy as np
import polars as pl
from scipy.special import expit

from tests.support.processes import ROOT

NHEFS = ROOT / "examples" / "nhefs.csv"
NHEFS_STUDY = {
    "treatment": "qsmk",
    "outcome": "wt82_71",
    "covariates": ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"],
}
STUDY = {"treatment": "a", "outcome": "y", "covariates": ["x", "z", "g"]}
# Supplied predictions make a fit instant, and its numbers those of the truth.
KNOWN_MODELS = {
    "propensity_model": {"type": "column", "column": "p"},
    "outcome_model": {"type": "columns", "control": "m0", "treated": "m1"},
}
TREAT_ALL, TREAT_NONE = {"type": "static", "treat": True}, {"type": "static", "treat": False}
ALL_AGAINST_NONE = {"policies": [TREAT_ALL], "baseline": TREAT_NONE}
JOBS = {
    "fit": "fits",
    "opt": "optimizations",
    "ev": "evaluations",
    "aud": "audits",
    "eff": "effects",
    "sco": "scorings",
}
ASYNC = {"Prefer": "respond-async"}
# Long enough to be interrupted, on any machine, when fitted to a few thousand rows.
SLOW_MODEL = {"type": "xgboost", "n_estimators": 5000, "max_depth": 12, "learning_rate": 0.001, "early_stopping": False}
# Each of its folds takes a moment, so a fit can be caught half done.
MEDIUM_MODEL = SLOW_MODEL | {"n_estimators": 150, "max_depth": 6}


def simulated(rows=600, seed=0):
    """Treatment helps where x is positive: y = x + z + a·(0.5 + 2x) + noise."""
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, rows))
    g = random.choice(["F", "M"], rows)
    p = expit(0.6 * x - 0.5 * z + 0.5 * (g == "M") - 0.3)
    a = (random.random(rows) < p).astype(int)
    m0, m1 = x + z, x + z + 0.5 + 2 * x
    y = np.where(a == 1, m1, m0) + random.standard_normal(rows)
    return pl.DataFrame({"x": x, "z": z, "g": g, "a": a, "y": y, "p": p, "m0": m0, "m1": m1})


def as_parquet(table):
    buffer = BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()


def is_near(estimate, truth):
    return abs(estimate["estimate"] - truth) < 3.3 * estimate["std_error"] + 1e-9


def codes(resource):
    return {warning["code"] for warning in resource["warnings"]}


def message(resource, code):
    return " ".join(warning["message"] for warning in resource["warnings"] if warning["code"] == code)


def expect(response, status):
    assert response.status_code == status, response.text
    return response.json()


def refused(response, code, status=422):
    """The problem's detail, once its shape, status and code are as expected."""
    problem = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (problem["code"], problem["status"]) == (code, status), problem
    return problem["detail"]


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=600, verify=False)

    def upload(self, table, **options):
        if isinstance(table, pl.DataFrame):
            table = table.write_csv().encode()
        content = table.read_bytes() if isinstance(table, Path) else table
        return expect(self.post("/v1/datasets", content=content, params=options), 201)

    def open_upload(self, **options):
        return expect(self.post("/v1/uploads", json=options), 201)

    def try_put_part(self, upload, number, table, path=None, **place):
        content = as_parquet(table) if isinstance(table, pl.DataFrame) else table
        place["path"] = path or f"{number}.parquet"
        return self.put(f"/v1/uploads/{upload['id']}/parts/{number}", content=content, params=place)

    def try_complete(self, upload, parts):
        return self.post(f"/v1/uploads/{upload['id']}/complete", json={"parts": parts})

    def upload_parts(self, tables, **options):
        upload = self.open_upload(**options)
        for number, table in enumerate(tables, 1):
            expect(self.try_put_part(upload, number, table), 200)
        return expect(self.try_complete(upload, len(tables)), 201)

    def try_fit(self, dataset, wait=0, **fields):
        dataset = dataset if isinstance(dataset, dict) else self.upload(dataset)
        return self.post("/v1/fits", params={"wait": wait}, json={"dataset_id": dataset["id"], **STUDY, **fields})

    def finished(self, job):
        path = f"/v1/{JOBS[job['id'].partition('_')[0]]}/{job['id']}"
        for _ in range(30):
            if job["status"] not in ("queued", "running"):
                break
            job = expect(self.get(path, params={"wait": 60}), 200)
        return job

    def succeeded(self, job):
        job = self.finished(job)
        assert job["status"] == "succeeded", job["error"]
        return job

    def fit(self, dataset, **fields):
        return self.succeeded(expect(self.try_fit(dataset, 60, **fields), 202))

    def try_evaluate(self, fit, **fields):
        return self.post("/v1/evaluations", json={"fit_id": fit["id"], **fields})

    def evaluate(self, fit, **fields):
        return expect(self.try_evaluate(fit, **fields), 201)

    def values(self, fit, deltas=(0.5, 2)):
        return [result["value"] for result in self.evaluate(fit, deltas=list(deltas))["results"]]

    def try_optimize(self, fit, wait=0, **fields):
        return self.post("/v1/optimizations", params={"wait": wait}, json={"fit_id": fit["id"], **fields})

    def optimize(self, fit, **fields):
        return self.succeeded(expect(self.try_optimize(fit, 60, **fields), 202))

    def policy(self, spec):
        return expect(self.post("/v1/policies", json={"name": "test", "spec": spec}), 201)

    def try_score(self, policy_id, **fields):
        return self.post(f"/v1/policies/{policy_id}/scores", json=fields)

    def score(self, policy_id, **fields):
        return expect(self.try_score(policy_id, **fields), 200)

    def try_scoring(self, policy_id, dataset, wait=0, **fields):
        request = {"policy_id": policy_id, "dataset_id": dataset["id"], **fields}
        return self.post("/v1/scorings", params={"wait": wait}, json=request)

    def scoring(self, policy_id, dataset, **fields):
        return self.succeeded(expect(self.try_scoring(policy_id, dataset, 60, **fields), 202))

    def try_export(self, policy_id, **options):
        return self.get(f"/v1/policies/{policy_id}/export", params={k: v for k, v in options.items() if v is not None})

    def export(self, policy_id, **options):
        response = self.try_export(policy_id, **options)
        assert response.status_code == 200, response.text
        return response.content

    def try_import(self, content, **options):
        return self.post("/v1/policies/imports", content=content, params=options)

    def try_audit(self, policy_id, table, wait=0, **fields):
        dataset = table if isinstance(table, dict) else self.upload(table)
        request = {"policy_id": policy_id, "dataset_id": dataset["id"], "id_column": "id", "seed": 7, "holdout": 0.2}
        return self.post("/v1/audits", params={"wait": wait}, json=request | fields)

    def audit(self, policy_id, table, **fields):
        return self.succeeded(expect(self.try_audit(policy_id, table, 60, **fields), 202))

    def try_effects(self, fit, wait=0, **fields):
        return self.post("/v1/effects", params={"wait": wait}, json={"fit_id": fit["id"], **fields})

    def effects(self, fit, **fields):
        return self.succeeded(expect(self.try_effects(fit, 60, **fields), 202))

    def try_part(self, job, part, **options):
        return self.get(f"/v1/{JOBS[job['id'].partition('_')[0]]}/{job['id']}/{part}", params=options)

    def part(self, job, part, **options):
        """The response of one of a job's own routes, such as its report."""
        response = self.try_part(job, part, **options)
        assert response.status_code == 200, response.text
        return response

    def table(self, job, part, **options):
        return pl.read_parquet(BytesIO(self.part(job, part, format="parquet", **options).content))

    def nuisances(self, fit):
        return self.table(fit, "nuisances")
