"""Two APIs and two workers take jobs while processes are killed and their own PostgreSQL is restarted."""

import argparse
import random
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import httpx

from benchmarks.harness import print_header, print_row
from tests.support.client import STUDY, Client, simulated
from tests.support.processes import Oddshift, Postgres, wait_until

# The larger table is past `spread_rows`, so its fits are spread over the workers.
SIZES = (1500, 4000)
SETTINGS = {"worker_timeout_seconds": 3, "spread_rows": 3000}
_MODEL = {"type": "xgboost", "n_estimators": 60, "early_stopping": False}
_SECONDS_PER_JOB = 1.0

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
    fits = [("fits", {"dataset_id": dataset["id"], **STUDY, "outcome_model": _MODEL}) for dataset in datasets]
    budget = {"fit_id": api.fit(datasets[0])["id"], "constraints": [{"type": "budget", "max": 0.3}]}
    return [*fits, ("optimizations", budget | {"policy_class": {"type": "incremental_tree"}})]


def _numbers(api: Client, job: dict) -> object:
    if job["status"] != "succeeded":
        return job["error"]
    return (job["result"], api.values(job)) if "dataset_id" in job else job["result"] | {"policy_id": None}


def _submit(apis: list[Client], request: Request, key: str) -> dict:
    """As a careful client would: the same key on every try, at whichever API answers."""

    def accepted() -> dict | None:
        for api in random.sample(apis, len(apis)):
            with suppress(httpx.TransportError):
                response = api.post(f"/v1/{request[0]}", json=request[1], headers={"Idempotency-Key": key})
                assert response.status_code in (202, 503), response.text
                if response.status_code == 202:
                    return response.json()
        return None

    return wait_until(accepted, 120, 0.2)


def _strike(processes: dict[str, list[Oddshift]], postgres: Postgres, seed: int, done: Callable[[], bool]) -> Counter:
    chance, faults = random.Random(seed), Counter()
    while True:
        for kind in chance.sample(["worker", "worker", "api", "database"], 4):
            if done() and len(faults) == 3:
                return faults
            time.sleep(chance.uniform(0.2, 1.5))
            faults[kind] += 1
            if kind == "database":
                postgres.stop("immediate")
                time.sleep(chance.uniform(0, 2))
                postgres.start()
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
        collections = ("fits", "optimizations", "policies")
        earlier = {name: len(api.get(f"/v1/{name}").json()["items"]) for name in collections}

        accepted: list[dict] = []

        def submit_all() -> None:
            for number in range(jobs):
                accepted.append(_submit(apis, requests[number % len(requests)], f"job-{number}"))
                time.sleep(_SECONDS_PER_JOB)

        submitter = threading.Thread(target=submit_all, daemon=True)
        submitter.start()
        faults = _strike(processes, postgres, seed, lambda: not submitter.is_alive())

        ended = [api.finished(job) for job in accepted]
        new = {name: len(api.get(f"/v1/{name}?limit=1000").json()["items"]) - earlier[name] for name in collections}
        return Outcome(
            accepted=len({job["id"] for job in accepted}),
            stored=new["fits"] + new["optimizations"],
            succeeded=sum(job["status"] == "succeeded" for job in ended),
            identical=sum(_numbers(api, job) == undisturbed[i % len(requests)] for i, job in enumerate(ended)),
            optimizations=new["optimizations"],
            policies=new["policies"],
            faults=faults,
            takeovers=sum(worker.log.count("taking over") for worker in processes["worker"]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    outcome = vars(storm(arguments.jobs, arguments.seed))
    print_header(*outcome)
    print_row(outcome.values())


if __name__ == "__main__":
    main()
