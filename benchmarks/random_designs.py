"""Coverage of `difference` on designs drawn at random, beside true nuisances, the first release and DoubleML."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np

from benchmarks.grammar import RandomDesign, draw_design
from benchmarks.harness import first_release, print_header, print_row, repeat, run_studies
from oddshift.estimation.columns import Categories, Column, Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental, Static
from oddshift.estimation.sample import Sample
from oddshift.estimation.value_checks import value_warnings
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto

DESIGNS = 600
PEER_DESIGNS = 300
PEER_LEVELS = 400
RESERVED_DESIGNS = 100
SMALL = "n under 1,700"
POLICIES = [Incremental(delta) for delta in (0.1, 0.5, 2, 5)]
# These say nothing against an incremental policy's interval, so they excuse no miss.
HARMLESS = {"immovable_rows", "covariate_fixes_treatment", "constant_covariate", "id_covariate", "levels_pooled"}

Fitter = Callable[[Study], tuple[Sample, set[str]]]


@dataclass(frozen=True)
class Run:
    """Errors and half-widths for each δ: of the fit in row 0, and with true nuisances in row 1."""

    groups: tuple[str, ...]
    errors: Floats
    half_widths: Floats
    warned: np.ndarray
    codes: set[str]
    effect: tuple[float, float] | None


def _fit_today(study: Study) -> tuple[Sample, set[str]]:
    from benchmarks.fitting import fit_and_check

    return fit_and_check(study)


def _fit_as_released(study: Study) -> tuple[Sample, set[str]]:
    names = ("data_checks", "model_checks", "diagnostics")
    data, models, diagnostics = (import_module(f"oddshift.nuisance.{name}") for name in names)
    sample = Sample(study.observations, cross_fit(study)[1])
    of_models = models.model_warnings(sample, diagnostics.diagnose(sample, study.covariates), False, False)
    found = (*of_models, *data.outcome_warnings(study.observations), *data.design_warnings(study.observations))
    return sample, {warning.code for warning in found}


def _has_overlap(design: RandomDesign, seed: int) -> bool:
    return design.overlap in ("good", "explored") and seed % 10_000 < PEER_DESIGNS


def _groups(design: RandomDesign) -> tuple[str, ...]:
    rows = len(design.sample)
    size = SMALL if rows < 1700 else "n under 5,800" if rows < 5800 else "n up to 20,000"
    return design.kind, size, f"{design.overlap} overlap", f"{design.outcome} outcome"


def run(fit: Fitter, reserved: bool, seed: int) -> Run:
    design = draw_design(seed, reserved)
    return measure(design, seed, *fit(Study(design.frame, design.sample.observations, Auto(), Auto(), seed)))


def measure(design: RandomDesign, seed: int, sample: Sample, codes: set[str]) -> Run:
    """Sets a fit, whose warnings have these codes, beside the truth."""
    both = [evaluate(part, {}, POLICIES, simultaneous=False).results for part in (sample, design.sample)]
    found_by_part = [[(r.difference.estimate, r.difference.upper) for r in part] for part in both]
    # An interval that is withheld becomes NaN, and counts as a miss.
    estimates, uppers = np.array(found_by_part, dtype=float).T
    truth = [design.population.gain(policy) for policy in POLICIES]
    own = [any(value_warnings(policy, value, len(sample))) for policy, value in zip(POLICIES, both[0], strict=True)]
    effect = None
    if _has_overlap(design, seed):
        found = evaluate(sample, {}, [Static(True)], Static(False)).results[0].difference
        effect = found.estimate - design.population.effect.mean(), found.upper - found.estimate
    warned = np.array(own) | bool(codes - HARMLESS)
    return Run(_groups(design), estimates.T - truth, (uppers - estimates).T, warned, codes, effect)


def _summary(name: str, runs: Sequence[Run]) -> list[object]:
    errors, widths = np.abs([r.errors for r in runs]), np.array([r.half_widths for r in runs])
    covered = errors <= widths
    silent = ~covered[:, 0] & ~np.array([r.warned for r in runs])
    # Designs differ in scale, so errors are put in units of the interval with true nuisances.
    fitted, ideal = np.nanmedian(errors / widths[:, 1:], axis=(0, 2))
    flagged = np.mean(["residual_confounding" in r.codes for r in runs])
    wider = np.nanmedian(widths[:, 0] / widths[:, 1])
    return [name, len(runs), *covered.mean(axis=(0, 2)), silent.mean(), fitted / ideal, wider, flagged]


def _print_effects(name: str, effects: Sequence[tuple[float, float] | None]) -> None:
    errors, widths = np.abs([effect for effect in effects if effect]).T
    print_header("treat-all minus treat-none", "designs", "coverage", "median error", "median half-width")
    print_row([name, len(errors), np.mean(errors <= widths), np.median(errors), np.median(widths)])


def report(name: str, runs: Sequence[Run]) -> None:
    print_header(name, "designs", "coverage", "with true nuisances", "silent misses", "error", "width", "flagged")
    print_row(_summary("all", runs))
    for position in range(len(runs[0].groups)):
        for group in sorted({r.groups[position] for r in runs}):
            print_row(_summary(group, [r for r in runs if group in r.groups]))
    by_delta = np.mean([np.abs(r.errors[0]) <= r.half_widths[0] for r in runs], axis=0)
    print("\ncoverage by δ:", ", ".join(f"{share:.3f}" for share in by_delta))
    codes = [code for r in runs for code in r.codes]
    print("fits warned of:", ", ".join(f"{code} {codes.count(code)}" for code in sorted(set(codes))))
    _print_effects(name, [r.effect for r in runs])


def auto(arguments: Namespace) -> None:
    report("auto", repeat(partial(run, _fit_today, False), arguments, DESIGNS))


def reserved(arguments: Namespace) -> None:
    report("reserved kinds", repeat(partial(run, _fit_today, True), arguments, RESERVED_DESIGNS))


def release(arguments: Namespace) -> None:
    """New processes find the released package first on their path, so this needs two processes or more."""
    arguments = Namespace(**vars(arguments) | {"processes": max(arguments.processes, 2)})
    with first_release() as package:
        sys.path.insert(0, package)
        try:
            report("first release", repeat(partial(run, _fit_as_released, False), arguments, DESIGNS))
            report("on reserved kinds", repeat(partial(run, _fit_as_released, True), arguments, RESERVED_DESIGNS))
        finally:
            sys.path.pop(0)


def _as_columns(column: Column) -> Floats:
    """A category gets a column for each of its commonest levels."""
    if not isinstance(column, Categories):
        return column
    return (column.codes[:, None] == np.argsort(-column.counts(), kind="stable")[:PEER_LEVELS]) * 1.0


def doubleml_run(seed: int, library: str = "XGBoost") -> tuple[float, float] | None:
    from doubleml import DoubleMLData, DoubleMLIRM

    from benchmarks.peers import default_learners

    design = draw_design(seed)
    if not _has_overlap(design, seed):
        return None
    seen = design.sample.observations
    data = DoubleMLData.from_arrays(
        np.column_stack(list(map(_as_columns, design.frame.values()))), seen.outcome, seen.treated
    )
    np.random.seed(seed)
    model = DoubleMLIRM(data, *default_learners(library, design.outcome == "binary", n_jobs=1), n_folds=5).fit()
    return model.coef[0] - design.population.effect.mean(), 1.96 * model.se[0]


def doubleml(arguments: Namespace) -> None:
    _print_effects("DoubleML with LightGBM", repeat(partial(doubleml_run, library="LightGBM"), arguments, PEER_DESIGNS))


def doubleml_xgboost(arguments: Namespace) -> None:
    _print_effects("DoubleML with XGBoost", repeat(doubleml_run, arguments, PEER_DESIGNS))


if __name__ == "__main__":
    run_studies(__doc__, auto, reserved, release, doubleml, doubleml_xgboost)
