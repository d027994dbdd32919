"""A server that may not write as much as it needs to says so, and is not held up."""

import sys
from contextlib import suppress

import polars as pl
import psutil
import pytest

from tests.support.client import ASYNC, KNOWN_MODELS, Client, expect, refused, simulated
from tests.support.processes import Oddshift, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit a process that is running")


def limit_files(server, size, only_computations=False):
    for process in server.descendants() + ([] if only_computations else [psutil.Process(server.process.pid)]):
        with suppress(psutil.NoSuchProcess):
            process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))


@pytest.fixture
def limited(tmp_path):
    with Oddshift(tmp_path, workers=1) as server, Client(server.url) as api:
        yield server, api, api.fit(simulated(1000).with_columns(k=pl.int_range(1000) % 50), **KNOWN_MODELS)
        limit_files(server, psutil.RLIM_INFINITY)


def test_a_result_that_cannot_be_written_fails_its_job_and_frees_the_slot(limited):
    server, api, fit = limited
    limit_files(server, 2**20)
    wait_until(lambda: api.post("/v1/policies", json={"spec": {"type": "static", "treat": True}}).is_success)
    large = {"fit_id": fit["id"], "deltas": [1 + step / 10 for step in range(100)], "by": "k"}
    job = api.finished(expect(api.post("/v1/evaluations", json=large, headers=ASYNC), 202))
    assert job["error"]["code"] == "result_not_stored" and "disk I/O error" in job["error"]["detail"]
    small = expect(api.post("/v1/evaluations", json={"fit_id": fit["id"], "deltas": [2]}, headers=ASYNC), 202)
    assert api.succeeded(small)["results"]


def test_readiness_fails_for_as_long_as_the_database_takes_no_write(limited):
    server, api, fit = limited
    limit_files(server, 1000)
    assert api.try_evaluate(fit, deltas=[2]).status_code == 503
    refused(api.get("/readyz"), "database_unavailable", 503)
    limit_files(server, psutil.RLIM_INFINITY)
    assert api.get("/readyz").status_code == 200 and api.values(fit)


def test_an_artifact_that_is_too_large_to_write_fails_its_job_at_once(limited):
    server, api, fit = limited
    limit_files(server, 1000, only_computations=True)
    job = api.finished(expect(api.try_fit({"id": fit["dataset_id"]}, **KNOWN_MODELS), 202))
    assert job["error"]["code"] == "storage_full" and "file-size limit" in job["error"]["detail"]
