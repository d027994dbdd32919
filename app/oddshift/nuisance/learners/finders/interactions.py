"""Interactions between two or three columns of any types, whether or not those have effects of their own."""

from collections.abc import Iterator, Sequence
from math import comb, prod

import numpy as np

from oddshift.nuisance.learners.bases import arm_multiplier, tensor
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.finders.surfaces import surface_candidate
from oddshift.nuisance.learners.numerics import TINY
from oddshift.nuisance.learners.scan import Scan, Signal, bins
from oddshift.nuisance.learners.terms import Arm, Part, Term, block

# Budget: the places that are tried for a cut, and the most columns that it may be crossed with.
_CUT_BINS, _MAX_CUT_PARTNERS = 40, 24
# Budget: the columns of one interaction, and the rows that each needs.
_MAX_COLUMNS, _ROWS_FOR_A_COLUMN = 1000, 3
# Tuned: the polynomials of a number that bends inside an interaction, and the bells of one that a category crosses.
_BEND, _BUMPS = 5, (6, 14)
# Budget: in nats. A candidate this far short of its cost cannot be saved by another shape.
_HOPELESS = -5
# Budget: a surface is slow to weigh, so its signal must clear the search's cost by this much.
_SURFACE_MARGIN = 0.5
# Budget: the functions that are crossed in threes, the most from one category, and the rows times their number cubed.
_TRIPLE_FUNCTIONS, _TRIPLE_LEVELS, _TRIPLE_WORK = 64, 3, 1.5e9


def _simplest(evidence: Evidence, axis: int) -> Part:
    size = evidence.rows.encoder.axes()[axis]
    if evidence.rows.data.is_category(axis):
        return Part("levels", (axis,), size)
    return (
        Part("slope", (axis,)) if size > 2 else Part("halves", (axis,), 2, float(evidence.rows.data.line(axis).min()))
    )


def _best_cut(evidence: Evidence, term: Term, index: int) -> Part:
    """The cut of one part's axis across which the other parts' effects change most."""
    rows, (axis,) = evidence.rows, term.parts[index].axes
    partners = tensor(term.parts[:index] + term.parts[index + 1 :], rows.encoder, rows.data)
    if (multiplier := arm_multiplier(term.arm, rows.treated)) is not None:
        partners = partners * multiplier
    binned, strength = bins(rows.data, axis, _CUT_BINS), np.zeros(_CUT_BINS)
    for partner in partners:
        total = np.bincount(binned, partner * evidence.scores, _CUT_BINS).cumsum()
        spread = np.bincount(binned, partner**2 * evidence.curvature, _CUT_BINS).cumsum()
        strength += total**2 / (spread + 1) + (total[-1] - total) ** 2 / (spread[-1] - spread + 1)
    line = rows.data.line(axis)
    return Part("halves", (axis,), 2, float(line[binned <= strength.argmax()].max(initial=line.min())))


def _reshapings(evidence: Evidence, term: Term, index: int) -> Iterator[Term]:
    axes, partners = term.parts[index].axes, prod(part.size for part in term.parts) // term.parts[index].size
    distinct = evidence.rows.encoder.axes()[axes[0]]
    if partners <= _MAX_CUT_PARTNERS:
        yield term.with_part(index, _best_cut(evidence, term, index))
    shapes = [Part("line", axes), Part("bend", axes, min(_BEND, distinct))]
    if term.parts[0].basis == "levels":
        shapes += [Part("bumps", axes, size) for size in _BUMPS if size < distinct]
    for shape in shapes:
        if shape.size * partners <= min(_MAX_COLUMNS, len(evidence.rows) / _ROWS_FOR_A_COLUMN):
            yield term.with_part(index, shape)


def _best_block(evidence: Evidence, axes: Sequence[int], arm: Arm, cost: float, hope: float) -> Candidate | None:
    """Starts from straight lines, and reshapes one number at a time."""
    parts = sorted((_simplest(evidence, axis) for axis in axes), key=lambda part: part.basis != "levels")
    if prod(part.size for part in parts) > 2 * _MAX_COLUMNS:
        return None
    best = evidence.weigh([block(*parts, arm=arm)], cost)
    if max(best.gain, hope - cost) < _HOPELESS:
        return best
    numbers, tried = [index for index, part in enumerate(parts) if part.basis == "slope"], set(best.design.terms)
    for index in [*numbers, *numbers[:-1]]:
        untried = [term for term in _reshapings(evidence, best.design.terms[0], index) if term not in tried]
        tried.update(untried)
        best = best_of(
            best, *(evidence.weigh([term], cost + 2 * (term.parts[index].basis != "line")) for term in untried)
        )
    return best


def pair_candidates(evidence: Evidence, signal: Signal, arm: Arm) -> Iterator[Candidate]:
    """The best interaction of two columns that stand out together."""
    numbers, cost = evidence.rows.encoder.numbers, search_cost(signal.rivals)
    candidates = [_best_block(evidence, signal.axes, arm, cost, signal.z**2 / 2)]
    if all(axis < len(numbers) and numbers[axis].distinct > 2 for axis in signal.axes):
        one, other = signal.axes
        candidates.append(evidence.weigh([Term("product", one, other, arm=arm)], cost))
        if signal.z**2 / 2 > cost + _SURFACE_MARGIN:
            candidates.append(surface_candidate(evidence, signal.axes, arm, cost + 1))
    if made := [candidate for candidate in candidates if candidate]:
        yield best_of(*made)


def triple_candidates(evidence: Evidence, scan: Scan) -> Iterator[Candidate]:
    """Tries every three of the leading axes' simplest functions, as many as a fixed amount of work allows."""
    data = evidence.rows.data
    owners = [
        axis for axis, own in scan.functions.items() for _ in own[: _TRIPLE_LEVELS if data.is_category(axis) else 1]
    ]
    owners = owners[: min(_TRIPLE_FUNCTIONS, int(np.cbrt(_TRIPLE_WORK / len(data))))]
    if len(set(owners)) <= 2:
        return
    factors = np.array([scan.functions[axis][owners[:index].count(axis)] for index, axis in enumerate(owners)])
    weighted, found = factors * evidence.scores.astype(np.float32), []
    apart = np.less.outer(*[np.array([owners.index(axis) for axis in owners])] * 2)
    for first in range(len(owners)):
        later = np.flatnonzero(apart[first])
        if len(later) > 1:
            rest = slice(later[0], None)
            sums = np.square((weighted[rest] * factors[first]) @ factors[rest].T) * apart[rest, rest]
            second, third = later[0] + np.array(np.unravel_index(sums.argmax(), sums.shape))
            spread = np.square(factors[first] * factors[second] * factors[third]) @ evidence.variances
            found.append((float(sums.max() / (spread + TINY)), (owners[first], owners[second], owners[third])))
    cost = search_cost(comb(len(owners), 3))
    for square, axes in sorted(found, reverse=True)[:2]:
        if square / 2 > cost and (candidate := _best_block(evidence, axes, "both", cost, square / 2)):
            yield candidate
