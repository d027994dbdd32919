"""The best linear projection of the effect on the modifiers, in their own units.

It solves Σ x(s − w·x'β) = 0. Its errors are the sandwich's, by cluster, with each unit's part enlarged for its leverage
as a jackknife's would be. Without clusters that is HC3.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.effects.scores import EffectScores
from oddshift.estimation.columns import MISSING_LEVEL, Categories, Floats, Frame, Ints, is_missing, take
from oddshift.estimation.inference import Estimate, interval

INTERCEPT = "intercept"
# Budget: the terms in all, the levels of one category, and the cells in memory at a time.
MOST_TERMS, MOST_LEVELS, _BLOCK_CELLS = 200, 30, 4_000_000
# Guard: a term with less than this share of its variance to itself is a sum of earlier ones.
_COLLINEAR = 1e-8
# Budget: the terms of the series 1 + h + h² + …, which cannot divide by zero as 1 / (1 − h) can.
_LEVERAGE_STEPS = 4


@dataclass(frozen=True)
class ModifierTerm:
    """A number, or else 1 for one level of a column. `others` are the further levels that it stands for."""

    column: str
    level: str | None = None
    others: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column}={self.level}"

    def values(self, frame: Frame) -> Floats:
        """NaN where a number is blank."""
        column = frame[self.column]
        if self.level == MISSING_LEVEL:
            return is_missing(column) * 1.0
        if isinstance(column, Categories):
            return (column.recode(self.others or [str(self.level)]) >= 0) * 1.0
        return column


@dataclass(frozen=True)
class Coefficient:
    """`term` is None for the intercept."""

    term: ModifierTerm | None
    estimate: Estimate


@dataclass(frozen=True)
class Projection:
    """`references` has each category's level that the others are compared with."""

    coefficients: list[Coefficient]
    references: dict[str, str]
    left_out: list[ModifierTerm]


def level_terms(name: str, column: Categories, population: Floats) -> list[ModifierTerm]:
    """The commonest level comes first. Those beyond the limit share one term."""
    shares = np.bincount(column.codes + 1, population, len(column.levels) + 1)[1:]
    # Rounded, so that the order of the rows does not choose among levels that are equally common.
    levels = [column.levels[code] for code in np.argsort(-shares.round(9), kind="stable") if shares[code] > 0]
    terms = [ModifierTerm(name, level) for level in levels[:MOST_LEVELS]]
    return terms + [ModifierTerm(name, "(other)", tuple(levels[MOST_LEVELS:]))] * (len(levels) > MOST_LEVELS)


def terms_of(name: str, modifiers: Frame, population: Floats) -> list[ModifierTerm]:
    """All that describe one column: its number or its levels, and its blanks."""
    column = modifiers[name]
    terms = level_terms(name, column, population) if isinstance(column, Categories) else [ModifierTerm(name)]
    return terms + [ModifierTerm(name, MISSING_LEVEL)] * bool(is_missing(column).any())


def present_mean(values: Floats, weights: Floats) -> float | None:
    present = ~np.isnan(values)
    total = weights[present].sum()
    return float(values[present] @ weights[present] / total) if total > 0 else None


class _Design:
    """The terms, centred and scaled so that the sums are well conditioned. A blank number sits at its mean."""

    def __init__(self, terms: Sequence[ModifierTerm], modifiers: Frame, scores: EffectScores) -> None:
        self._terms, self._modifiers, self._clusters = terms, modifiers, scores.seen.clusters
        self._count, weights = len(scores), scores.seen.shares * scores.weight
        self.centres, self.scales = np.zeros(len(terms)), np.ones(len(terms))
        for index, term in enumerate(terms):
            values = term.values(modifiers)
            self.centres[index] = centre = present_mean(values, weights) or 0.0
            spread = np.sqrt(present_mean((values - centre) ** 2, weights) or 0.0)
            # What is left of a constant is rounding, and must not be scaled up.
            self.scales[index] = spread if spread > 1e-12 * abs(centre) else np.inf

    def _row_blocks(self) -> list[Ints]:
        """No cluster is in two of them."""
        starts = np.arange(0, self._count, _BLOCK_CELLS // (len(self._terms) + 1))[1:]
        if self._clusters is None:
            return np.split(np.arange(self._count), starts)
        order = np.argsort(self._clusters, kind="stable")
        ordered = self._clusters[order]
        return [rows for rows in np.split(order, np.searchsorted(ordered, ordered[starts])) if len(rows)]

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """Some rows, and their values of shape (1 + terms, rows), the intercept first."""
        for rows in self._row_blocks():
            frame, block = take(self._modifiers, rows), np.ones((1 + len(self._terms), len(rows)))
            for index, term in enumerate(self._terms):
                block[index + 1] = np.nan_to_num((term.values(frame) - self.centres[index]) / self.scales[index])
            yield rows, block

    def to_own_units(self) -> Floats:
        """The matrix that takes coefficients of the scaled terms to those of the columns themselves."""
        matrix = np.diag(np.append(1, 1 / self.scales))
        matrix[0, 1:] = -self.centres / self.scales
        return matrix


def _independent(gram: Floats) -> list[int]:
    """The columns that are not sums of earlier ones, by Gaussian elimination."""
    left, kept = gram / gram[0, 0], []
    for index in range(len(gram)):
        if left[index, index] > _COLLINEAR:
            kept.append(index)
            left = left - np.outer(left[index], left[index]) / left[index, index]
    return kept


def _scatter(block: Floats, scores: EffectScores, shares: Floats, inverse: Floats, coefficients: Floats) -> Floats:
    """The sum over these units of the outer product of how far each moves the coefficients."""
    seen = scores.seen
    residuals = shares * (scores.weighted_effect - scores.weight * (coefficients @ block))
    people = 1.0 if seen.counts is None else seen.counts
    unit = np.arange(len(seen)) if seen.clusters is None else np.unique(seen.clusters, return_inverse=True)[1]
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    enlarged = residuals
    for _ in range(_LEVERAGE_STEPS):
        moves = inverse @ np.add.reduceat(block * enlarged, starts, axis=1)
        enlarged = residuals + shares * scores.weight / people * (block * moves[:, unit]).sum(axis=0)
    return (moves if seen.counts is None else moves / people) @ moves.T


def _degrees_of_freedom(term: ModifierTerm, modifiers: Frame, scores: EffectScores, of_all: float) -> float:
    """Zero, which gives no interval, where too few people differ from the commonest value."""
    values = np.nan_to_num(term.values(modifiers), nan=np.inf)
    if term.level is None and len(np.unique(values[:1000])) > 2:
        return of_all
    side = (values == values[0]) * 1.0
    smaller = min((side, 1 - side), key=scores.least_evidence)
    return scores.degrees_of_freedom(smaller, of_all) if scores.supports_interval(smaller) else 0


def _chosen_terms(
    modifiers: Frame, population: Floats, priority: Sequence[str]
) -> tuple[list[ModifierTerm], dict[str, str], list[ModifierTerm]]:
    """The terms in the modifiers' order, each category's reference, and the terms for which there is no room."""
    by_column, references = {}, {}
    for name, column in modifiers.items():
        by_column[name] = terms = terms_of(name, modifiers, population)
        if isinstance(column, Categories) and terms:
            references[name] = str(terms.pop(0).level)
    room, crowded_out = MOST_TERMS, []
    for name in priority:
        if len(by_column[name]) > room:
            crowded_out += by_column.pop(name)
            references.pop(name, None)
        else:
            room -= len(by_column[name])
    return [term for terms in by_column.values() for term in terms], references, crowded_out


def project(scores: EffectScores, modifiers: Frame, priority: Sequence[str], level: float) -> Projection:
    """Where there are too many terms, the columns that come first in `priority` are kept."""
    terms, references, crowded_out = _chosen_terms(modifiers, scores.population, priority)
    design, shares = _Design(terms, modifiers, scores), scores.seen.shares
    gram, pull = np.zeros((len(terms) + 1, len(terms) + 1)), np.zeros(len(terms) + 1)
    for rows, block in design.blocks():
        gram += (block * (shares[rows] * scores.weight[rows])) @ block.T
        pull += block @ (shares[rows] * scores.weighted_effect[rows])
    kept = _independent(gram)
    inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
    scaled = inverse @ pull[kept]

    scatter = np.zeros_like(inverse)
    for rows, block in design.blocks():
        scatter += _scatter(block[kept], scores[rows], shares[rows], inverse, scaled)
    scatter[0, 0] += scores.doubt**2
    units = design.to_own_units()[np.ix_(kept, kept)]
    means, variances = units @ scaled, np.diag(units @ scatter @ units.T)

    df = scores.degrees_of_freedom(np.ones(len(scores)), np.inf)
    # The intercept is about those at each reference level, who may all be in one cluster.
    of_references = [ModifierTerm(*reference) for reference in references.items()]
    least_df = min([df, *(_degrees_of_freedom(term, modifiers, scores, df) for term in of_references)])
    coefficients = [Coefficient(None, interval(means[0], variances[0], least_df, level))]
    for place, index in enumerate(kept[1:], 1):
        own_df = _degrees_of_freedom(terms[index - 1], modifiers, scores, df)
        coefficients.append(Coefficient(terms[index - 1], interval(means[place], variances[place], own_df, level)))
    collinear = [term for index, term in enumerate(terms, 1) if index not in kept]
    return Projection(coefficients, references, [*collinear, *crowded_out])
