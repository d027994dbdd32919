"""Tables in shards: a hundred million rows from upload to a policy, a second worker's gain, and what a crash loses."""

import json
import os
import tempfile
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import psutil
from scipy.stats import qmc

from benchmarks.designs import Population, gaps
from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.object_store import s3_bucket
from benchmarks.scale import PeakMemory
from benchmarks.service import CURVE, covariates_of, gaps_table, timed, warm_server
from oddshift.client import connect
from oddshift.estimation.policies import Incremental, IncrementalLinear
from tests.support.client import Client, expect
from tests.support.processes import Oddshift, Postgres, wait_until

COLUMNS, FILE_ROWS = 10, 1_000_000
COVARIATES = covariates_of(gaps_table(10, COLUMNS))
BUDGET = {"type": "budget", "max": 0.4}


class _EvenlySpread:
    """Stands in for a generator. Sobol's points give means far more exactly than a hundred million rows could."""

    def random(self, shape: tuple[int, int]) -> np.ndarray:
        return qmc.Sobol(shape[0], seed=0).random(shape[1]).T


def everyone() -> Population:
    return gaps(2**23, _EvenlySpread(), COLUMNS)  # type: ignore[arg-type]


@contextmanager
def parquet_folder(rows: int, first_seed: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rows // FILE_ROWS):
            table = gaps_table(FILE_ROWS, COLUMNS, 1000 * first_seed + number)
            table.write_parquet(Path(folder, f"part-{number}.parquet"), compression="snappy")
        # Otherwise these files' own write-back would be counted as the upload's.
        os.sync()
        yield Path(folder)


def _upload(url: str, folder: Path) -> dict[str, Any]:
    with connect(url, progress=False) as client:
        return client.upload(folder).to_dict()


def _polars_pass(folder: Path) -> None:
    pl.scan_parquet(folder).select(pl.all().mean()).collect(engine="streaming")


@dataclass(frozen=True)
class _Run:
    seconds: list[float]
    polars_seconds: float
    gigabytes: float
    fit: dict[str, Any]
    curve: dict[str, Any]
    learned: dict[str, Any]


def _from_upload_to_a_policy(rows: int, first_seed: int) -> _Run:
    with parquet_folder(rows, first_seed) as folder, warm_server() as (server, api), PeakMemory(server) as peak:
        polars_seconds = min(timed(_polars_pass, folder)[0] for _ in range(2))
        uploading, dataset = timed(_upload, server.url, folder)
        fitting, fit = timed(api.fit, dataset, covariates=COVARIATES)
        evaluating, curve = timed(api.evaluate, fit, deltas=CURVE)
        learning, search = timed(api.optimize, fit, constraints=[BUDGET])
    return _Run(
        [uploading, fitting, evaluating, learning], polars_seconds, peak.gigabytes, fit, curve, search["result"]
    )


def _against(name: str, found: dict[str, float], truth: float) -> list[Any]:
    figures = (f"{figure:.6f}" for figure in (found["estimate"], found["std_error"], truth))
    return [name, *figures, found["lower"] <= truth <= found["upper"]]


def _print_truth(run: _Run, people: Population) -> None:
    print_header(f"{run.fit['result']['rows_used']:,} rows", "estimate", "standard error", "truth", "held")
    results = run.curve["results"]
    for place in (0, 12, -1):
        policy = Incremental(CURVE[place])
        print_row(_against(f"value at δ = {policy.delta:.2f}", results[place]["value"], people.value(policy)))
        print_row(_against("its difference", results[place]["difference"], people.gain(policy)))
    policy = IncrementalLinear(**{name: own for name, own in run.learned["policy"].items() if name != "type"})
    print_row(_against("the learned policy's value", run.learned["held_out"]["value"], people.value(policy)))
    print_row(_against("its difference", run.learned["held_out"]["difference"], people.gain(policy)))
    for part, band, truth_of in (("value", "band", people.value), ("difference", "difference_band", people.gain)):
        truths = [truth_of(Incremental(delta)) for delta in CURVE]
        held = [
            sum(own[key]["lower"] <= truth <= own[key]["upper"] for own, truth in zip(results, truths, strict=True))
            for key in (part, band)
        ]
        print(f"Of the 20 true {part}s, the intervals hold {held[0]} and the band {held[1]}.")
    print("The fit's warnings:", [warning["code"] for warning in run.fit["result"]["warnings"]])


def rows(arguments: Namespace) -> None:
    runs = {count: _from_upload_to_a_policy(count, arguments.first_seed) for count in (10_000_000, 100_000_000)}
    print_header("rows", "upload, s", "fit, s", "curve, s", "policy, s", "all, s", "Polars, s", "ratio", "peak GB")
    for count, run in runs.items():
        total = sum(run.seconds)
        print_row([f"{count:,}", *run.seconds, total, run.polars_seconds, total / run.polars_seconds, run.gigabytes])
    small, large = runs.values()
    slower, larger = sum(large.seconds) / sum(small.seconds), large.gigabytes / small.gigabytes
    print(f"\nTime grew {slower:.2f} times, and memory {larger:.2f}.")
    people = everyone()
    for run in runs.values():
        _print_truth(run, people)


def _steps_begun(workers: list[Oddshift], job: dict[str, Any]) -> Counter[str]:
    entries = (json.loads(line) for worker in workers for line in worker.log.splitlines() if job["id"] in line)
    return Counter(entry["message"] for entry in entries if entry["message"].startswith("step "))


def _upload_while_killed(server: Oddshift, folder: Path) -> tuple[dict[str, Any], int]:
    """Kills the API when it has five parts. Also returns how many parts it answered in all."""

    def parts_answered() -> int:
        return sum("/parts/" in line and '"status": 20' in line for line in server.log.splitlines())

    def strike() -> None:
        wait_until(lambda: parts_answered() >= 5, 600)
        server.kill()
        server.start()

    striker = threading.Thread(target=strike)
    striker.start()
    dataset = _upload(server.url, folder)
    striker.join()
    return dataset, parts_answered()


def _busy_seconds() -> float:
    """Of all the machine's cores."""
    times = psutil.cpu_times()
    return sum(times) - times.idle - times.iowait


def _timed_fit(api: Client, dataset: dict[str, Any]) -> tuple[float, float, dict[str, Any]]:
    """Its seconds, how many cores were busy on average, and the fit."""
    before = _busy_seconds()
    seconds, fit = timed(api.fit, dataset, covariates=COVARIATES)
    return seconds, (_busy_seconds() - before) / seconds, fit


def _kill_a_worker(api: Client, started: list[Oddshift], undisturbed: dict[str, Any]) -> None:
    job = expect(api.try_fit({"id": undisturbed["dataset_id"]}, covariates=COVARIATES), 202)
    wait_until(lambda: "step 8 of stage 6 started" in _steps_begun(started, job), 1200)
    time.sleep(0.3)
    started[0].kill()
    is_same = api.values(api.succeeded(job)) == api.values(undisturbed)
    begun = _steps_begun(started, job)
    repeated = begun.total() - len(begun)
    print(f"\nWith a worker killed, {repeated} of {len(begun)} steps began twice. Same numbers: {is_same}")


def workers(arguments: Namespace) -> None:
    """On PostgreSQL and an S3 store, which share the machine with the workers."""
    count = 20_000_000
    with ExitStack() as stack:
        folder, postgres = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(Postgres())
        url, environment = stack.enter_context(s3_bucket())
        settings = {"database_url": postgres.new_database(), "artifact_url": url, "environment": environment}
        server = stack.enter_context(Oddshift(folder, workers=0, **settings))
        with parquet_folder(count, arguments.first_seed) as files:
            dataset, answered = _upload_while_killed(server, files)
        print(f"With the API killed, {count // FILE_ROWS} files took {answered} parts: {dataset['rows']:,} rows.")

        api, started, times, fits = Client(server.url), [], [], []
        print_header(f"workers, for {count:,} rows", "fit, s", "speed-up", "busy cores", "same numbers")
        for _ in range(2):
            started.append(stack.enter_context(Oddshift(folder, "worker", 1, **settings)))
            seconds, cores, fit = _timed_fit(api, dataset)
            times.append(seconds)
            fits.append(fit)
            print_row([len(started), seconds, times[0] / seconds, cores, api.values(fit) == api.values(fits[0])])
        _kill_a_worker(api, started, fits[0])


if __name__ == "__main__":
    run_studies(__doc__, rows, workers)
