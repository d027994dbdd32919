"""Scores: a sum of several columns' effects that acts through a threshold or a curve.

A weighted checklist, a ratio, a time elapsed, a distance and each doctor's own cut-off have this form, or nearly.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.additive import INTERCEPT, RELIED_ON, Trainer
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.evidence import LEAST_NOISE, Candidate, Evidence
from oddshift.nuisance.learners.finders.score_fit import MAX_INPUT_COLUMNS, Score, ScoreFitter
from oddshift.nuisance.learners.numerics import SMALL, TINY, thinning, whitening
from oddshift.nuisance.learners.terms import Term, axes_of, free_weights, width

# Budget: the columns of a first sum, which leave room for its inputs to grow.
_FIRST_COLUMNS = MAX_INPUT_COLUMNS - 10
# Tuned: as shares of the strongest term's variance, what each column of an input needs, and what two terms need.
_LEAST_INPUT, _LEAST_PEER = 1e-3, 0.03
# Budget: the rows from which a sum's range is found, and the bins that it is gathered into.
_RANGE_ROWS, _BINS = 2000, 200
# Derived: the bulk of a sum is scaled to run from 0 to this, about as a standard normal's would.
_BULK, _SPAN = (0.005, 0.995), 5
# Budget: the quantiles and the steepness at which a threshold is first tried.
_CUTS, _STEEPNESS = np.linspace(0.03, 0.97, 48), (1.5, 5, 20)
# Tuned: the soft steps of a curve, and how much it must add to a threshold's squared z-score to be tried too.
_SOFT_STEPS, _CURVE_MARGIN = 10, 5
# Budget: the squared z-score for a first guess to be worth refining.
_PROMISING = 11
# Budget: starts that are more correlated than this would end in the same place.
_SAME_START = 0.98
# Tuned: in nats, what a score costs, and each of its weights.
_SCORE_COST, _WEIGHT_COST = 3, 1.2
# Tuned: the slices of the margin from which a direction is found.
_SLICES = 8
# Guard: added to the variance of a direction, and to that of a threshold in units of the noise.
_LEAST_VARIANCE, _STEP_VARIANCE = 1e-4, 1e-3


def _sum_of(trainer: Trainer, terms: Sequence[Term]) -> Score | None:
    """The strongest of these terms, summed as the model has them."""
    spreads = {term: float(trainer.contribution(term).var()) for term in terms}
    kept, room = [INTERCEPT], _FIRST_COLUMNS
    for term in sorted(terms, key=spreads.__getitem__, reverse=True):
        size = width(term, trainer.rows.encoder)
        if size <= room and spreads[term] > _LEAST_INPUT * size * max(spreads.values()):
            kept, room = [*kept, term], room - size
    # One column that dwarfs the rest calls for a curve, not a score.
    peers = [term for term in kept[1:] if spreads[term] > _LEAST_PEER * max(spreads.values())]
    if len({axes_of(term, trainer.rows.encoder) for term in peers}) < 2:
        return None
    weights = np.concatenate([[0], *(trainer.coefficients[term] for term in kept[1:])])
    return Score(Design(kept, trainer.rows, trainer.design, dense=True), weights, np.zeros(1))


def leading_direction(rows: Rows, axes: Sequence[int], margin: Floats) -> Score | None:
    """The straight sum of these numbers along which a margin varies most, even where it rises and falls again.

    Within slices of the margin, that is where the numbers' mean or spread departs most from the whole's. This
    combines sliced inverse regression with sliced average variance estimation.
    """
    if len(lines := [Term("line", axis) for axis in axes if axis < len(rows.encoder.numbers)]) < 2:
        return None
    inputs = Design([INTERCEPT, *lines], rows)
    centred = inputs.dense[1:] - inputs.dense[1:].mean(axis=1, keepdims=True)
    white = whitening(centred, _LEAST_VARIANCE)
    departures = np.zeros((len(lines), len(lines)))
    for members in np.array_split(np.argsort(margin), _SLICES):
        points = white @ centred[:, members]
        mean, narrowing = points.mean(axis=1), np.eye(len(lines)) - points @ points.T / max(len(members), 1)
        departures += 2 * np.outer(mean, mean) + narrowing @ narrowing
    return Score(inputs, np.append(0, white.T @ np.linalg.eigh(departures)[1][:, -1]), np.zeros(1))


def _guesses(evidence: Evidence, start: Score, known: Sequence[Floats]) -> Iterator[Score]:
    """A threshold and a curve along a sum, where the residuals show them beside the `known` functions of it."""
    total = start.total()
    low, high = np.quantile(total[thinning(len(total), _RANGE_ROWS)], _BULK)
    if high - low < SMALL:
        return
    weights = _SPAN * start.weights / (high - low)
    weights[0] -= _SPAN * low / (high - low)
    binned = ((total - low) * (_BINS / (high - low))).clip(0, _BINS - 1).astype(np.intp)
    mass, scores, variances = (
        np.bincount(binned, v, _BINS) for v in (evidence.curvature, evidence.scores, evidence.variances)
    )
    places = (np.arange(_BINS) + 0.5) * (_SPAN / _BINS)
    means = [np.bincount(binned, evidence.curvature * values, _BINS) / (mass + TINY) for values in known]
    fixed = np.array([np.ones(_BINS), places, *means])

    def beside_known(steps: Floats) -> Floats:
        return steps - np.linalg.lstsq((fixed * mass) @ fixed.T, (fixed * mass) @ steps.T)[0].T @ fixed

    cuts = np.interp(_CUTS, mass.cumsum() / mass.sum(), places)
    steepness, cuts = (values.ravel() for values in np.meshgrid(_STEEPNESS, cuts))
    steps = beside_known(np.tanh(steepness[:, None] * (places - cuts[:, None])))
    strength = (steps @ scores) ** 2 / (steps**2 @ variances + _STEP_VARIANCE * evidence.noise)
    best = int(strength.argmax())
    if strength[best] < _PROMISING:
        return
    height = steps[best] @ scores / (steps[best] ** 2 @ mass + TINY)
    shifted = np.append(weights[0] - cuts[best], weights[1:])
    yield Score(start.inputs, steepness[best] * shifted, np.array([height / 2]))

    points = np.arange(_SOFT_STEPS) + 0.5
    steps = beside_known(np.tanh(2 * places - points[:, None]))
    heights = np.linalg.solve((steps * mass) @ steps.T + np.eye(_SOFT_STEPS), steps @ scores)
    of_curve = heights @ steps @ scores * mass.sum() / variances.sum()
    if len(known) < _SOFT_STEPS and of_curve > strength[best] + _CURVE_MARGIN:
        yield Score(start.inputs, 2 * weights, heights, tuple(points.tolist()))


def _scores_in(trainer: Trainer, terms: Sequence[Term]) -> list[Term]:
    return [
        term for term in terms if term.shape == "score" and term.arm == "both" and trainer.freedom[term] > RELIED_ON
    ]


def score_candidates(evidence: Evidence, direction: Score | None = None) -> Iterator[Candidate]:
    """Starts from the model's straight terms, from those with its curves, from its scores and from `direction`."""
    trainer = evidence.trainer
    used = [term for term in trainer.relied_on() if term.arm == "both"]
    straight = [term for term in used if term.kind in ("line", "missing", "levels")]
    bent = [term for term in used if term.shape in ("curve", "step")]
    found = _scores_in(trainer, used)
    starts = [_sum_of(trainer, straight), _sum_of(trainer, straight + bent) if bent else None, direction]
    starts += [Score.of(term, trainer) for term in found[-2:]]
    known = [column for term in found for column in trainer.design.dense[trainer.design.spans[term]]]
    totals = np.empty((0, len(trainer.rows)))
    for start in filter(None, reversed(starts)):
        total = start.total()
        total = (total - total.mean()) / (np.linalg.norm(total - total.mean()) or 1)
        # Starts that nearly agree would end in the same place.
        if np.abs(totals @ total).max(initial=0) < _SAME_START:
            totals = np.vstack([totals, total])
            for guess in _guesses(evidence, start, known):
                term = ScoreFitter(trainer).fit(guess).score.term(trainer.rows)
                yield evidence.weigh([term], _SCORE_COST + _WEIGHT_COST * free_weights(term))


def with_refined_scores(trainer: Trainer, terms: Sequence[Term]) -> list[Term]:
    """Refits each score's weights beside the terms that have come since, and keeps a clear improvement."""
    target, refined = trainer.target, {}
    before = float(target.weights @ target.losses(trainer.last.margin)) / max(trainer.last.noise, LEAST_NOISE)
    for term in _scores_in(trainer, terms):
        fitted = ScoreFitter(trainer, term).fit(Score.of(term, trainer))
        if before - fitted.loss > 2 + len(fitted.score.weights) / 2:
            refined[term] = fitted.score.term(trainer.rows)
            trainer.substitute(term, refined[term], fitted.score.heights)
    return [refined.get(term, term) for term in terms]
