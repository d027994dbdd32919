"""Whether a flipped bit is ever missed, and what verifying costs: python -m benchmarks.integrity [flips] [cost]"""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import httpx
import numpy as np
import polars as pl
import psutil

from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.panel_designs import long_table
from benchmarks.service import as_parquet
from oddshift.errors import DamagedArtifactError, SetupError
from oddshift.maintenance.backup import ROWS, backup
from oddshift.maintenance.check import check
from oddshift.maintenance.restore import restore
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.services.evaluations.compute import evaluate_plan
from oddshift.services.evaluations.submit import plan_evaluation
from oddshift.services.shared.context import Context
from oddshift.services.studies.kinds import open_fit
from oddshift.settings import DEFAULT_WORKSPACE, Settings
from oddshift.startup import open_storage
from oddshift.storage.artifacts import ArtifactStore, record_key
from tests.support.client import ASYNC, KNOWN_MODELS, Client, simulated
from tests.support.panels import fit_panel
from tests.support.processes import Oddshift, wait_until
from tests.support.stored import unpack_stored

FLIPS = 300
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}
# Rows, further columns, and pairs of timed evaluations.
TABLES = ((600, 0, 100), (1_000_000, 0, 10), (20_000, 1_000, 40))
EVALUATIONS = {"one δ": {"deltas": [2]}, "three δ by group": {"deltas": [0.5, 2, 4], "by": "g"}}

# Uses an artifact, and says whether that was refused for its damage.
Use = Callable[[], bool]


@contextmanager
def _flipped(path: Path, random: np.random.Generator) -> Iterator[None]:
    sound = path.read_bytes()
    damaged = bytearray(sound)
    damaged[random.integers(len(sound))] ^= 1 << int(random.integers(8))
    path.write_bytes(damaged)
    try:
        yield
    finally:
        path.write_bytes(sound)


def _served(api: Client, artifacts: Path) -> dict[str, tuple[list[Path], Use]]:
    """Each kind of artifact's files, and a request or job that needs all of them."""

    def is_refused(response: httpx.Response) -> bool:
        answer = response.json()
        problem = api.finished(answer)["error"] if response.status_code == 202 else answer
        return bool(problem) and problem.get("code") == "artifact_damaged"

    def files(resource: dict[str, Any], pattern: str) -> list[Path]:
        return sorted(artifacts.glob(f"v1/*/{resource['id']}/{pattern}"))

    small = api.upload(simulated(200).write_csv(float_precision=2).encode())
    large = api.upload(as_parquet(simulated(20_000).select("x", "z", "g", "y")))
    fit = api.fit(small, **LINEAR)
    policy_id = api.optimize(fit)["result"]["policy_id"]
    panel = fit_panel(api, long_table("initiation", 80, 3, True, 0), {"outcome": "event"}, covariates=["level"])
    over_time = {"fit_id": panel["id"], "deltas": [2]}

    def evaluate() -> bool:
        return is_refused(api.try_evaluate(fit, deltas=[2]))

    def score() -> bool:
        return is_refused(api.try_score(policy_id, dataset_id=small["id"], id_column="x"))

    def page(dataset: dict[str, Any]) -> Use:
        return lambda: is_refused(api.get(f"/v1/datasets/{dataset['id']}/rows"))

    (rows,) = files(fit, "rows.parquet")
    return {
        "table": (files(small, "table.parquet"), page(small)),
        "table verified in pieces": (files(large, "table.parquet"), page(large)),
        "cells": (files(small, "cells.parquet"), score),
        "rows": ([rows], evaluate),
        "periods": (
            files(panel, "periods.parquet"),
            lambda: is_refused(api.post("/v1/evaluations", json=over_time, headers=ASYNC)),
        ),
        "models": (files(fit, "models/*"), score),
        "nested predictions": (files(fit, "nested/*"), lambda: is_refused(api.try_optimize(fit))),
        "digest record": ([artifacts / record_key(rows.relative_to(artifacts).as_posix())], evaluate),
    }


def _is_named(settings: Settings, path: Path) -> bool:
    artifacts = Path(settings.artifacts)
    faults = check(settings, False).faults
    return len(faults) == 1 and any(path in (artifacts / key, artifacts / record_key(key)) for key in faults)


def _raises(error: type[Exception], action: Callable[..., object], *arguments: object) -> bool:
    try:
        action(*arguments)
    except error:
        return True
    return False


def flips(arguments: argparse.Namespace) -> None:
    """A fit's parts last only while it runs, so those are a stored folder's, and are read as its job would."""
    random, counts = np.random.default_rng(arguments.first_seed), Counter[tuple[str, str]]()
    with tempfile.TemporaryDirectory() as name, Oddshift(name, workers=1) as server, Client(server.url) as api:
        folder, settings = Path(name), Settings(data_dir=server.data_dir)
        served = _served(api, Path(settings.artifacts))
        assert not any(use() for _, use in served.values())
        backup(settings, folder / "backup")
        unfinished = Settings(data_dir=unpack_stored("format_2", folder / "unfinished"))
        store = ArtifactStore(unfinished.artifacts)
        parts = sorted(key for key in store.keys("v1") if "/parts/" in key)
        for key in parts:
            store.record_digest(key)
        kinds = [*served, "parts", "a backup's results"]
        for number in range(arguments.repetitions or FLIPS):
            kind = kinds[number % len(kinds)]
            if kind in served:
                paths, use = served[kind]
                path = paths[random.integers(len(paths))]
                with _flipped(path, random):
                    is_named, is_refused = _is_named(settings, path), use()
            elif kind == "parts":
                key = parts[random.integers(len(parts))]
                with _flipped(Path(store.url, key), random):
                    is_named = _is_named(unfinished, Path(store.url, key))
                    is_refused = _raises(DamagedArtifactError, store.get_frame, key)
            else:
                with _flipped(folder / "backup" / ROWS, random):
                    new = Settings(data_dir=folder / "restored")
                    is_named = is_refused = _raises(SetupError, restore, new, folder / "backup", False, False)
            counts.update({(kind, "flips"): 1, (kind, "named"): int(is_named), (kind, "refused"): int(is_refused)})
    print_header("Kind", "Flips", "Named", "Use refused")
    for kind in kinds:
        print_row([kind, *(counts[kind, measure] for measure in ("flips", "named", "refused"))])


def _processor_seconds(context: Context, request: EvaluationRequest) -> float:
    """Of the computation alone, without the request around it."""
    started = time.process_time()
    opened = open_fit(context, request.fit_id)
    evaluate_plan(opened, plan_evaluation(context, request, opened))
    return time.process_time() - started


def _request_seconds(server: Oddshift, api: Client, fit: dict[str, Any], fields: dict[str, Any]) -> float:
    """Of the server and its children. It is counted in ticks, so only a sum over many requests means anything."""

    def used() -> float:
        # A child's time passes to its parent once it has been reaped.
        wait_until(lambda: not server.computations(), pause=0.005)
        processes = [psutil.Process(server.process.pid), *server.descendants()]
        return sum(sum(process.cpu_times()[:4]) for process in processes)

    before = used()
    api.evaluate(fit, **fields)
    return used() - before


def _request_ratio(server: Oddshift, api: Client, fit: dict[str, Any], fields: dict[str, Any], pairs: int) -> float:
    digests, aside = server.data_dir / "artifacts" / "_oddshift" / "digests", server.folder / "digests"
    without = verifying = 0.0
    api.evaluate(fit, **fields)
    for _ in range(pairs):
        digests.rename(aside)
        without += _request_seconds(server, api, fit, fields)
        aside.rename(digests)
        verifying += _request_seconds(server, api, fit, fields)
    return verifying / without


def _computation_times(context: Context, request: EvaluationRequest, pairs: int) -> tuple[float, float]:
    """Median milliseconds, without verifying and with it."""
    _processor_seconds(context, request)
    times = []
    for _ in range(pairs):
        with patch.object(context.store, "digests", lambda _: None):
            without = _processor_seconds(context, request)
        times.append((without, _processor_seconds(context, request)))
    return tuple(1000 * np.median(times, axis=0))


def cost(arguments: argparse.Namespace) -> None:
    """In processor time. Without verifying, the store finds no digest, as for an old artifact."""
    with tempfile.TemporaryDirectory() as folder, Oddshift(folder, workers=1) as server, Client(server.url) as api:
        settings = Settings(data_dir=server.data_dir)
        context = Context(settings, *open_storage(settings), None, None, DEFAULT_WORKSPACE)
        print_header("Rows", "Columns", "Evaluation", "Computing, ms", "Verifying too", "Ratio", "Of a whole request")
        for rows, further, usual_pairs in TABLES:
            pairs = arguments.repetitions or usual_pairs
            unused = np.random.default_rng(0).standard_normal((rows, further))
            table = simulated(rows).with_columns(**{f"w{i}": pl.Series(unused[:, i]) for i in range(further)})
            fit = api.fit(api.upload(as_parquet(table)), **KNOWN_MODELS)
            for label, fields in EVALUATIONS.items():
                without, verifying = _computation_times(context, EvaluationRequest(fit_id=fit["id"], **fields), pairs)
                ratios = verifying / without, _request_ratio(server, api, fit, fields, pairs)
                print_row([f"{rows:,}", table.width, label, f"{without:.1f}", f"{verifying:.1f}", *ratios])


if __name__ == "__main__":
    run_studies(__doc__, flips, cost)
