"""Coverage of `value` and `difference` at n = 1,000. Name a design, or DESIGN:xgboost for XGBoost's defaults."""

from functools import partial

import numpy as np

from benchmarks.designs import DESIGNS
from benchmarks.harness import print_header, print_row, repeat, study_arguments
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental
from oddshift.estimation.sample import Sample
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto, Boosting

ROWS = 1000
DELTAS = (0.1, 0.5, 2, 5, 20)
POLICIES = [Incremental(delta) for delta in DELTAS]
LEARNERS = {
    "auto": Auto(),
    "xgboost": Boosting(n_estimators=100, max_depth=6, learning_rate=0.3, min_child_weight=1, early_stopping=False),
}
NAMES = ("fair", "overlap", "gaps", "skewed", "rare", "wide", "interactions", "heavy")
REPETITIONS = {f"{name}:xgboost": 100 for name in NAMES}


def _truths(design: str) -> np.ndarray:
    """Each policy's value, and its difference from current practice."""
    populations = (DESIGNS[design](250_000, np.random.default_rng([2**40, part])) for part in range(16))
    return np.mean([[list(map(p.value, POLICIES)), list(map(p.gain, POLICIES))] for p in populations], axis=0)


def true_values(design: str) -> np.ndarray:
    return _truths(design)[0]


def run(design: str, learner: str, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    population = DESIGNS[design](ROWS, random)
    oracle = population.observe(random)
    study = Study(population.frame, oracle.observations, LEARNERS[learner], LEARNERS[learner], seed)
    fitted = evaluate(Sample(oracle.observations, cross_fit(study)[1]), {}, POLICIES).results
    ideal = evaluate(oracle, {}, POLICIES, simultaneous=False).results
    return np.array(
        [
            [
                *(r.value.estimate, r.value.lower, r.value.upper, r.band.lower, r.band.upper, best.value.estimate),
                *(r.difference.estimate, r.difference.lower, r.difference.upper, best.difference.estimate),
            ]
            for r, best in zip(fitted, ideal, strict=True)
        ]
    ).T


def _judged(truth: np.ndarray, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray, ideal: np.ndarray) -> list:
    coverage = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    ratio = np.sqrt(((estimate - truth) ** 2).mean(axis=0) / ((ideal - truth) ** 2).mean(axis=0))
    return [", ".join(f"{share:.3f}" for share in coverage), f"{ratio.max():.2f}"]


def main() -> None:
    arguments = study_arguments(__doc__, None, [*NAMES, *(f"{name}:xgboost" for name in NAMES)])
    at = "at δ = " + ", ".join(map(str, DELTAS))
    print_header("design", "learner", "runs", f"difference {at}", "worst error ratio", "value", "error ratio", "band")
    for name in arguments.names:
        design, _, learner = name.partition(":")
        value, difference = _truths(design)
        runs = np.array(repeat(partial(run, design, learner or "auto"), arguments, REPETITIONS.get(name, 300)))
        estimate, lower, upper, band_lower, band_upper, ideal, *of_difference = runs.transpose(1, 0, 2)
        band = float(((band_lower <= value) & (value <= band_upper)).all(axis=1).mean())
        cells = [*_judged(difference, *of_difference), *_judged(value, estimate, lower, upper, ideal), band]
        print_row([design, learner or "auto", len(runs), *cells])


if __name__ == "__main__":
    main()
