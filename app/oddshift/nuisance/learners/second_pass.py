"""Refits the outcome with little shrinkage along whatever predicts the treatment.

A difference's bias is about the mean of (π̂ − π)(μ̂ − μ). Where the propensity errs, an outcome model that is noisy but
unbiased leaves no such product, and its noise shows in the standard error by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.finders.curves import stairs
from oddshift.nuisance.learners.terms import Term, width

_LIGHTER = 10
_USED = 0.05
# The share of the rows that may be spent on lines which neither model has found a use for.
_SPARE = 0.1
_LINE_SHRINKAGE = 0.02
_ROUGH_AXES, _ROUGH_ROWS = 6, 8
_ROUGH_CELLS = 40_000
# How many columns the arms after the first may add.
_FURTHER_COLUMNS = 400


@dataclass(frozen=True)
class Guide:
    """What a propensity model has used. A penalty is in rows, so that it carries over to another model."""

    penalties: dict[Term, float]
    rough_axes: list[int]


def _rough_axes(model: Trainer) -> list[int]:
    smooth = ("line", "slope", "levels", "wave", "phases")
    used = [term for term, freedom in model.freedom.items() if freedom > 0.5 and term in model.design.spans]
    return list(model.importance([term for term in used if any(part.basis not in smooth for part in term.parts)]))


def guide_from(propensity: Trainer) -> Guide:
    information = float(propensity.last.curvature.mean())
    used = (term for term, freedom in propensity.freedom.items() if freedom > _USED)
    return Guide({term: propensity.penalties[term] / information for term in used}, _rough_axes(propensity))


def _merged(outcome: Trainer, guides: Sequence[Guide]) -> dict[Term, float]:
    penalties, room = dict(guides[0].penalties), _FURTHER_COLUMNS
    for term, penalty in sorted((pair for guide in guides[1:] for pair in guide.penalties.items()), key=lambda p: p[1]):
        cost = 0 if term in penalties or term in outcome.penalties else width(term, outcome.rows.encoder)
        if cost <= room:
            penalties[term], room = min(penalties.get(term, np.inf), penalty), room - cost
    return penalties


def _unproven(outcome: Trainer, guides: Sequence[Guide]) -> dict[Term, float]:
    """Light penalties for what may confound below the reach of any test: every line, and detail in found shapes."""
    rows, information = outcome.rows, outcome.last.curvature.mean()
    numbers, penalties = rows.encoder.numbers, {}
    lines = [term for term in outcome.design.terms if term.kind in ("line", "missing") and term.arm == "both"]
    inflation = dict(zip(outcome.design.terms, outcome.dependence.of_terms(outcome.design), strict=True))
    if sum(inflation[term] for term in lines) < _SPARE * len(rows):
        penalties = dict.fromkeys(lines, _LINE_SHRINKAGE * information * len(rows))
    rough = [*_rough_axes(outcome), *(axis for guide in guides for axis in guide.rough_axes)]
    rough = [axis for axis in dict.fromkeys(rough) if axis < len(numbers) and numbers[axis].distinct > 3]
    for axis in rough[: min(_ROUGH_AXES, _ROUGH_CELLS // len(rows))]:
        # With a number that describes clusters, fine detail would only learn which cluster is which.
        if inflation.get(Term("line", axis), 1) < 2:
            penalties[stairs(rows.encoder, axis)] = _ROUGH_ROWS * information
    return penalties


def undersmooth(outcome: Trainer, guides: Sequence[Guide], unshrunk: Sequence[Term] = ()) -> None:
    information = float(outcome.last.curvature.mean())
    penalties = {term: penalty for term, penalty in outcome.penalties.items() if outcome.freedom[term] > _USED}
    for term, in_rows in _merged(outcome, guides).items():
        penalties[term] = min(penalties.get(term, np.inf), information * in_rows) / _LIGHTER / (3 if term.shape else 1)
        if (contrast := replace(term, arm="contrast")) in penalties:
            penalties[contrast] /= 3
    light = _unproven(outcome, guides) | dict.fromkeys(unshrunk, information)
    penalties |= {term: min(penalties.get(term, np.inf), penalty) for term, penalty in light.items()}
    outcome.fit_with_penalties(penalties)
