"""Moves each cut in a model to exactly where the loss is least, with the coefficients as they are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.terms import CUT_BASES, Part, Term

# Tuned: in nats, the least that a move must gain. A cut that another model lent may be better placed already.
_LEAST_MOVE = 1.5
# Budget: how far a cut may move, in standard deviations of the column and in rows on each side.
_REACH, _REACH_ROWS = 0.6, 3000

# The index of a part, and for a cut inside a score, those of an input and of its part.
Address = tuple[int, ...]


def _cuts(term: Term) -> Iterator[tuple[Address, Part]]:
    for index, part in enumerate(term.parts):
        if part.basis in CUT_BASES:
            yield (index,), part
        for position, inner in enumerate(part.inputs):
            yield from (((index, position, *address), cut) for address, cut in _cuts(inner))


def _moved(term: Term, address: Address, at: float) -> Term:
    index, *inner = address
    part = term.parts[index]
    if not inner:
        return term.with_part(index, replace(part, at=at))
    inputs = list(part.inputs)
    inputs[inner[0]] = _moved(inputs[inner[0]], tuple(inner[1:]), at)
    return term.with_part(index, replace(part, inputs=tuple(inputs)))


def _best_place(trainer: Trainer, term: Term, address: Address, part: Part, margin: Floats) -> Term:
    """Updates `margin` in place."""
    line = trainer.rows.data.line(part.axes[0])
    near = np.flatnonzero(np.abs(line - part.at) < _REACH)
    near = near[np.argsort(line[near])]
    middle = int(np.searchsorted(line[near], part.at, side="right"))
    near = near[max(middle - _REACH_ROWS, 0) : middle + _REACH_ROWS]
    line = line[near]
    if not len(places := np.flatnonzero(line[1:] > line[:-1]) + 1):
        return term
    rows, target = trainer.rows[near], trainer.target[near]
    ends = (Design([_moved(term, address, end)], rows) for end in (np.inf, -np.inf))
    if_below, if_above = (design.predict(trainer.coefficients[term]) for design in ends)
    rest = margin[near] - np.where(line > part.at, if_above, if_below)
    losses = np.append(0, (target.weights * (target.losses(rest + if_below) - target.losses(rest + if_above))).cumsum())
    if losses[np.count_nonzero(line <= part.at)] - losses[places].min() < _LEAST_MOVE * trainer.last.noise:
        return term
    ties = places[losses[places] == losses[places].min()]
    place = ties[len(ties) // 2]
    moved = _moved(term, address, (float(line[place - 1]) + float(line[place])) / 2)
    trainer.substitute(term, moved)
    margin[near] = rest + np.where(np.arange(len(near)) < place, if_below, if_above)
    return moved


def with_exact_cuts(trainer: Trainer, terms: Sequence[Term]) -> list[Term]:
    """The terms with their cuts moved. The trainer is told to start each where the old one ended."""
    margin, sizes, moved = trainer.last.margin.copy(), trainer.rows.encoder.axes(), []
    for term in terms:
        for address, part in list(_cuts(term)):
            if sizes[part.axes[0]] > 2:
                term = _best_place(trainer, term, address, part, margin)
        moved.append(term)
    return moved
