"""Cuts beyond which, and levels within which, a 0/1 target surprisingly never varies: rules of eligibility.

A curve would only approach such a cliff, and leave a small propensity where the true one is zero.
"""

from itertools import product

import numpy as np

from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.numerics import TINY
from oddshift.nuisance.learners.terms import Part, Term, block

# Tuned: in nats. A right model gives such a run a chance of about 1 in 8,000.
_SURPRISE = 9
# Budget.
_MAX_CLIFFS = 50


def eligibility_terms(trainer: Trainer) -> list[Term]:
    """A term for each such range or level."""
    data, target = trainer.rows.data, trainer.target
    if not target.binary:
        return []
    surprise, found = target.weights * target.losses(trainer.last.margin), {}
    for value in (0, 1):
        others = data.linear[:, target.values != value]
        for (axis, line), side in product(enumerate(data.linear), (1, -1)):
            edge = (side * others[axis]).min(initial=np.inf)
            beyond = side * line < edge
            if not beyond.all() and (nats := surprise[beyond].sum()) > _SURPRISE:
                cut = side * (float(edge) + float((side * line[beyond]).max())) / 2
                found[block(Part("below" if side == 1 else "above", (axis,), at=cut))] = nats / _SURPRISE
    # The model has partly learned each level already, so here the surprise is measured from the overall rate.
    rate = np.average(target.values, weights=target.weights).clip(TINY, 1 - TINY)
    for index, codes in enumerate(data.codes):
        ones, zeros = (np.bincount(codes, target.weights * (target.values == value)) for value in (1, 0))
        run = -ones * np.log(rate) * (zeros == 0) - zeros * np.log1p(-rate) * (ones == 0)
        least = _SURPRISE + np.log(len(run))
        found |= {Term("level", index, int(code)): run[code] / least for code in np.flatnonzero(run > least)}
    if not (terms := list(found)[:_MAX_CLIFFS]):
        return []
    inflation = trainer.dependence.of_terms(Design(terms, trainer.rows))
    return [term for term, needed in zip(terms, inflation, strict=True) if found[term] > needed]
