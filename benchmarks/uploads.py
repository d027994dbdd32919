"""What reading a table costs: by its width, and beside the first release."""

import os
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import first_release, print_header, print_row, run_studies
from benchmarks.scale import PeakMemory
from benchmarks.service import gaps_table, timed, warm_server
from tests.support.client import Client, expect
from tests.support.processes import Oddshift

CELLS = 4_000_000


def _numbers(rows: int, columns: int) -> pl.DataFrame:
    values = np.random.default_rng(0).standard_normal((rows, columns)).round(3)
    return pl.DataFrame(values, [f"x{index}" for index in range(columns)])


def width(arguments: Namespace) -> None:
    print_header(f"columns of {CELLS:,} cells", "seconds", "ratio", "peak GB", "ratio")
    files = {columns: _numbers(CELLS // columns, columns).write_csv().encode() for columns in (20, 2000, 5000)}
    with warm_server() as (server, api):

        def cost(content: bytes) -> tuple[float, float]:
            with PeakMemory(server) as memory:
                seconds = timed(api.upload, content)[0]
            return seconds, memory.gigabytes

        costs = np.median([list(map(cost, files.values())) for _ in range(arguments.repetitions or 5)], axis=0)
    for columns, (seconds, peak) in zip(files, costs, strict=True):
        print_row([columns, seconds, seconds / costs[0, 0], peak, peak / costs[0, 1]])


def wide_fit(_arguments: Namespace) -> None:
    table, random = _numbers(2000, 2000), np.random.default_rng(1)
    x = table["x0"].to_numpy()
    treated = (random.random(2000) < 1 / (1 + np.exp(-x))).astype(int)
    study = table.with_columns(a=treated, y=x + treated + random.standard_normal(2000))
    with warm_server() as (server, api), PeakMemory(server) as memory:
        seconds, fit = timed(api.fit, study, covariates=table.columns)
        static = {"policies": [{"type": "static", "treat": True}], "baseline": {"type": "static", "treat": False}}
        effect = api.evaluate(fit, **static)["results"][0]["difference"]
    print_header("2,000 rows of 2,000 covariates", "seconds", "peak GB", "effect (truly 1)", "standard error")
    print_row(["auto", seconds, memory.gigabytes, effect["estimate"], effect["std_error"]])


def _upload(folder: Path, file: Path, environment: dict[str, str]) -> tuple[float, int]:
    with Oddshift(folder, environment=environment) as server, Client(server.url) as api, file.open("rb") as content:
        seconds, response = timed(api.post, "/v1/datasets", content=iter(lambda: content.read(2**20), b""))
        expect(response, 201)
        return seconds, sum(path.stat().st_size for path in server.data_dir.rglob("*.parquet"))


def length(_arguments: Namespace) -> None:
    """With three decimals, each cell's count of them is kept too."""
    print_header("10 million rows of 22 columns", "today, s", "first release, s", "ratio", "stored size, ratio")
    block = gaps_table(1_000_000, 20)
    for name, decimals in (("every digit", None), ("three decimals", 3)):
        with tempfile.TemporaryDirectory() as folder, first_release() as package:
            header, _, body = block.write_csv(float_precision=decimals).encode().partition(b"\n")
            with (file := Path(folder, "table.csv")).open("wb") as content:
                content.writelines([header + b"\n", *[body] * 10])
                # Otherwise this file's own write-back would be counted as the first upload's.
                content.flush()
                os.fsync(content.fileno())
            new, old = (
                _upload(Path(folder, "new"), file, {}),
                _upload(Path(folder, "old"), file, {"PYTHONPATH": package}),
            )
        print_row([name, new[0], old[0], new[0] / old[0], new[1] / old[1]])


if __name__ == "__main__":
    run_studies(__doc__, width, wide_fit, length)
