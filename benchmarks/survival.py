"""Time to an event: coverage of values, curves and held-out gains, the fineness of the grid, and speed."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from benchmarks.fitting import nested_problem
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.scale import PeakMemory
from benchmarks.service import CURVE, as_parquet, covariates_of, timed, warm_server
from benchmarks.survival_designs import HORIZON, MEASURES, TIMES, Cohort, draw_cohort, relapse
from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import CURRENT_PRACTICE, Incremental
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.survival.curve_summary import RiskAtTime, summarise_curves
from oddshift.estimation.survival.curves import Curves, shared_parts
from oddshift.estimation.survival.follow_up import Measure
from oddshift.estimation.survival.grid import BINS
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.survival.crossfit import SurvivalStudy, cross_fit_survival

ROWS = 2000
POLICIES = [Incremental(delta) for delta in (0.2, 0.5, 2, 3)]
COLUMNS = ("value", "difference", "band", "difference_band", "curve's value", "curve's difference", "curve's band")


@cache
def relapse_population() -> Cohort:
    return relapse(1_000_000, np.random.default_rng(2**31))


def evaluated(followed: SurvivalStudy) -> tuple[Evaluation, list[list[RiskAtTime]]]:
    """As the service would fit and evaluate it. The curves leave out the baseline's."""
    study, sample, hazards = cross_fit_survival(followed)
    sample = sample.with_error(review(study, sample)[0].error)
    found, shared = evaluate(sample, {}, POLICIES), shared_parts(followed.follow_up, followed.outcome, TIMES)
    moments = Curves([CURRENT_PRACTICE, *POLICIES], shared, 0.01).moments(
        sample, {}, partial(hazards.risks, TIMES), "one_step"
    )
    return found, summarise_curves(moments, shared, found, sample, 0.95)[1:]


@dataclass(frozen=True)
class Run:
    """`covered` follows `COLUMNS`. The rest are of the difference at the last δ."""

    covered: Floats
    error: float
    std_error: float


def _holds(limits: Sequence, truths: Sequence[float] | Floats) -> np.ndarray:
    """A limit that is withheld counts as a miss."""
    pairs = zip(limits, truths, strict=True)
    return np.array(
        [each and each.lower is not None and each.lower <= truth <= each.upper for each, truth in pairs], bool
    )


def _run(followed: SurvivalStudy, population: Cohort) -> Run:
    found, curves = evaluated(followed)
    truth, results = population.truth(followed.outcome.measure), found.results
    values, gains = [truth.value(policy) for policy in POLICIES], [truth.gain(policy) for policy in POLICIES]
    risks, current = [population.true_risks(policy.delta) for policy in POLICIES], population.true_risks(1)

    def of_curves(field: str, less: Floats | float = 0.0) -> np.ndarray:
        pairs = zip(curves, risks, strict=True)
        return np.array([_holds([getattr(point, field) for point in curve], own - less) for curve, own in pairs])

    covered = [
        _holds([result.value for result in results], values).mean(),
        _holds([result.difference for result in results], gains).mean(),
        _holds([result.band for result in results], values).all(),
        _holds([result.difference_band for result in results], gains).all(),
        of_curves("value").mean(),
        of_curves("difference", current).mean(),
        of_curves("band").all(axis=1).mean(),
    ]
    last = results[-1].difference
    return Run(np.array(covered), last.estimate - gains[-1], last.std_error or np.nan)


def _relapse_study(measure: Measure, seed: int, rows: int = ROWS) -> SurvivalStudy:
    random = np.random.default_rng(seed)
    return relapse(rows, random).study(rows, measure, random, seed)


def relapse_run(measure: Measure, seed: int) -> Run:
    return _run(_relapse_study(measure, seed), relapse_population())


def grammar_run(seed: int) -> tuple[tuple[str, ...], Run]:
    cohort, rows, measure, random = draw_cohort(seed)
    size = "n under 1,700" if rows < 1700 else "n under 5,800" if rows < 5800 else "n up to 20,000"
    groups = "all", measure, size, "tied times" if cohort.is_coarse else "exact times"
    return groups, _run(cohort.study(rows, measure, random, seed), cohort)


def fixed(arguments: Namespace) -> None:
    print_header("relapse", *COLUMNS, "bias at δ = 3", "sd", "mean se")
    for measure in MEASURES[:2]:
        runs = repeat(partial(relapse_run, measure), arguments, 300)
        errors, spread = [run.error for run in runs], np.mean([run.std_error for run in runs])
        figures = (f"{figure:.4f}" for figure in (np.mean(errors), np.std(errors), spread))
        print_row([measure, *np.mean([run.covered for run in runs], axis=0), *figures])


def grammar(arguments: Namespace) -> None:
    runs = repeat(grammar_run, arguments, 200)
    print_header("designs", "count", *COLUMNS)
    for group in sorted({group for groups, _ in runs for group in groups}):
        covered = [run.covered for groups, run in runs if group in groups]
        print_row([group, len(covered), *np.mean(covered, axis=0)])


def holdout_run(seed: int) -> tuple[float, ...]:
    study, _, _ = cross_fit_survival(_relapse_study("risk", seed))
    problem, nesting = nested_problem(study)
    result = learn(replace(problem, higher_is_better=False), LinearClass(), lambda: nesting, seed=seed)[0]
    truth, gain = relapse_population().truth("risk"), result.held_out.performance.difference
    procedure = np.mean([truth.gain(policy) for policy in result.held_out.fold_policies])
    return gain.lower, gain.upper, gain.estimate, gain.std_error, procedure, truth.gain(result.policy)


def holdout(arguments: Namespace) -> None:
    print_header("covers the folds' policies", "covers the returned policy", "bias", "sd", "mean se", "true gain")
    lower, upper, estimate, error, *truths = np.array(repeat(holdout_run, arguments, 100)).T
    covered = [float(((lower <= truth) & (truth <= upper)).mean()) for truth in truths]
    errors = estimate - truths[0]
    print_row(
        [*covered, *(f"{figure:.4f}" for figure in (errors.mean(), errors.std(), error.mean(), truths[1].mean()))]
    )


def grid_run(measure: Measure, seed: int) -> list[float]:
    followed = _relapse_study(measure, seed, 50_000)
    usual, finer = (evaluated(replace(followed, bins=bins))[0].results[-1] for bins in (BINS, 4 * BINS))
    pairs = (usual.value, finer.value), (usual.difference, finer.difference)
    return [(own.estimate - other.estimate) / own.std_error for own, other in pairs]


def grid(arguments: Namespace) -> None:
    print_header("50,000 rows; in standard errors", "value's mean move", "its sd", "difference's mean move", "its sd")
    for measure in MEASURES[:2]:
        moves = np.array(repeat(partial(grid_run, measure), arguments, 10))
        print_row([measure, *np.array([moves.mean(axis=0), moves.std(axis=0)]).T.ravel()])


def _timed_and_weighed(rows: int, turns: int) -> tuple[Floats, float]:
    """The median seconds of a fit and a curve, with survival and with a yes/no outcome; and the former's peak GB."""
    random = np.random.default_rng(0)
    table = relapse(rows, random, columns=15).table(random)
    study = {"covariates": covariates_of(table), "outcome_level": 1}
    asked = {"time": "time", "horizon": HORIZON, "competing": [2]}
    with warm_server() as (server, api):
        dataset, seconds, peaks = api.upload(as_parquet(table)), [], []

        def analyse(**fields: object) -> float:
            return timed(lambda: api.evaluate(api.fit(dataset, **study, **fields), deltas=CURVE))[0]

        for _ in range(turns):
            with PeakMemory(server) as peak:
                own = analyse(survival=asked)
            seconds.append((own, analyse()))
            peaks.append(peak.gigabytes)
    return np.median(seconds, axis=0), max(peaks)


def speed(arguments: Namespace) -> None:
    print_header("rows × 15", "survival, s", "ordinary, s", "ratio", "peak GB")
    for rows, turns in ((100_000, 5), (1_000_000, 1)):
        (own, ordinary), gigabytes = _timed_and_weighed(rows, arguments.repetitions or turns)
        print_row([f"{rows:,}", own, ordinary, own / ordinary, gigabytes])


if __name__ == "__main__":
    run_studies(__doc__, fixed, grammar, holdout, grid, speed)
