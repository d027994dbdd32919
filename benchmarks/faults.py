"""Two APIs and two workers take jobs while processes are killed, and their own PostgreSQL and store fail."""

import argparse
import random
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from benchmarks.harness import print_header, print_row
from tests.support.client import ASYNC, STUDY, Client, simulated
from tests.support.processes import Oddshift, Postgres, wait_until

# The larger table is past `spread_rows`, so its fits are spread over the workers.
SIZES = (1500, 4000)
SETTINGS = {"worker_timeout_seconds": 3, "spread_rows": 3000}
_MODELS = {
    "outcome_model": {"type": "xgboost", "n_estimators": 20, "early_stopping": False},
    "propensity_model": {"type": "linear"},
    "folds": 3,
}
_SECONDS_PER_JOB = 0.3
_FAULTS = ("worker", "worker", "api", "database", "read-only", "store")

Request = tuple[str, dict]


@dataclass(frozen=True)
class Outcome:
    accepted: int
    stored: int
    succeeded: int
    identical: int
    optimizations: int
    policies: int
    faults: Counter[str]
    takeovers: int


def _requests(api: Client) -> list[Request]:
    datasets = [api.upload(simulated(rows)) for rows in SIZES]
    fits = [("fits", {"dataset_id": dataset["id"], **STUDY, **_MODELS}) for dataset in datasets]
    fit = {"fit_id": api.fit(datasets[0], **_MODELS)["id"]}
    search = {"constraints": [{"type": "budget", "max": 0.3}], "policy_class": {"type": "incremental_tree"}}
    return [*fits, ("optimizations", fit | search), ("evaluations", fit | {"deltas": [0.5, 2], "quantiles": [0.5]})]


def _numbers(api: Client, job: dict) -> object:
    if job["status"] != "succeeded":
        return job["error"]
    if "results" in job:
        return job["results"]
    return (job["result"], api.values(job)) if "dataset_id" in job else job["result"] | {"policy_id": None}


def _count(api: Client, collection: str) -> int:
    options = {"limit": 1000, "view": "summary"} | ({"unfinished": True} if collection == "evaluations" else {})
    count = len((page := api.get(f"/v1/{collection}", params=options).json())["items"])
    while page["next"]:
        page = api.get(f"/v1/{collection}", params=options | {"after": page["next"]}).json()
        count += len(page["items"])
    return count


def _submit(apis: list[Client], request: Request, key: str) -> dict:
    """As a careful client would: the same key on every try, at whichever API answers."""

    def accepted() -> dict | None:
        for api in random.sample(apis, len(apis)):
            with suppress(httpx.TransportError):
                response = api.post(f"/v1/{request[0]}", json=request[1], headers=ASYNC | {"Idempotency-Key": key})
                assert response.status_code in (202, 429, 503), response.text
                if response.status_code == 202:
                    return response.json()
        return None

    return wait_until(accepted, 120, 0.2)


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
        collections = ("fits", "optimizations", "evaluations", "policies")
        earlier = {name: _count(api, name) for name in collections}

        accepted: list[dict] = []

        def submit_all() -> None:
            for number in range(jobs):
                accepted.append(_submit(apis, requests[number % len(requests)], f"job-{number}"))
                time.sleep(_SECONDS_PER_JOB)

        submitter = threading.Thread(target=submit_all, daemon=True)
        submitter.start()
        faults = _strike(processes, postgres, seed, lambda: not submitter.is_alive())

        ended = [api.finished(job) for job in accepted]
        new = {name: _count(api, name) - earlier[name] for name in collections}
        return Outcome(
            accepted=len({job["id"] for job in accepted}),
            stored=new["fits"] + new["optimizations"] + new["evaluations"],
            succeeded=sum(job["status"] == "succeeded" for job in ended),
            identical=sum(_numbers(api, job) == undisturbed[i % len(requests)] for i, job in enumerate(ended)),
            optimizations=new["optimizations"],
            policies=new["policies"],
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
