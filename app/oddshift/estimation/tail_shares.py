"""One-step estimates of P(Y(d) ≤ threshold), for many policies and thresholds in one pass over the rows.

With c₀ and c₁ each arm's chance of the event E, the score is ξ = c₀ + s(c₁ − c₀) + g(E − c_A). Only the treated share's
score s and the weight g depend on the policy, and only the rest on the threshold, so sums of ξ and ξ² over the rows are
matrix products.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.estimation.events import ArmChances
from oddshift.estimation.inference import Moments, ScoreAccumulator
from oddshift.estimation.influence import Shift
from oddshift.estimation.sample import Observations, Sample, over_repeats

# Gives the stacked shifts of some of the policies at some of the rows, with the sample at those rows.
Shifts = Callable[[slice, Selection], tuple[Shift, Sample]]

_CHUNK_CELLS = 2**17


@dataclass(frozen=True)
class _Chunk:
    """`share` and `weight` have shape (policies, rows), and the three after them (rows, thresholds)."""

    seen: Observations
    share: Floats
    weight: Floats
    control: Floats
    effect: Floats
    residual: Floats


def _chunks(shifts: Shifts, sample: Sample, thresholds: Floats, order: Ints | None, size: int) -> Iterator[_Chunk]:
    arms = [ArmChances(sample, arm, thresholds) for arm in (0, 1)]
    for start in range(0, len(sample), size):
        rows = slice(start, start + size) if order is None else order[start : start + size]
        shift, part = shifts(slice(None), rows)
        seen, (control, treated) = part.observations, (arm.at(rows) for arm in arms)
        residual: Floats = (seen.outcome[:, None] <= thresholds) - np.where(
            seen.treated[:, None] == 1, treated, control
        )
        weight = shift.weight if part.nuisances.observed is None else shift.weight * part.presence
        yield _Chunk(seen, over_repeats(shift.share), over_repeats(weight), control, treated - control, residual)


def _independent_moments(chunks: Iterator[_Chunk], columns: Ints) -> Moments:
    sums = sums_by_mass = squares = np.zeros(())
    mass = mass_squares = 0.0
    for chunk in chunks:
        share, weight, weights = chunk.share, chunk.weight, chunk.seen.weights
        masses = np.ones(len(chunk.seen)) if weights is None else weights
        control, effect, residual = (part * masses[:, None] for part in (chunk.control, chunk.effect, chunk.residual))
        total = control.sum(axis=0) + share @ effect + weight @ residual
        by_mass = (
            total if weights is None else masses @ control + (share * masses) @ effect + (weight * masses) @ residual
        )
        mixed = share @ (control * effect) + weight @ (control * residual) + (share * weight) @ (effect * residual)
        squares = squares + (control**2).sum(axis=0) + share**2 @ effect**2 + weight**2 @ residual**2 + 2 * mixed
        sums, sums_by_mass = sums + total, sums_by_mass + by_mass
        mass, mass_squares = mass + float(masses.sum()), mass_squares + float(masses @ masses)
    mean = sums / mass
    variance = (squares - 2 * mean * sums_by_mass + mean**2 * mass_squares) / mass**2
    return Moments(np.take_along_axis(mean, columns, 1), np.take_along_axis(variance, columns, 1), np.inf)


def _clustered_moments(chunks: Iterator[_Chunk], columns: Ints) -> Moments:
    """A cluster's scores are summed before they are squared, so each policy's must be written out."""
    accumulators = [ScoreAccumulator(columns.shape[1], joint=False) for _ in columns]
    for chunk in chunks:
        control, effect, residual = (part.T.copy() for part in (chunk.control, chunk.effect, chunk.residual))
        for accumulator, own, share, weight in zip(accumulators, columns, chunk.share, chunk.weight, strict=True):
            scores = control[own] + share * effect[own] + weight * residual[own]
            accumulator.add(scores, chunk.seen.weights, chunk.seen.clusters)
    found = [accumulator.finish() for accumulator in accumulators]
    return Moments(np.array([m.mean for m in found]), np.array([m.covariance for m in found]), found[0].df)


def tail_shares(shifts: Shifts, sample: Sample, thresholds: Floats, columns: Ints) -> Moments:
    """Means and their variances, shaped like `columns`, whose rows say which thresholds each policy wants."""
    if (clusters := sample.observations.clusters) is not None:
        order, size = np.argsort(clusters, kind="stable"), 4096 // len(sample.nuisances.propensity)
        return _clustered_moments(_chunks(shifts, sample, thresholds, order, size), columns)
    size = max(512, _CHUNK_CELLS // (len(columns) + len(thresholds)))
    return _independent_moments(_chunks(shifts, sample, thresholds, None, size), columns)
