"""Refits the outcome with little shrinkage along whatever predicts the treatment.

A difference's bias is about the mean of (π̂ − π)(μ̂ − μ). Where the propensity errs, an outcome model that is noisy but
unbiased leaves no such product, and its noise shows in the standard error by itself.
"""

from dataclasses import replace

import numpy as np

from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.finders.curves import stairs
from oddshift.nuisance.learners.terms import Term

_LIGHTER = 10
_USED = 0.05
# The share of the rows that may be spent on lines which neither model has found a use for.
_SPARE = 0.1
_LINE_SHRINKAGE = 0.02
_ROUGH_AXES, _ROUGH_ROWS = 6, 8
_ROUGH_CELLS = 40_000


def _rough_terms(model: Trainer) -> list[Term]:
    smooth = ("line", "slope", "levels", "wave", "phases")
    used = [term for term, freedom in model.freedom.items() if freedom > 0.5 and term in model.design.spans]
    return [term for term in used if any(part.basis not in smooth for part in term.parts)]


def _unproven(outcome: Trainer, propensity: Trainer) -> dict[Term, float]:
    """Light penalties for what may confound below the reach of any test: every line, and detail in found shapes."""
    rows, information = outcome.rows, outcome.last.curvature.mean()
    numbers, penalties = rows.encoder.numbers, {}
    lines = [term for term in outcome.design.terms if term.kind in ("line", "missing") and term.arm == "both"]
    inflation = dict(zip(outcome.design.terms, outcome.dependence.of_terms(outcome.design), strict=True))
    if sum(inflation[term] for term in lines) < _SPARE * len(rows):
        penalties = dict.fromkeys(lines, _LINE_SHRINKAGE * information * len(rows))
    rough = [axis for model in (outcome, propensity) for axis in model.importance(_rough_terms(model))]
    rough = [axis for axis in dict.fromkeys(rough) if axis < len(numbers) and numbers[axis].distinct > 3]
    for axis in rough[: min(_ROUGH_AXES, _ROUGH_CELLS // len(rows))]:
        # With a number that describes clusters, fine detail would only learn which cluster is which.
        if inflation.get(Term("line", axis), 1) < 2:
            penalties[stairs(rows.encoder, axis)] = _ROUGH_ROWS * information
    return penalties


def undersmooth(outcome: Trainer, propensity: Trainer) -> None:
    # A penalty counts rows, and a row of one model carries more information than a row of the other.
    exchange = outcome.last.curvature.mean() / propensity.last.curvature.mean()
    penalties = {term: penalty for term, penalty in outcome.penalties.items() if outcome.freedom[term] > _USED}
    for term, freedom in propensity.freedom.items():
        if freedom > _USED:
            own = min(penalties.get(term, np.inf), exchange * propensity.penalties[term])
            penalties[term] = own / _LIGHTER / (3 if term.shape else 1)
            if (contrast := replace(term, arm="contrast")) in penalties:
                penalties[contrast] /= 3
    penalties |= {
        term: min(penalties.get(term, np.inf), light) for term, light in _unproven(outcome, propensity).items()
    }
    outcome.fit_with_penalties(penalties)
