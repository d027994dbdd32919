"""A rule decides the treatment, but for a few people who are explored: a difference must cover, or have no interval."""

from functools import partial

import numpy as np

from benchmarks.designs import Population
from benchmarks.fitting import fit_and_check
from benchmarks.harness import print_header, print_row, repeat, study_arguments
from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.policies import Incremental
from oddshift.nuisance.crossfit import Study
from oddshift.nuisance.settings import Auto

POLICIES = [Incremental(delta) for delta in (0.1, 0.5, 2, 10)]
SHARES, SIZES = (0.01, 0.02, 0.035, 0.05), (300, 600, 1000)


def explored(share: float, rows: int, random: np.random.Generator, on_a_score: bool) -> Population:
    """The rule is a cut-off on one covariate or on the sum of two, and treatment adds 2."""
    x = random.standard_normal((3, rows))
    is_above = (x[0] + x[1] if on_a_score else x[0]) > 0
    frame = {f"x{index}": column for index, column in enumerate(x)}
    return Population(frame, np.where(is_above, 1 - share, share), x[0] + 0.5 * x[2], np.full(rows, 2.0), 1)


def true_difference(share: float, delta: float) -> float:
    chances = np.array([share, 1 - share])
    return float(2 * (delta * chances / (delta * chances + 1 - chances) - chances).mean())


def run(share: float, rows: int, seed: int) -> Floats:
    """For each δ, whether the interval covers, or NaN where there is none."""
    random = np.random.default_rng(seed)
    population = explored(share, rows, random, on_a_score=seed % 2 == 1)
    sample, _ = fit_and_check(Study(population.frame, population.observe(random).observations, Auto(), Auto(), seed))
    results = evaluate(sample, {}, POLICIES, simultaneous=False).results
    lower, upper = np.array([(r.difference.lower, r.difference.upper) for r in results], dtype=float).T
    truths = np.array([true_difference(share, policy.delta) for policy in POLICIES])
    return np.where(np.isnan(lower), np.nan, (lower <= truths) & (truths <= upper))


def _listed(shares: Floats) -> str:
    return ", ".join(f"{share:.2f}" for share in shares)


def main() -> None:
    arguments = study_arguments(__doc__, 100, [])
    print_header("explored", "rows", "with an interval", "covers or has none, by δ", "covers, of those with one")
    for share in SHARES:
        for rows in SIZES:
            found = np.array(repeat(partial(run, share, rows), arguments))
            given = found[~np.isnan(found[:, 0])]
            of_given = _listed(given.mean(axis=0)) if len(given) else ""
            print_row([share, rows, len(given), _listed((found != 0).mean(axis=0)), of_given])


if __name__ == "__main__":
    main()
