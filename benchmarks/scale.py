"""Time and peak memory from 100,000 to 10 million rows of 20 covariates, and what a second worker gains."""

import os
import tempfile
import threading
from argparse import Namespace
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.service import CURVE, as_parquet, covariates_of, gaps_table, timed, warm_server
from tests.support.client import Client, expect
from tests.support.processes import Oddshift, Postgres

COLUMNS = 20


class PeakMemory:
    """The most that a server and its children held at once, sampled ten times a second."""

    def __init__(self, server: Oddshift) -> None:
        self._server, self._done, self.gigabytes = server, threading.Event(), 0.0

    def _watch(self) -> None:
        while not self._done.wait(0.1):
            with suppress(psutil.Error):
                processes = [psutil.Process(self._server.process.pid), *self._server.descendants()]
                self.gigabytes = max(self.gigabytes, sum(p.memory_info().rss for p in processes) / 1e9)

    def __enter__(self) -> "PeakMemory":
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()


def _write_csv(path: Path, rows: int) -> None:
    with path.open("wb") as file:
        for part in range(rows // 100_000):
            gaps_table(100_000, COLUMNS, part).write_csv(file, include_header=part == 0, float_precision=6)
        # Otherwise this file's own write-back would be counted as the upload's.
        file.flush()
        os.fsync(file.fileno())


def _upload(api: Client, path: Path) -> dict:
    with path.open("rb") as file:
        return expect(api.post("/v1/datasets", content=iter(lambda: file.read(2**20), b"")), 201)


def rows(_arguments: Namespace) -> None:
    print_header("rows", "CSV upload, s", "fit, s", "20-point curve, s", "peak GB", "value at δ = 2")
    previous, names = None, covariates_of(gaps_table(10, COLUMNS))
    for count in (100_000, 1_000_000, 10_000_000):
        with warm_server() as (server, api), PeakMemory(server) as peak:
            _write_csv(path := server.folder / "table.csv", count)
            upload_seconds, dataset = timed(_upload, api, path)
            fit_seconds, fit = timed(api.fit, dataset, covariates=names)
            seconds = np.array([upload_seconds, fit_seconds, timed(api.evaluate, fit, deltas=CURVE)[0]])
            (value,) = api.values(fit, [2])
        growth = [""] * 3 if previous is None else [f" (× {ratio:.1f})" for ratio in seconds / previous]
        cells = [f"{taken:.2f}{ratio}" for taken, ratio in zip(seconds, growth, strict=True)]
        print_row(
            [f"{count:,}", *cells, f"{peak.gigabytes:.1f}", f"{value['estimate']:.3f} ± {value['std_error']:.3f}"]
        )
        previous = seconds


def workers(_arguments: Namespace) -> None:
    print_header("1,000,000 rows", "one worker, s", "two workers, s", "speed-up", "same numbers")
    table = gaps_table(1_000_000, COLUMNS)
    with ExitStack() as stack:
        folder, postgres = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(Postgres())
        settings = {"database_url": postgres.new_database()}
        api = Client(stack.enter_context(Oddshift(folder, workers=0, **settings)).url)
        dataset, runs = api.upload(as_parquet(table)), []
        for _ in range(2):
            stack.enter_context(Oddshift(folder, "worker", 1, **settings))
            runs.append(timed(api.fit, dataset, covariates=covariates_of(table)))
        (one, first), (two, second) = runs
        print_row(["fit", one, two, one / two, api.values(first) == api.values(second)])


if __name__ == "__main__":
    run_studies(__doc__, rows, workers)
