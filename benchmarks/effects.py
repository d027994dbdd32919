"""Who benefits: the level of the tests, the coverage of the intervals, and the predictions against a causal forest."""

import warnings
from argparse import Namespace
from functools import cache, partial

import numpy as np
import polars as pl

from benchmarks.effect_designs import EFFECT_KINDS, EffectDesign, fixed_design, random_design
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.service import as_parquet, timed, warm_server
from oddshift.effects.held_out import EffectProblem, hold_out
from oddshift.effects.heterogeneity import GROUPS, Heterogeneity
from oddshift.effects.model import mean_effect
from oddshift.effects.projection import project
from oddshift.effects.qini import Qini
from oddshift.effects.scores import Contrast
from oddshift.estimation.columns import Categories, Floats, Frame
from oddshift.estimation.inference import Estimate
from oddshift.estimation.sample import Sample
from oddshift.learning.holdout import Nesting
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import Study, cross_fit, fit_without, nested_nuisances
from oddshift.nuisance.settings import Auto

LEVEL = 0.95


def analysed(design: EffectDesign) -> Heterogeneity:
    """As the service does it with its defaults, in process."""
    study, seen = Study(design.frame, design.seen, Auto(), Auto()), design.seen
    (folds,), nuisances = cross_fit(study)
    sample = Sample(seen, nuisances)
    sample = sample.with_error(review(study, sample)[0].error)
    pair = cache(lambda left_out: fit_without(study, folds, left_out, 0)[1])
    nesting = Nesting(folds, nuisances, lambda outer: nested_nuisances(folds, outer, pair, seen[folds != outer]))
    problem = EffectProblem(sample, design.frame, Contrast(), nesting, seen.clusters)
    return Heterogeneity.of(problem, hold_out(problem))


def _covers(found: Estimate | None, truth: float) -> bool:
    return found is not None and found.lower is not None and found.lower <= truth <= found.upper


def _constant(has_gaps: bool, clusters: int, seed: int) -> list[bool]:
    found = analysed(
        fixed_design(2000, np.random.default_rng(seed), varies=False, has_gaps=has_gaps, clusters=clusters)
    )
    area = Qini(found.sharp, found.ranks).area(LEVEL, found.inflation)
    average = found.scores.effect_of(np.ones(len(found.scores)), LEVEL)
    return [found.p_value < 0.05, not _covers(area, 0), _covers(average, 1)]


def _levels(arguments: Namespace, *designs: tuple[bool, int]) -> None:
    print_header("overlap", "clusters", "runs", "p under 0.05", "the area's interval misses 0", "average covered")
    for has_gaps, clusters in designs:
        runs = repeat(partial(_constant, has_gaps, clusters), arguments, 300)
        print_row(["fails" if has_gaps else "poor", clusters, len(runs), *np.mean(runs, axis=0).tolist()])


def constant(arguments: Namespace) -> None:
    _levels(arguments, (False, 0), (True, 0))


def constant_in_clusters(arguments: Namespace) -> None:
    _levels(arguments, (True, 80))


def _varying(clusters: int, seed: int) -> list[float]:
    design = fixed_design(4000, np.random.default_rng(seed), varies=True, has_gaps=seed % 2 == 1, clusters=clusters)
    found, names = analysed(design), list(design.frame)
    # The true effect is a line, so it is its own projection.
    truth = {None: 1.0, "x2": 0.4}
    terms = {
        each.term and each.term.name: each.estimate
        for each in project(found.scores, design.frame, names, LEVEL).coefficients
    }
    groups = [
        _covers(found.group_effect(group, LEVEL), design.mean_effect(found.members(group))) for group in range(GROUPS)
    ]
    return [
        np.mean([_covers(estimate, truth.get(name, 0.0)) for name, estimate in terms.items()]),
        _covers(terms["x2"], truth["x2"]),
        np.mean(groups),
        np.mean([groups[0], groups[-1]]),
        max(names, key=lambda name: found.importance(name, LEVEL).estimate) == "x2",
        found.p_value < 0.05,
    ]


def _coverage(arguments: Namespace, clusters: int) -> None:
    covered = ("all terms", "the true modifier's", "all fifths", "the outer fifths")
    print_header("clusters", "runs", *covered, "the true modifier leads", "p under 0.05")
    runs = repeat(partial(_varying, clusters), arguments, 200)
    print_row([clusters, len(runs), *np.mean(runs, axis=0).tolist()])


def varying(arguments: Namespace) -> None:
    _coverage(arguments, 0)


def varying_in_clusters(arguments: Namespace) -> None:
    _coverage(arguments, 80)


def _matrix(frame: Frame) -> Floats:
    columns = (
        np.eye(len(each.levels))[each.codes] if isinstance(each, Categories) else each for each in frame.values()
    )
    return np.column_stack(list(columns))


def _by_causal_forest(design: EffectDesign, new: Frame, jobs: int) -> Floats:
    from econml.dml import CausalForestDML

    forest = CausalForestDML(discrete_treatment=True, n_jobs=jobs, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        return forest.fit(design.seen.outcome, design.seen.treated, X=_matrix(design.frame)).effect(_matrix(new))


def _error(predicted: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std())


def _errors(seed: int) -> tuple[str, float, float]:
    kind, design, new, truth = random_design(seed)
    ours = mean_effect([fold.model for fold in analysed(design).held_out.by_fold], new, len(truth))
    return kind, _error(ours, truth), _error(_by_causal_forest(design, new, 1), truth)


def accuracy(arguments: Namespace) -> None:
    """Errors are roots of mean squares on new people, over the true effects' standard deviation."""
    runs = repeat(_errors, arguments, 104)
    print_header("effect", "designs", "Oddshift", "CausalForestDML", "median ratio", "Oddshift is better")
    for name in ("all", *EFFECT_KINDS):
        ours, theirs = np.array([errors for kind, *errors in runs if name in ("all", kind)]).reshape(-1, 2).T
        print_row(
            [
                name,
                len(ours),
                *map(float, np.median([ours, theirs, ours / theirs], axis=1)),
                float(np.mean(ours < theirs)),
            ]
        )


def speed(arguments: Namespace) -> None:
    """From a stored table to the finished job, with its fit, against the forest's fit and its effects for the rows."""
    design = fixed_design(100_000, np.random.default_rng(arguments.first_seed), varies=True)
    columns = {
        name: np.array(each.levels)[each.codes] if isinstance(each, Categories) else each
        for name, each in design.frame.items()
    }
    table = pl.DataFrame(columns | {"a": design.seen.treated, "y": design.seen.outcome})
    with warm_server() as (_, api):
        dataset = api.upload(as_parquet(table))
        ours, _ = timed(lambda: api.effects(api.fit(dataset, covariates=list(columns))))
    theirs, _ = timed(_by_causal_forest, design, design.frame, -1)
    print_header("rows", "Oddshift, s", "CausalForestDML, s", "ratio")
    print_row([len(table), ours, theirs, ours / theirs])


if __name__ == "__main__":
    run_studies(__doc__, constant, constant_in_clusters, varying, varying_in_clusters, accuracy, speed)
