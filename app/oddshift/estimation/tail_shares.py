"""One-step estimates of P(Y(d) ≤ threshold), for many policies and thresholds in one pass over the rows.

With cₐ each arm's chance of the event E, the score is ξ = c₀ + Σ sₐ(cₐ − c₀) + g(E − c_A). Only the shares' scores s
and the weight g depend on the policy, and only the rest on the threshold, so with two arms the sums of ξ and ξ² over
the rows are matrix products.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.estimation.influence import Shift
from oddshift.estimation.moments import SEPARATE, Moments, ScoreAccumulator
from oddshift.estimation.sample import Observations, Sample
from oddshift.estimation.thresholds import ArmChances
from oddshift.estimation.two_arms import sums_as_products

# Gives the stacked shifts of some of the policies at some of the rows, with the sample at those rows.
Shifts = Callable[[slice, Selection], tuple[Shift, Sample]]

_CHUNK_CELLS = 2**17


@dataclass(frozen=True)
class _Chunk:
    """`weight` has shape (policies, rows), and `control` and `residual` (rows, thresholds). The others add the arms."""

    seen: Observations
    shares: Floats
    weight: Floats
    control: Floats
    effects: Floats
    residual: Floats


def _chunks(shifts: Shifts, sample: Sample, thresholds: Floats, order: Ints | None, size: int) -> Iterator[_Chunk]:
    arms = [ArmChances(sample, arm, thresholds) for arm in range(sample.observations.arms)]
    for start in range(0, len(sample), size):
        rows = slice(start, start + size) if order is None else order[start : start + size]
        shift, part = shifts(slice(None), rows)
        seen, chances = part.observations, np.array([arm.at(rows) for arm in arms])
        residual: Floats = (seen.outcome[:, None] <= thresholds) - chances[seen.taken, np.arange(len(seen))]
        weight = shift.weight if part.nuisances.observed is None else shift.weight * part.presence
        yield _Chunk(
            seen, over_repeats(shift.shares), over_repeats(weight), chances[0], chances[1:] - chances[0], residual
        )


def _by_products(chunks: Iterator[_Chunk], columns: Ints) -> Moments:
    """For two arms and rows that are each one independent person."""
    sums = sums_by_mass = squares = np.zeros(())
    mass = mass_squares = 0.0
    for chunk in chunks:
        share, weight, weights = chunk.shares[:, 0], chunk.weight, chunk.seen.weights
        masses = np.ones(len(chunk.seen)) if weights is None else weights
        control, effect, residual = (
            part * masses[:, None] for part in (chunk.control, chunk.effects[0], chunk.residual)
        )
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


def _by_scores(chunks: Iterator[_Chunk], columns: Ints) -> Moments:
    """For any study, by writing out each policy's scores."""
    accumulators = [ScoreAccumulator(columns.shape[1], [SEPARATE]) for _ in columns]
    for chunk in chunks:
        control, residual, effects = (
            chunk.control.T.copy(),
            chunk.residual.T.copy(),
            chunk.effects.transpose(2, 0, 1).copy(),
        )
        for accumulator, own, shares, weight in zip(accumulators, columns, chunk.shares, chunk.weight, strict=True):
            accumulator.add(
                control[own] + np.einsum("an,tan->tn", shares, effects[own]) + weight * residual[own], chunk.seen
            )
    found = [accumulator.finish() for accumulator in accumulators]
    return Moments(np.array([m.mean for m in found]), np.array([m.covariance for m in found]), found[0].df)


def tail_shares(shifts: Shifts, sample: Sample, thresholds: Floats, columns: Ints) -> Moments:
    """Means and their variances, shaped like `columns`, whose rows say which thresholds each policy wants."""
    seen = sample.observations
    if sums_as_products(seen):
        size = max(512, _CHUNK_CELLS // (len(columns) + len(thresholds)))
        return _by_products(_chunks(shifts, sample, thresholds, None, size), columns)
    order = None if seen.clusters is None else np.argsort(seen.clusters, kind="stable")
    size = max(64, 4096 // sample.repeats // (seen.arms - 1))
    return _by_scores(_chunks(shifts, sample, thresholds, order, size), columns)
