"""Two APIs and two workers take jobs while processes are killed, and their own PostgreSQL and store fail."""

import argparse
import random
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
import polars as pl

from benchmarks.harness import print_header, print_row
from oddshift.maintenance.check import check
from oddshift.settings import Settings
from tests.support.client import ASYNC, JOBS, STUDY, Client, expect, simulated
from tests.support.offers import DRAW, OFFERS, roll_out, study
from tests.support.panels import LINEAR
from tests.support.processes import Oddshift, Postgres, wait_until
from tests.support.survival import COVARIATES, followed

# The second table's fits are spread fold by fold. The third is sampled, and its jobs go shard by shard.
SIZES = (1500, 4000, 6000)
SETTINGS = {"worker_timeout_seconds": 3, "spread_rows": 3000, "shard_rows": 2500, "sample_rows": 3000}
_MODELS = {
    "outcome_model": {"type": "xgboost", "n_estimators": 20, "early_stopping": False},
    "propensity_model": {"type": "linear"},
    "folds": 3,
}
_SECONDS_PER_JOB, _SECONDS_PER_UPLOAD, _PARTS = 0.3, 5, 3
_FAULTS = ("worker", "worker", "api", "database", "read-only", "store")

Request = tuple[str, dict]


@dataclass(frozen=True)
class Outcome:
    """`damaged` counts the files in which `oddshift check` finds fault afterwards."""

    accepted: int
    stored: int
    succeeded: int
    identical: int
    optimizations: int
    policies: int
    uploads: int
    uploads_stored: int
    uploads_identical: int
    damaged: int
    faults: Counter[str]
    takeovers: int


def _audit(api: Client) -> Request:
    search = api.optimize(api.fit(study(1500), **OFFERS), policy_class={"type": "incremental_tree"})
    policy_id = search["result"]["policy_id"]
    rolled_out = api.upload(roll_out(api, policy_id, SIZES[-1]))
    drawn = {name: DRAW[name] for name in ("id_column", "seed", "holdout")}
    return "audits", {"policy_id": policy_id, "dataset_id": rolled_out["id"], **drawn}


def _survival_fit(api: Client) -> dict:
    asked = {"covariates": COVARIATES, "outcome_level": 1, "survival": {"time": "time", "horizon": 5, "competing": [2]}}
    return {"dataset_id": api.upload(followed(SIZES[0]))["id"], **STUDY, **LINEAR, "folds": 3, **asked}


def _requests(api: Client) -> list[Request]:
    """One of each kind of job."""
    datasets = [api.upload(simulated(rows).with_columns(c=pl.int_range(rows) % 500)) for rows in SIZES]
    fits = [{"dataset_id": dataset["id"], **STUDY, **_MODELS} for dataset in datasets]
    small, large = ({"fit_id": api.fit(datasets[place], **_MODELS)["id"]} for place in (0, -1))
    search = {"constraints": [{"type": "budget", "max": 0.3}], "policy_class": {"type": "incremental_tree"}}
    doubled = api.policy({"type": "incremental", "delta": 2})
    return [
        *(("fits", fit) for fit in (*fits, fits[-1] | {"clusters": "c"}, _survival_fit(api))),
        ("optimizations", small | search),
        ("optimizations", large | search),
        ("evaluations", small | {"deltas": [0.5, 2], "quantiles": [0.5]}),
        ("evaluations", large | {"deltas": [0.5, 2], "by": "g"}),
        ("effects", large),
        ("scorings", large | {"policy_id": doubled["id"], "dataset_id": datasets[-1]["id"], "seed": 1}),
        _audit(api),
    ]


def _numbers(api: Client, job: dict) -> object:
    if job["status"] != "succeeded":
        return job["error"]
    collection = JOBS[job["id"].partition("_")[0]]
    if collection == "evaluations":
        return job["results"]
    if collection == "fits":
        return job["result"], api.values(job)
    if collection in ("effects", "scorings"):
        return job["result"], api.part(job, "rows").text
    return job["result"] | {"policy_id": None}


def _count(api: Client, collection: str) -> int:
    options = {"limit": 1000, "view": "summary"} | ({"unfinished": True} if collection == "evaluations" else {})
    count = len((page := api.get(f"/v1/{collection}", params=options).json())["items"])
    while page["next"]:
        page = api.get(f"/v1/{collection}", params=options | {"after": page["next"]}).json()
        count += len(page["items"])
    return count


def _insist(apis: list[Client], send: Callable[[Client], httpx.Response]) -> dict:
    """As a careful client would: the same request on every try, at whichever API answers."""

    def answered() -> dict | None:
        for api in random.sample(apis, len(apis)):
            with suppress(httpx.TransportError):
                response = send(api)
                assert response.is_success or response.status_code in (429, 503), response.text
                if response.is_success:
                    return response.json()
        return None

    return wait_until(answered, 300, 0.2)


def _submit(apis: list[Client], request: Request, key: str) -> dict:
    headers = ASYNC | {"Idempotency-Key": key}
    return _insist(apis, lambda api: api.post(f"/v1/{request[0]}", json=request[1], headers=headers))


def _upload_in_parts(apis: list[Client], key: str) -> dict:
    upload = _insist(apis, lambda api: api.post("/v1/uploads", json={}, headers={"Idempotency-Key": key}))
    for number in range(1, _PARTS + 1):
        _insist(apis, partial(Client.try_put_part, upload=upload, number=number, table=simulated(300, number)))
    return _insist(apis, lambda api: api.try_complete(upload, _PARTS))


def _contents(api: Client, dataset: dict) -> object:
    return dataset["columns"], expect(api.get(f"/v1/datasets/{dataset['id']}/rows", params={"limit": 1000}), 200)


def _unmount(store: Path, seconds: float) -> None:
    """Whatever is written to the path meanwhile is hidden afterwards, as it is under a mount point."""
    away = store.rename(store.with_name("unmounted"))
    time.sleep(seconds)
    shutil.rmtree(store, ignore_errors=True)
    away.rename(store)


def _strike(processes: dict[str, list[Oddshift]], postgres: Postgres, seed: int, done: Callable[[], bool]) -> Counter:
    chance, faults = random.Random(seed), Counter()
    while True:
        for kind in chance.sample(_FAULTS, len(_FAULTS)):
            if done() and set(faults) == set(_FAULTS):
                return faults
            time.sleep(chance.uniform(0.2, 1.5))
            faults[kind] += 1
            if kind == "database":
                postgres.stop("immediate")
                time.sleep(chance.uniform(0, 2))
                postgres.start()
            elif kind == "read-only":
                with postgres.read_only():
                    time.sleep(chance.uniform(0.5, 4))
            elif kind == "store":
                _unmount(processes["api"][0].data_dir / "artifacts", chance.uniform(0.5, 3))
            else:
                victim = chance.choice(processes[kind])
                victim.kill()
                victim.start()


def storm(jobs: int, seed: int) -> Outcome:
    with ExitStack() as stack:
        folder, postgres = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(Postgres())
        settings = SETTINGS | {"database_url": postgres.new_database()}
        processes = {
            "api": [Oddshift(folder, workers=0, **settings) for _ in range(2)],
            "worker": [Oddshift(folder, "worker", 1, **settings) for _ in range(2)],
        }
        everyone = [*processes["api"], *processes["worker"]]
        for process in everyone:
            stack.callback(process.launch().stop)
        wait_until(lambda: all(process.is_ready() for process in everyone), 180)
        apis = [Client(process.url) for process in processes["api"]]
        requests, api = _requests(apis[0]), apis[0]
        undisturbed = [_numbers(api, api.succeeded(_submit(apis, r, f"calm-{i}"))) for i, r in enumerate(requests)]
        calm_upload = _contents(api, _upload_in_parts(apis, "calm"))
        collections = (*JOBS.values(), "policies", "datasets")
        earlier = {name: _count(api, name) for name in collections}

        accepted: list[dict] = []
        uploaded: list[dict] = []

        def submit_all() -> None:
            for number in range(jobs):
                accepted.append(_submit(apis, requests[number % len(requests)], f"job-{number}"))
                time.sleep(_SECONDS_PER_JOB)

        def upload_meanwhile() -> None:
            while not submitting.done():
                uploaded.append(_upload_in_parts(apis, f"upload-{len(uploaded)}"))
                wait([submitting], _SECONDS_PER_UPLOAD)

        with ThreadPoolExecutor() as threads:
            submitting = threads.submit(submit_all)
            uploading = threads.submit(upload_meanwhile)
            faults = _strike(processes, postgres, seed, uploading.done)
        submitting.result()
        uploading.result()

        ended = [api.finished(job) for job in accepted]
        new = {name: _count(api, name) - earlier[name] for name in collections}
        return Outcome(
            accepted=len({job["id"] for job in accepted}),
            stored=sum(new[name] for name in JOBS.values()),
            succeeded=sum(job["status"] == "succeeded" for job in ended),
            identical=sum(_numbers(api, job) == undisturbed[i % len(requests)] for i, job in enumerate(ended)),
            optimizations=new["optimizations"],
            policies=new["policies"],
            uploads=len(uploaded),
            uploads_stored=new["datasets"],
            uploads_identical=sum(_contents(api, dataset) == calm_upload for dataset in uploaded),
            damaged=len(check(Settings(data_dir=everyone[0].data_dir, **settings), False).faults),
            faults=faults,
            takeovers=sum(worker.log.count("taking over") for worker in processes["worker"]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    outcome = vars(storm(arguments.jobs, arguments.seed))
    print_header(*outcome)
    print_row(outcome.values())


if __name__ == "__main__":
    main()
