"""Speed as ratios to peers, taken in turns in one run. Needs `make peers`, and that environment's Python."""

import os
from argparse import Namespace
from collections.abc import Callable

import nlopt
import numpy as np
import pandas as pd
from doubleml import DoubleMLData, DoubleMLIRM
from econml.policy import DRPolicyTree
from threadpoolctl import threadpool_limits

from benchmarks.cobyla import cobyla_search
from benchmarks.designs import reference_population
from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.learning import PARITY, fitted_problem, with_parity
from benchmarks.optimum import best_value
from benchmarks.peers import default_learners
from benchmarks.service import CURVE, as_parquet, covariates_of, gaps_table, timed, warm_server
from oddshift.learning.linear import LinearClass


def race(label: str, ours: Callable[[], object], peer: Callable[[], object], turns: int) -> None:
    """Medians over alternating turns. The peer may use every core."""
    seconds = []
    for _ in range(turns):
        with threadpool_limits(os.cpu_count()):
            seconds.append((timed(ours)[0], timed(peer)[0]))
    our_time, peer_time = np.median(seconds, axis=0)
    print_row([label, our_time, peer_time, our_time / peer_time])


def fit(arguments: Namespace) -> None:
    print_header("fit and curve", "Oddshift, s", "DoubleML with LightGBM, s", "ratio")
    with warm_server() as (_, api):
        for rows, columns, turns in ((10_000, 15, 11), (10_000, 50, 3), (100_000, 15, 5), (1_000_000, 15, 1)):
            table = gaps_table(rows, columns)
            dataset, names = api.upload(as_parquet(table)), covariates_of(table)
            data = DoubleMLData(pd.DataFrame(table.to_numpy(), columns=table.columns), "y", "a", names)
            race(
                f"{rows:,} × {columns}",
                lambda dataset=dataset, names=names: api.evaluate(api.fit(dataset, covariates=names), deltas=CURVE),
                lambda data=data: DoubleMLIRM(data, *default_learners("LightGBM"), n_folds=5).fit(),
                arguments.repetitions or turns,
            )


def curve(arguments: Namespace) -> None:
    print_header("100 values of δ", "Oddshift, s", "NumPy loop, s", "ratio")
    table, deltas = gaps_table(1_000_000, 4), np.geomspace(0.1, 10, 100).tolist()
    with warm_server() as (_, api):
        stored = api.fit(as_parquet(table), covariates=covariates_of(table))
        p, m0, m1 = (column.to_numpy() for column in api.nuisances(stored).select("propensity", "mu0", "mu1"))
        a, y = table["a"].to_numpy().astype(float), table["y"].to_numpy()

        def plain_loop() -> list[tuple[float, float]]:
            """Values and standard errors only: no band, differences or treated shares."""
            results = []
            for delta in deltas:
                bottom = delta * p + 1 - p
                top = a * delta * (y - m1) + (1 - a) * (y - m0) + delta * p * m1 + (1 - p) * m0
                scores = top / bottom + delta * (m1 - m0) * (a - p) / bottom**2
                results.append((scores.mean(), scores.std() / np.sqrt(len(scores))))
            return results

        ours = [(value["estimate"], value["std_error"]) for value in api.values(stored, deltas)]
        np.testing.assert_allclose(ours, plain_loop(), rtol=1e-9)
        race("1,000,000 rows", lambda: api.evaluate(stored, deltas=deltas), plain_loop, arguments.repetitions or 5)


def search(arguments: Namespace) -> None:
    population = reference_population("fair")
    optimum = best_value(population, None, population.frame["s"], PARITY)
    searches = {
        "Oddshift": lambda problem, seed: LinearClass(None).search(problem, np.random.default_rng(seed)),
        f"COBYLA (NLopt {nlopt.__version__})": lambda problem, seed: cobyla_search(
            problem, np.random.default_rng(seed)
        ),
    }
    runs: dict[str, list[tuple[float, ...]]] = {name: [] for name in searches}
    for seed in range(arguments.first_seed, arguments.first_seed + (arguments.repetitions or 100)):
        problem = with_parity(fitted_problem("fair", 1000, seed)[0])
        for name, find in searches.items():
            seconds, policy = timed(find, problem, seed)
            gap = problem.constraints[0].measure(problem.shift(policy), problem.sample)
            runs[name].append((1000 * seconds, optimum - population.value(policy), gap > PARITY + 1e-6))
    print_header(
        "constrained search", "mean ms", "median ms", "median regret", "90th percentile", "runs over the bound"
    )
    for name, rows in runs.items():
        times, regrets, broken = np.array(rows).T
        print_row([name, times.mean(), np.median(times), *np.quantile(regrets, [0.5, 0.9]), int(broken.sum())])


def tree(arguments: Namespace) -> None:
    print_header("fit and depth-2 tree", "Oddshift, s", "EconML, s", "ratio")
    table = gaps_table(10_000, 4)
    names, asked = covariates_of(table), {"policy_class": {"type": "incremental_tree"}, "holdout": False}
    y, a, x = table["y"].to_numpy(), table["a"].to_numpy(), table.select(names).to_numpy()
    with warm_server() as (_, api):
        dataset = api.upload(as_parquet(table))
        race(
            "10,000 × 4",
            lambda: api.optimize(api.fit(dataset, covariates=names), **asked),
            lambda: DRPolicyTree(max_depth=2, cv=5).fit(y, a, X=x),
            arguments.repetitions or 3,
        )


if __name__ == "__main__":
    run_studies(__doc__, fit, curve, search, tree)
