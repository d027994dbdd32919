"""Refits the outcome with little shrinkage along whatever predicts the treatment.

A difference's bias is about the mean of (π̂ − π)(μ̂ − μ). Where the propensity errs, an outcome model that is noisy but
unbiased leaves no such product, and its noise shows in the standard error by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.nuisance.learners.additive import SPENT, Trainer
from oddshift.nuisance.learners.finders.curves import CURVED_VALUES, stairs
from oddshift.nuisance.learners.terms import Term, width

# Tuned: how many times lighter the penalty of a term that predicts the treatment becomes; and how many times lighter
# again for a shape that was found. Its effect by arm is lightened by the latter alone.
_LIGHTER, _LIGHTER_AGAIN = 10, 3
# Tuned: the share of the rows that may be spent on lines which neither model has found a use for, and their penalty
# for each row.
_SPARE, _LINE_SHRINKAGE = 0.1, 0.02
# Tuned: the penalty, in rows, on fine detail in the columns that bend.
_ROUGH_ROWS = 8
# Budget: the most columns that get such detail, and the most that they may be times the rows.
_ROUGH_AXES, _ROUGH_CELLS = 6, 40_000
# Budget: how many columns the arms after the first may add.
_FURTHER_COLUMNS = 400


@dataclass(frozen=True)
class TreatmentTerms:
    """What a propensity model has used. A penalty is in rows, so that it carries over to another model."""

    penalties: dict[Term, float]
    rough_axes: list[int]


def _rough_axes(model: Trainer) -> list[int]:
    smooth = ("line", "slope", "levels", "wave", "phases", "nearest")
    rough = [term for term in model.relied_on() if any(part.basis not in smooth for part in term.parts)]
    return list(model.importance(rough))


def treatment_terms(propensity: Trainer) -> TreatmentTerms:
    """What a fitted propensity has used."""
    information = float(propensity.last.curvature.mean())
    used = (term for term, freedom in propensity.freedom.items() if freedom > SPENT)
    return TreatmentTerms({term: propensity.penalties[term] / information for term in used}, _rough_axes(propensity))


def _merged(outcome: Trainer, of_treatment: Sequence[TreatmentTerms]) -> dict[Term, float]:
    penalties, room = dict(of_treatment[0].penalties), _FURTHER_COLUMNS
    further = [pair for used in of_treatment[1:] for pair in used.penalties.items()]
    for term, penalty in sorted(further, key=lambda pair: pair[1]):
        cost = 0 if term in penalties or term in outcome.penalties else width(term, outcome.rows.encoder)
        if cost <= room:
            penalties[term], room = min(penalties.get(term, np.inf), penalty), room - cost
    return penalties


def _unproven(outcome: Trainer, of_treatment: Sequence[TreatmentTerms]) -> dict[Term, float]:
    """Light penalties for what may confound below the reach of any test: every line, and detail in found shapes."""
    rows, information = outcome.rows, outcome.last.curvature.mean()
    numbers, penalties = rows.encoder.numbers, {}
    lines = [term for term in outcome.design.terms if term.kind in ("line", "missing") and term.arm == "both"]
    inflation = dict(zip(outcome.design.terms, outcome.dependence.of_terms(outcome.design), strict=True))
    if sum(inflation[term] for term in lines) < _SPARE * len(rows):
        penalties = dict.fromkeys(lines, _LINE_SHRINKAGE * information * len(rows))
    rough = [*_rough_axes(outcome), *(axis for used in of_treatment for axis in used.rough_axes)]
    rough = [axis for axis in dict.fromkeys(rough) if axis < len(numbers) and numbers[axis].distinct >= CURVED_VALUES]
    for axis in rough[: min(_ROUGH_AXES, _ROUGH_CELLS // len(rows))]:
        # With a number that describes clusters, fine detail would only learn which cluster is which.
        if inflation.get(Term("line", axis), 1) < 2:
            penalties[stairs(rows.encoder, axis)] = _ROUGH_ROWS * information
    return penalties


def undersmooth(outcome: Trainer, of_treatment: Sequence[TreatmentTerms], unshrunk: Sequence[Term] = ()) -> None:
    """Refits the outcome with the terms of each arm's propensity, and with those that must stay `unshrunk`."""
    information = float(outcome.last.curvature.mean())
    penalties = {term: penalty for term, penalty in outcome.penalties.items() if outcome.freedom[term] > SPENT}
    for term, in_rows in _merged(outcome, of_treatment).items():
        lighter = _LIGHTER * _LIGHTER_AGAIN if term.shape else _LIGHTER
        penalties[term] = min(penalties.get(term, np.inf), information * in_rows) / lighter
        if (contrast := replace(term, arm="contrast")) in penalties:
            penalties[contrast] /= _LIGHTER_AGAIN
    light = _unproven(outcome, of_treatment) | dict.fromkeys(unshrunk, information)
    penalties |= {term: min(penalties.get(term, np.inf), penalty) for term, penalty in light.items()}
    outcome.fit_with_penalties(penalties)
