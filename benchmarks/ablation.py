"""What each part of `auto` earns: it is taken out, and the same random designs are fitted again."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.grammar import KINDS, RandomDesign, draw_design
from benchmarks.grammar.draw import draw_of_kind
from benchmarks.grammar.structures import SPECIAL_KINDS
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.random_designs import DESIGNS, SMALL, Run, measure
from benchmarks.remainder import Remainder, remainder
from oddshift.estimation.sample import Sample
from oddshift.nuisance.checks.found_bias import with_found_bias
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import Study, assemble, finish_predictions, fit_without, train
from oddshift.nuisance.jackknife import jackknife
from oddshift.nuisance.model_error import Calibration
from oddshift.nuisance.settings import Auto
from oddshift.nuisance.thin_levels import ThinError

FITTED_DESIGNS = 10 * len(KINDS)
# The size at which each of the special kinds is drawn, and how many times.
SPECIAL_ROWS, SPECIAL_DESIGNS = {"segment_scores": 3000, "many_boxes": 40_000}, 8
TRAINING_SHARE = 0.8
LEARNERS, ERRORS = "oddshift.nuisance.learners", "oddshift.nuisance.model_error"


def _nothing(*_: Any) -> list[Any]:
    return []


def _none(*_: Any) -> None:
    return None


def _as_they_are(_trainer: Any, terms: Any) -> list[Any]:
    return list(terms)


@dataclass(frozen=True)
class Part:
    """A function of the learner, and what stands in for it once it is taken out."""

    target: str
    without: Callable[..., Any] = _nothing


PARTS = {
    "Interactions of two columns": Part(f"{LEARNERS}.search.pair_candidates"),
    "Groupings": Part(f"{LEARNERS}.auto.grouping_candidates"),
    "Cycles": Part(f"{LEARNERS}.search.cycle_candidates"),
    "Scores": Part(f"{LEARNERS}.search.score_candidates"),
    "Rules": Part(f"{LEARNERS}.search.rule_candidates"),
    "Interactions of three columns": Part(f"{LEARNERS}.search.triple_candidates"),
    "Curves and steps": Part(f"{LEARNERS}.search.curve_candidates"),
    "Surfaces over two numbers": Part(f"{LEARNERS}.finders.interactions.surface_candidate", _none),
    "Surfaces over more numbers": Part(f"{LEARNERS}.search.joint_surface_candidates"),
    "Eligibility": Part(f"{LEARNERS}.auto.eligibility_terms"),
    "Exact cuts": Part(f"{LEARNERS}.growth.with_exact_cuts", _as_they_are),
    "Refitting the scores": Part(f"{LEARNERS}.growth.with_refined_scores", _as_they_are),
    "The rival that scores each column's own effect": Part(f"{LEARNERS}.rivals._scores_of_own_effects"),
    "The rival that scores each segment": Part(f"{LEARNERS}.rivals._scores_by_segment"),
    "The second pass": Part("oddshift.nuisance.fold_model.undersmooth", _none),
    "Boosting": Part(f"{LEARNERS}.regression._boost_residuals", _none),
}


class _Watch:
    """Stands in for a part to time it, and to see whether taking it out could change anything."""

    def __init__(self, name: str, part: Part) -> None:
        self._function, self._without = resolve_name(part.target), part.without
        self.seconds, self.matters = 0.0, name == "The second pass"

    def __call__(self, *arguments: Any) -> Any:
        started = time.process_time()
        result = self._function(*arguments)
        result = list(result) if isinstance(result, Iterator) else result
        self.seconds += time.process_time() - started
        if result != self._without(*arguments):
            proposed = result if isinstance(result, list) else [result]
            self.matters |= any(getattr(each, "gain", 1) > 0 for each in proposed)
        return result


@dataclass(frozen=True)
class Ablated:
    """One design's remainders with everything and without each part, and each part's share of the time."""

    kind: str
    whole: Remainder
    without: dict[str, Remainder]
    time_shares: dict[str, float]


def _ablated(design: RandomDesign, seed: int) -> Ablated:
    study, rows = Study(design.frame, design.sample.observations, Auto(), Auto(), seed), len(design.sample)

    def fitted() -> Remainder:
        return remainder(
            train(study, np.arange(int(TRAINING_SHARE * rows)), seed), design.population, design.outcome, rows
        )

    watches = {name: _Watch(name, part) for name, part in PARTS.items()}
    with ExitStack() as watching:
        for name, part in PARTS.items():
            watching.enter_context(patch(part.target, watches[name]))
        started = time.process_time()
        whole = fitted()
        seconds = time.process_time() - started

    without = dict.fromkeys(PARTS, whole)
    for name, part in PARTS.items():
        if watches[name].matters:
            with patch(part.target, part.without):
                without[name] = fitted()
    return Ablated(design.kind, whole, without, {name: watch.seconds / seconds for name, watch in watches.items()})


def _of_the_grammar(seed: int) -> Ablated:
    return _ablated(draw_design(seed), seed)


def _of_a_special_kind(kind: str, seed: int) -> Ablated:
    return _ablated(draw_of_kind(kind, SPECIAL_KINDS[kind], SPECIAL_ROWS[kind], np.random.default_rng(seed)), seed)


def finders(arguments: Namespace) -> None:
    """One fold's models of each design are judged by their exact bias and spread, before any correction."""
    runs = repeat(_of_the_grammar, arguments, FITTED_DESIGNS)
    special = Namespace(**vars(arguments) | {"repetitions": SPECIAL_DESIGNS})
    others = [run for kind in SPECIAL_KINDS for run in repeat(partial(_of_a_special_kind, kind), special)]

    def log_ratios(name: str, some: list[Ablated]) -> np.ndarray:
        return np.log([run.without[name].error / run.whole.error for run in some])

    print_header("without", "error", "standard error", "worst kind", "its error", "share of the time")
    for name in PARTS:
        kinds = {run.kind for run in runs + others}
        by_kind = {kind: log_ratios(name, [run for run in runs + others if run.kind == kind]).mean() for kind in kinds}
        worst, ratios = max(by_kind, key=by_kind.__getitem__), log_ratios(name, runs)
        time_share = np.mean([run.time_shares[name] for run in runs])
        overall = np.exp(ratios.mean()), ratios.std() / np.sqrt(len(runs))
        print_row([name, *overall, worst, np.exp(by_kind[worst]), time_share])


class _WithoutVariance(Calibration):
    def terms(self, *measures: Any) -> Any:
        variance, covariance, doubt = super().terms(*measures)
        return 0 * variance, covariance, doubt


class _WithoutCovariance(Calibration):
    def terms(self, *measures: Any) -> Any:
        variance, covariance, doubt = super().terms(*measures)
        return variance, 0 * covariance, doubt


EVERYTHING, UNCHECKED, UNCORRECTED = "Nothing", "Widening by the check's findings", "The whole correction"
CORRECTIONS: dict[str, tuple[str, Any]] = {
    "The term for the propensity's squared error": ("Calibration", _WithoutVariance),
    "The term for the covariance of the errors": ("Calibration", _WithoutCovariance),
    "The part of that which no jackknife sees": ("Calibration", partial(Calibration, hidden_share=0)),
    "Widening by the covariance's doubt": ("Calibration", partial(Calibration, doubt=0)),
    "Thin levels": ("thin_level_errors", lambda study, *_: [ThinError()] * study.observations.arms),
}


def correction_run(seed: int) -> dict[str, Run]:
    """One design, fitted once, and evaluated without each part of the correction."""
    design = draw_design(seed)
    study = Study(design.frame, design.sample.observations, Auto(), Auto(), seed).grouped()
    seen, folds = study.observations, study.folds(5)
    models, parts = zip(*(fit_without(study, folds[0], (fold,), 0) for fold in range(5)), strict=True)
    plain = assemble(folds, lambda _, fold: parts[fold], seen)

    with patch(f"{ERRORS}.jackknife", return_value=jackknife(study, models)):
        samples = {UNCHECKED: Sample(seen, finish_predictions(study, models, plain, folds))}
        for name, (target, without) in CORRECTIONS.items():
            with patch(f"{ERRORS}.{target}", without):
                samples[name] = Sample(seen, finish_predictions(study, models, plain, folds))
    found, warnings = review(study, samples[UNCHECKED])
    by_arm = {1: found.overall.residual_confounding}
    for name in CORRECTIONS:
        samples[name] = samples[name].with_error(with_found_bias(study, samples[name], by_arm))
    samples |= {
        EVERYTHING: samples[UNCHECKED].with_error(found.error),
        UNCORRECTED: samples[UNCHECKED].with_error(None),
    }
    return {name: measure(design, seed, sample, {each.code for each in warnings}) for name, sample in samples.items()}


def print_corrections(designs: list[dict[str, Run]]) -> None:
    print_header("without", "coverage", "under 1,700 rows", "on rare_codes", "error", "width")
    for name in (EVERYTHING, *CORRECTIONS, UNCHECKED, UNCORRECTED):
        runs = [design[name] for design in designs]
        errors, widths = np.abs([run.errors for run in runs]), np.array([run.half_widths for run in runs])
        covered = (errors <= widths)[:, 0]
        subsets = [covered[[group in run.groups for run in runs]].mean() for group in (SMALL, "rare_codes")]
        fitted, ideal = np.nanmedian(errors / widths[:, 1:], axis=(0, 2))
        print_row([name, covered.mean(), *subsets, fitted / ideal, np.nanmedian(widths[:, 0] / widths[:, 1])])


def correction(arguments: Namespace) -> None:
    print_corrections(repeat(correction_run, arguments, DESIGNS))


if __name__ == "__main__":
    run_studies(__doc__, finders, correction)
