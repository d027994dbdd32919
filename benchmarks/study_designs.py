"""Weights, clusters and missing outcomes against a known truth, each declared and each ignored."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from benchmarks.harness import print_header, print_row, repeat, study_arguments
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import Incremental
from oddshift.estimation.sample import Observations, Sample
from oddshift.nuisance.crossfit import Study, cross_fit
from oddshift.nuisance.settings import Auto

DELTA = 3.0
Data = tuple[Frame, Observations]


def _propensity(x: Floats, z: Floats) -> Floats:
    return expit(0.6 * x - 0.5 * z)


def _study(x: Floats, z: Floats, errors: Floats, random: np.random.Generator) -> Data:
    treated = (random.random(len(x)) < _propensity(x, z)) * 1.0
    return {"x": x, "z": z}, Observations(treated, x + z + treated * (1 + x) + errors)


def true_value(delta: float = DELTA) -> float:
    """By Gauss–Hermite quadrature over the two standard normal covariates."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    x, z = np.meshgrid(nodes, nodes)
    values = x + z + shifted_probability(delta, _propensity(x, z)) * (1 + x)
    return float(weights @ values @ weights / weights.sum() ** 2)


def weights(random: np.random.Generator) -> tuple[Data, Data]:
    """A survey of about 1,000 that samples people with a high x more often."""
    frame, seen = _study(*random.standard_normal((3, 2000)), random)
    chance = 0.15 + 0.7 * expit(2 * frame["x"])
    kept = random.random(2000) < chance
    return (take(frame, kept), replace(seen, weights=1 / chance)[kept]), (take(frame, kept), seen[kept])


def clusters(random: np.random.Generator) -> tuple[Data, Data]:
    """100 clusters of 10 rows, which share half the variance of their covariates and errors."""
    members = np.repeat(np.arange(100), 10)
    shared = (random.standard_normal((3, 100))[:, members] + random.standard_normal((3, 1000))) / np.sqrt(2)
    frame, seen = _study(*shared, random)
    return (frame, replace(seen, clusters=members)), (frame, seen)


def missing(random: np.random.Generator) -> tuple[Data, Data]:
    """1,000 rows, of which the treated and those with a high x lose their outcome more often."""
    frame, seen = _study(*random.standard_normal((3, 1000)), random)
    kept = random.random(1000) < expit(1.8 - 0.8 * frame["x"] - seen.treated)
    return (frame, replace(seen, outcome=np.where(kept, seen.outcome, np.nan))), (take(frame, kept), seen[kept])


DESIGNS = {design.__name__: design for design in (weights, clusters, missing)}


def run(design: str, seed: int) -> list[tuple[float, ...]]:
    results = []
    for frame, seen in DESIGNS[design](np.random.default_rng(seed)):
        sample = Sample(seen, cross_fit(Study(frame, seen, Auto(), Auto(), seed))[1])
        (found,) = evaluate(sample, {}, [Incremental(DELTA)]).results
        results.append(tuple(end for e in (found.value, found.difference) for end in (e.estimate, e.lower, e.upper)))
    return results


def main() -> None:
    arguments = study_arguments(__doc__, 300, list(DESIGNS))
    truths = {"value": true_value(), "difference": true_value() - true_value(1)}
    print_header("design", "of", "declared: bias", "coverage", "ignored: bias", "coverage")
    for design in arguments.names:
        runs = np.array(repeat(partial(run, design), arguments))
        for (name, truth), ends in zip(truths.items(), np.split(runs, 2, axis=2), strict=True):
            cells = [design, name]
            for estimate, lower, upper in ends.transpose(1, 2, 0):
                bias = f"{estimate.mean() - truth:+.3f} ± {estimate.std() / np.sqrt(len(estimate)):.3f}"
                cells += [bias, float(((lower <= truth) & (truth <= upper)).mean())]
            print_row(cells)


if __name__ == "__main__":
    main()
