"""Treatments over time: coverage, and the time of a fit and a curve beside a plain loop over XGBoost."""

import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.panel_designs import long_table, true_values
from oddshift.estimation.columns import Floats, as_categories
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.observations import Observations
from oddshift.estimation.over_time import PoliciesOverTime
from oddshift.estimation.panel import OutcomeKind, Panel, PanelSample
from oddshift.estimation.policies import Incremental
from oddshift.nuisance.crossfit import Study
from oddshift.nuisance.over_time.pooled import PanelStudy, cross_fit_panel
from oddshift.nuisance.over_time.sequential import SequentialRegressions
from oddshift.nuisance.settings import Auto

RUNS = 300
WIDE, NARROW = (0.2, 0.5, 1, 2, 5), (0.5, 0.7, 1, 1.4, 2)


def fit(table: pl.DataFrame, kind: OutcomeKind, seed: int = 0) -> tuple[PanelStudy, PanelSample]:
    covariates = {column.name: column.to_numpy() for column in table.drop("id", "time", "a", "y", "p")}
    covariates |= {name: as_categories(column) for name, column in covariates.items() if name == "clinic"}
    study = Study(covariates, Observations(table["a"].to_numpy(), table["y"].to_numpy()), Auto(), Auto(), seed)
    over_time = PanelStudy.of(study, Panel(table["id"].to_numpy(), table["time"].to_numpy() - 1, kind))
    return over_time, cross_fit_panel(over_time)


def curve(over_time: PanelStudy, rows: PanelSample, deltas: Sequence[float]) -> PoliciesOverTime:
    policies = [Incremental(delta) for delta in (1, *deltas)]
    return PoliciesOverTime(rows, {}, policies, SequentialRegressions(over_time.study.covariates))


def coverage_run(
    design: str, subjects: int, periods: int, kinds: Sequence[OutcomeKind], deltas: Sequence[float], seed: int
) -> Floats:
    """By kind, δ, quantity and end. A final outcome and a total have the same rows and models, so they share a fit."""
    over_time, rows = fit(long_table(design, subjects, periods, kinds[0] == "event", seed), kinds[0], seed)
    found = []
    for kind in kinds:
        results = curve(over_time, replace(rows, panel=replace(rows.panel, kind=kind)), deltas).evaluate().results
        found.append(
            [[(q.lower, q.upper) for q in (r.value, r.difference, r.band, r.difference_band)] for r in results]
        )
    return np.array(found)


def _coverage(
    arguments: Namespace,
    design: str,
    subjects: int,
    periods: int,
    kinds: Sequence[OutcomeKind],
    deltas: Sequence[float],
    runs: int,
) -> None:
    found = np.array(repeat(partial(coverage_run, design, subjects, periods, kinds, deltas), arguments, runs))
    print_header(
        f"{design}, {len(found)} runs",
        f"value at δ = {deltas}",
        "difference",
        "band",
        "difference_band",
        "largest bias, in standard errors",
    )
    for kind, ends in zip(kinds, found.swapaxes(0, 1), strict=True):
        values = np.array([true_values(design, periods, delta)[kind][-1] for delta in deltas])
        truths, moves = np.tile([values, values - values[deltas.index(1)]], (2, 1)).T, np.array(deltas) != 1
        covered = (ends[..., 0] <= truths + 1e-9) & (truths - 1e-9 <= ends[..., 1])
        by_delta = covered[..., 0].mean(axis=0), covered[:, moves, 1].mean(axis=0)
        errors = (ends.mean(axis=-1) - truths)[:, moves, :2]
        listed = (", ".join(f"{share:.3f}" for share in shares) for shares in by_delta)
        print_row(
            [
                kind,
                *listed,
                *covered[..., 2:].all(axis=1).mean(axis=0),
                np.abs(errors.mean(axis=0) / errors.std(axis=0)).max(),
            ]
        )


def visits(arguments: Namespace) -> None:
    _coverage(arguments, "visits", 2000, 6, ("final", "total"), WIDE, RUNS)


def visits_event(arguments: Namespace) -> None:
    _coverage(arguments, "visits", 2000, 6, ("event",), WIDE, RUNS)


def coaching(arguments: Namespace) -> None:
    _coverage(arguments, "coaching", 1000, 24, ("final", "total"), NARROW, RUNS)


def initiation(arguments: Namespace) -> None:
    _coverage(arguments, "initiation", 1000, 5, ("event",), WIDE, RUNS)


def plain_loop(table: pl.DataFrame, deltas: Sequence[float]) -> None:
    """The outcome regressions alone, as in Kennedy (2019): it is given the true propensity and has no dropout."""
    from xgboost import XGBRegressor

    periods = table.partition_by("time")
    histories = [
        np.hstack(
            [
                before.select("marker", "a", "y").to_numpy() * (now is not before),
                now.select("age", "marker", "a").to_numpy(),
            ]
        )
        for before, now in zip([periods[0], *periods], periods, strict=False)
    ]
    for delta in deltas:
        for fold in range(5):
            training, target = np.arange(len(periods[0])) % 5 != fold, periods[-1]["y"].to_numpy()
            for period, history in zip(periods[::-1], histories[::-1], strict=True):
                model = XGBRegressor(n_jobs=1).fit(history[training], target[training])
                control, treated = (
                    model.predict(np.column_stack([history[:, :-1], history[:, -1] * 0 + a])) for a in (0, 1)
                )
                target = control + shifted_probability(delta, period["p"].to_numpy()) * (treated - control)


def _seconds(subjects: int, periods: int, counts: Sequence[int]) -> list[float]:
    """On one core: of the fit, and then of a curve with each count of values."""
    table, marks = long_table("visits", subjects, periods, False, 0, dropout=False), [time.process_time()]
    fitted = fit(table, "final")
    marks.append(time.process_time())
    for count in counts:
        curve(*fitted, np.geomspace(0.2, 5, count).tolist()).evaluate()
        marks.append(time.process_time())
    return np.diff(marks).tolist()


def speed(_: Namespace) -> None:
    _seconds(300, 3, [2])
    fitting, two, twenty = _seconds(10_000, 10, [2, 20])
    start = time.process_time()
    plain_loop(long_table("visits", 10_000, 10, False, 0, dropout=False), np.geomspace(0.2, 5, 20))
    loop = time.process_time() - start
    print_header("subjects × periods", "fit", "2 values", "20 values", "fit and 20 values, over")
    print_row(["10,000 × 10", fitting, two, twenty, f"the loop's {loop:.0f} s: {(fitting + twenty) / loop:.2f}"])
    for subjects, periods in ((100_000, 10), (10_000, 100)):
        larger = _seconds(subjects, periods, [20])
        print_row(
            [
                f"{subjects:,} × {periods}",
                larger[0],
                "",
                larger[1],
                f"the first: {sum(larger) / (fitting + twenty):.1f}",
            ]
        )


if __name__ == "__main__":
    run_studies(__doc__, visits, visits_event, coaching, initiation, speed)
