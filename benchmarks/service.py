"""Tables and servers for the studies that go over HTTP."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any, TypeVar

import numpy as np
import polars as pl

from benchmarks.designs import gaps
from tests.support.client import Client
from tests.support.processes import Oddshift

T = TypeVar("T")

CURVE = np.geomspace(0.1, 10, 20).tolist()


def gaps_table(rows: int, columns: int, seed: int = 0) -> pl.DataFrame:
    random = np.random.default_rng(seed)
    population = gaps(rows, random, columns)
    seen = population.observe(random).observations
    return pl.DataFrame({**population.frame, "a": seen.treated.astype(np.int8), "y": seen.outcome})


def as_parquet(table: pl.DataFrame) -> bytes:
    buffer = BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()


def covariates_of(table: pl.DataFrame) -> list[str]:
    return [name for name in table.columns if name.startswith("x")]


def timed(action: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    started = time.perf_counter()
    result = action(*arguments, **options)
    return time.perf_counter() - started, result


@contextmanager
def warm_server(workers: int = 2) -> Iterator[tuple[Oddshift, Client]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Oddshift(folder, workers=workers) as server,
        Client(server.url) as api,
    ):
        api.evaluate(api.fit(gaps_table(500, 4), covariates=["x1"]), deltas=CURVE)
        yield server, api
