"""What one workspace feels of another's flood, and what a server costs while nobody uses it."""

import json
import tempfile
import threading
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from multiprocessing import get_context
from multiprocessing.synchronize import Event

import httpx
import numpy as np
import psutil

from benchmarks.harness import first_release, print_header, print_row, run_studies
from benchmarks.service import CURVE, as_parquet, covariates_of, gaps_table, timed, warm_server
from tests.support.client import Client, expect, simulated
from tests.support.processes import Oddshift, Postgres, wait_until

QUANTILES = [step / 20 for step in range(1, 20)]
LARGE = {"deltas": np.geomspace(0.1, 10, 500).tolist(), "quantiles": QUANTILES}
SCORES, SMALL_FITS = 400, 10
# The flood's table of 200,000 rows is held whole, and its table of a million goes in ten shards.
IN_SHARDS = {"shard_rows": 100_000, "sample_rows": 200_000}


def _flood(url: str, fit: dict, sharded: dict, stop: Event) -> None:
    """In a process of its own, so that the load does not share an interpreter with the stopwatch."""
    api, table = Client(url, "busy"), gaps_table(20_000, 20)
    text, part, policy = table.write_csv().encode(), as_parquet(table), api.policy({"type": "incremental", "delta": 2})

    def repeatedly(action: Callable[[], object]) -> None:
        while not stop.is_set():
            with suppress(httpx.TransportError):
                action()

    actions: list[Callable[[], object]] = [
        *[lambda: api.try_evaluate(fit, **LARGE)] * 8,
        *[lambda: api.post("/v1/datasets", content=text)] * 56,
        *[lambda: api.try_put_part(api.open_upload(), 1, part)] * 8,
        lambda: api.try_evaluate(sharded, deltas=CURVE),
        lambda: api.scoring(policy["id"], {"id": sharded["dataset_id"]}, fit_id=sharded["id"]),
        lambda: api.effects(fit),
    ]
    for action in actions:
        threading.Thread(target=repeatedly, args=(action,), daemon=True).start()
    stop.wait()


def _percentile(action: Callable[[], object]) -> float:
    seconds = []
    for _ in range(SCORES):
        seconds.append(timed(action)[0])
        time.sleep(0.03)
    return 1000 * float(np.quantile(seconds, 0.95))


def _folds_passed_over(log: str, fit: dict) -> int:
    """How many of the other workspace's folds and shards began between this fit's submission and its start."""
    created, started = (datetime.fromisoformat(fit[name]) for name in ("created_at", "started_at"))
    entries = (json.loads(line) for line in log.splitlines() if '"part ' in line or '"step ' in line)
    return sum(created < datetime.fromisoformat(entry["time"]) < started for entry in entries)


def flood(_arguments: Namespace) -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(Oddshift(folder, api_keys="busy:busy,other:other", **IN_SHARDS))
        busy, other, table = Client(server.url, "busy"), Client(server.url, "other"), gaps_table(200_000, 4)
        large, small = busy.fit(table, covariates=covariates_of(table)), other.fit(simulated())
        sharded = busy.fit(gaps_table(1_000_000, 4), covariates=large["covariates"])
        policy = other.policy({"type": "incremental", "delta": 2})["id"]

        def measure() -> tuple[float, float]:
            row = {"x": 0, "z": 0, "g": "F"}
            score = _percentile(lambda: other.score(policy, fit_id=small["id"], rows=[row]))
            return score, max(1000 * timed(lambda: expect(other.get("/readyz"), 200))[0] for _ in range(50))

        idle, spawn = measure(), get_context("spawn")
        for fit in (sharded, large, sharded):
            expect(busy.try_fit({"id": fit["dataset_id"]}, covariates=fit["covariates"], folds=20, repeats=5), 202)
        flooder = spawn.Process(target=_flood, args=(server.url, large, sharded, stop := spawn.Event()))
        flooder.start()
        stack.callback(flooder.join)
        stack.callback(stop.set)
        wait_until(lambda: server.log.count('"route": "/v1/datasets"') > 4)
        loaded = measure()
        print_header("the other workspace", "idle, ms", "in the flood, ms", "ratio")
        for name, calm, flooded in zip(("one-row score, p95", "/readyz, slowest"), idle, loaded, strict=True):
            print_row([name, calm, flooded, flooded / calm])
        fits = []
        for _ in range(SMALL_FITS):
            fits.append(other.fit({"id": small["dataset_id"]}))
            # A fit sent the moment that the last one ends would rightly wait out the other workspace's turn.
            time.sleep(1)
        print(
            "\nfolds and shards begun while each small fit waited:",
            [_folds_passed_over(server.log, fit) for fit in fits],
        )
        print("large evaluations finished:", server.log.count('"route": "/v1/evaluations", "status": 201'))


def quantiles(_arguments: Namespace) -> None:
    print_header("policies on 200,000 rows", "values, s", "with 19 quantiles, s", "ratio")
    table = gaps_table(200_000, 4)
    with warm_server() as (_, api):
        fit = api.fit(table, covariates=covariates_of(table))
        for deltas in (CURVE, LARGE["deltas"]):
            turns = [[timed(api.evaluate, fit, deltas=deltas, quantiles=q)[0] for q in ([], QUANTILES)] for _ in "abc"]
            plain, with_quantiles = np.median(turns, axis=0)
            print_row([len(deltas), plain, with_quantiles, with_quantiles / plain])


def _cpu_seconds(server: Oddshift) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in (psutil.Process(server.process.pid), *server.descendants()))


def idle(_arguments: Namespace) -> None:
    with ExitStack() as stack:
        folder, postgres = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(Postgres())
        releases = {"today": {}, "first release": {"PYTHONPATH": stack.enter_context(first_release())}}
        servers = {
            f"{release}, {database}": Oddshift(
                f"{folder}/{release}{database}", environment=environment, database_url=url
            )
            for release, environment in releases.items()
            for database, url in (("SQLite", None), ("PostgreSQL", postgres.new_database()))
        }
        apis = {name: Client(stack.enter_context(server).url) for name, server in servers.items()}
        datasets = {name: api.upload(simulated(100)) for name, api in apis.items()}
        linear = {f"{model}_model": {"type": "linear"} for model in ("propensity", "outcome")}
        seconds = {
            (name, turn, index): timed(apis[name].fit, datasets[name], **models)[0]
            for turn in range(20)
            for index, models in enumerate(({}, linear))
            for name in servers
        }
        time.sleep(1)
        before = {name: _cpu_seconds(server) for name, server in servers.items()}
        time.sleep(20)
        print_header("server", "idle, % of a core", "fit of 100 rows with auto, s", "with linear, s")
        for name, server in servers.items():
            trips = (np.median([seconds[name, turn, index] for turn in range(20)]) for index in (0, 1))
            print_row([name, 100 * (_cpu_seconds(server) - before[name]) / 20, *trips])


if __name__ == "__main__":
    run_studies(__doc__, flood, quantiles, idle)
