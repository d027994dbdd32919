"""Coverage on designs drawn at random, where the models are trained on one row in forty and the estimates use all."""

import tempfile
from argparse import Namespace
from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.grammar import KINDS, RandomDesign
from benchmarks.grammar.draw import draw_of_kind
from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.random_designs import HARMLESS, POLICIES
from benchmarks.service import as_parquet
from oddshift.estimation.columns import Categories, Column, Floats
from oddshift.estimation.evaluation import evaluate
from tests.support.client import Client, codes
from tests.support.processes import Oddshift

ROWS, DESIGNS = 160_000, 5 * len(KINDS)
SETTINGS = {"shard_rows": 60_000, "sample_rows": 4000}


@dataclass(frozen=True)
class _Run:
    """Errors and half-widths for each δ: of the fit in row 0, and with true nuisances in row 1."""

    kind: str
    errors: Floats
    half_widths: Floats
    is_warned: bool


def _series(name: str, column: Column) -> pl.Series:
    if isinstance(column, Categories):
        # The code of a blank is -1, which takes the last.
        return pl.Series(name, [*(f"level {level}" for level in column.levels), None]).gather(column.codes)
    return pl.Series(name, column).fill_nan(None)


def _table(design: RandomDesign) -> pl.DataFrame:
    seen = design.sample.observations
    columns = {**design.frame, "a": seen.treated, "y": seen.outcome}
    return pl.DataFrame([_series(name, column) for name, column in columns.items()])


def _run(api: Client, seed: int) -> _Run:
    kind = list(KINDS)[seed % len(KINDS)]
    design = draw_of_kind(kind, KINDS[kind], ROWS, np.random.default_rng(seed))
    dataset = api.upload(as_parquet(_table(design)))
    fit = api.fit(dataset, covariates=list(design.frame), seed=seed)
    results = api.evaluate(fit, deltas=[policy.delta for policy in POLICIES])["results"]
    api.delete(f"/v1/datasets/{dataset['id']}?cascade=true")

    ideal = evaluate(design.sample, {}, POLICIES, simultaneous=False).results
    found = [
        [(own["difference"]["estimate"], own["difference"]["upper"]) for own in results],
        [(own.difference.estimate, own.difference.upper) for own in ideal],
    ]
    # An interval that is withheld becomes NaN, and counts as a miss.
    estimates, uppers = np.moveaxis(np.array(found, dtype=float), -1, 0)
    truth = [design.population.gain(policy) for policy in POLICIES]
    return _Run(kind, estimates - truth, uppers - estimates, bool(codes(fit["result"]) - HARMLESS))


def _summary(name: str, runs: list[_Run]) -> list[object]:
    errors, widths = np.abs([run.errors for run in runs]), np.array([run.half_widths for run in runs])
    covered = errors <= widths
    silent = ~covered[:, 0] & ~np.array([[run.is_warned] for run in runs])
    return [name, len(runs), *covered.mean(axis=(0, 2)), silent.mean(), np.nanmedian(widths[:, 0] / widths[:, 1])]


def coverage(arguments: Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.repetitions or DESIGNS))
    with tempfile.TemporaryDirectory() as folder, Oddshift(folder, **SETTINGS) as server, Client(server.url) as api:
        runs = [_run(api, seed) for seed in seeds]
    print_header("kind", "designs", "coverage", "with true nuisances", "silent misses", "width")
    print_row(_summary("all", runs))
    for kind in sorted({run.kind for run in runs}):
        print_row(_summary(kind, [run for run in runs if run.kind == kind]))


if __name__ == "__main__":
    run_studies(__doc__, coverage)
