"""Interactions between two or three columns of any types, whether or not those have effects of their own."""

from collections.abc import Iterator, Sequence
from math import comb, prod

import numpy as np

from oddshift.nuisance.learners.bases import arm_multiplier, tensor
from oddshift.nuisance.learners.evidence import Candidate, Evidence, best_of, search_cost
from oddshift.nuisance.learners.finders.surfaces import surface_offer
from oddshift.nuisance.learners.scan import Scan, Sighting, bins
from oddshift.nuisance.learners.terms import Arm, Part, Term, block

_CUT_BINS = 40
_MAX_CUT_PARTNERS = 24
_MAX_COLUMNS = 1000
_TRIPLE_WORK = 1e9
# An offer this far short of its cost cannot be saved by another shape.
_HOPELESS = -5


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
    shapes = [Part("line", axes), Part("bend", axes, min(5, distinct))]
    if term.parts[0].basis == "levels":
        shapes += [Part("bumps", axes, size) for size in (6, 14) if size < distinct]
    for shape in shapes:
        if shape.size * partners <= min(_MAX_COLUMNS, len(evidence.rows) / 3):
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


def pair_offers(evidence: Evidence, sighting: Sighting, arm: Arm) -> Iterator[Candidate]:
    numbers, cost = evidence.rows.encoder.numbers, search_cost(sighting.rivals)
    offers = [_best_block(evidence, sighting.axes, arm, cost, sighting.z**2 / 2)]
    if all(axis < len(numbers) and numbers[axis].distinct > 2 for axis in sighting.axes):
        one, other = sighting.axes
        offers.append(evidence.weigh([Term("product", one, other, arm=arm)], cost))
        offers.append(surface_offer(evidence, sighting.axes, arm, cost + 1))
    if made := [offer for offer in offers if offer]:
        yield best_of(*made)


def triple_offers(evidence: Evidence, scan: Scan) -> Iterator[Candidate]:
    """Tries every three of the leading axes' simplest functions, as many as a fixed amount of work allows."""
    data = evidence.rows.data
    owners = [a for a, functions in scan.functions.items() for _ in functions[: 3 if data.is_category(a) else 1]]
    owners = owners[: min(64, int((1.5 * _TRIPLE_WORK / len(data)) ** (1 / 3)))]
    if len(set(owners)) < 3:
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
            found.append((float(sums.max() / (spread + 1e-12)), (owners[first], owners[second], owners[third])))
    cost = search_cost(comb(len(owners), 3))
    for square, axes in sorted(found, reverse=True)[:2]:
        if square / 2 > cost and (offer := _best_block(evidence, axes, "both", cost, square / 2)):
            yield offer
