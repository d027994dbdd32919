"""One test for every proposed term: by how many nats it would raise the model's marginal likelihood.

The likelihood is taken as quadratic. With S the information in a candidate's columns once the model's own are projected
out, g their scores, φ the noise and a penalty of 1/t, the gain over the eigenvalues e of S is

    ½ Σ [g² t / (φ (1 + te)) − log(1 + te)]

at the best t. A candidate pays a cost for the search that found it, about the logarithm of the number of its rivals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.numerics import TINY, inverse_root
from oddshift.nuisance.learners.ridge import column_penalties
from oddshift.nuisance.learners.terms import Term

# Budget: the values of t that are tried, in units of the mean eigenvalue.
_PRIOR_SIZES = np.geomspace(1e-3, 1e6, 28)[:, None]
# Guard: below this share of the variance, what is left is rounding or too small to bias anything.
LEAST_NOISE = 1e-4
# Guard: the shares of a candidate's information that are added to its columns, and that its eigenvalues are held above.
_INFORMATION_RIDGE, _LEAST_EIGENVALUE = 1e-4, 1e-5
# Budget: the cells of a table larger than this barely overlap, so their columns are near enough to eigenvectors.
_MANY_CELLS = 100
# Tuned: in nats, what a search costs beyond the logarithm of its rivals, and the least that it costs.
_SEARCH_MARGIN, _LEAST_COST = 0.3, 2.5
# Tuned: the finders count rows, so they search more widely than they know among terms that describe clusters.
_CLUSTER_COST = 5
# Tuned: a gain is at most this many times what is left of it when each row's own squared residual is its variance.
_ROBUST_CAP = 4
# Tuned: a candidate this much weaker than the round's best waits, since it may only be an echo of that one.
_ECHO = 0.03


def search_cost(rivals: float) -> float:
    """What a candidate must gain, in nats, to be more than the luckiest of so many."""
    return max(float(np.log(max(rivals, 1))) + _SEARCH_MARGIN, _LEAST_COST)


@dataclass(frozen=True)
class Candidate:
    """Terms that would enter together. `gain` is net of `cost`; where it is positive, `change` is to the margin.

    `spectrum` and `directions` are the eigenvalues and eigenvectors of S, and `overlap` is with the model's columns.
    """

    design: Design
    cost: float
    inflation: float
    overlap: Floats
    spectrum: Floats
    directions: Floats | None
    gain: float = 0.0
    penalty: float = 0.0
    change: Floats | None = None

    @property
    def load(self) -> int:
        return self.design.load(self.design.terms)


class Evidence:
    """A model's residuals as they stand, against which candidates are weighed."""

    def __init__(self, trainer: Trainer) -> None:
        self.trainer, self.rows, fit = trainer, trainer.rows, trainer.last
        self.curvature, self.noise = fit.curvature, max(fit.noise, LEAST_NOISE)
        self.loss = float(trainer.target.weights @ trainer.target.losses(fit.margin))
        ridge = column_penalties(fit.gram, fit.penalties[trainer.design.groups])
        self._root = inverse_root(fit.gram, ridge)

        # A fit stops a little short of its optimum, and what it left undone is no credit to a candidate.
        scores = trainer.target.scores(fit.margin)
        undone = self._root @ (trainer.design.correlate(scores) - ridge * fit.coefficients)
        self.scores = scores - self.curvature * trainer.design.predict(undone @ self._root)
        # Half the model's own variance guards the sandwich, which collapses where every residual is tiny.
        self.variances = (scores**2 + self.noise * self.curvature * trainer.target.weights) / 2

    def information(self, design: Design) -> tuple[Floats, Floats]:
        """S, and the columns' overlap with the model."""
        overlap = self._root @ self.trainer.design.cross(design, self.curvature)
        information = design.gram(self.curvature)
        information[np.diag_indices_from(information)] *= 1 + _INFORMATION_RIDGE
        return information - overlap.T @ overlap, overlap

    def weigh(self, terms: Sequence[Term], cost: float) -> Candidate:
        """What these terms would gain, once `cost` is paid."""
        design = Design(terms, self.rows)
        information, overlap = self.information(design)
        is_table = design.sparse is not None and len(information) > _MANY_CELLS
        spectrum, directions = (np.diag(information), None) if is_table else np.linalg.eigh(information)
        floor = _LEAST_EIGENVALUE * float(design.row_squares @ self.curvature) / len(spectrum) + TINY
        inflation = float(self.trainer.dependence.of_terms(design).max())
        cost += _CLUSTER_COST * (1 - 1 / inflation)
        unpriced = Candidate(design, cost, inflation, overlap, np.maximum(spectrum, floor), directions)
        return self._priced(unpriced, self.scores)

    def _change(self, candidate: Candidate, step: Floats) -> Floats:
        """How the margin moves if the candidate takes this step along its eigenvectors, and the model makes room."""
        step = step if candidate.directions is None else candidate.directions @ step
        return candidate.design.predict(step) - self.trainer.design.predict((candidate.overlap @ step) @ self._root)

    def _priced(self, candidate: Candidate, scores: Floats) -> Candidate:
        pull = candidate.design.correlate(scores)
        pull = pull if candidate.directions is None else pull @ candidate.directions
        priors = _PRIOR_SIZES / candidate.spectrum.mean()
        widening = 1 + priors * candidate.spectrum
        explained = (pull**2 * priors / widening).sum(axis=1) / (2 * candidate.inflation)
        price = np.log(widening).sum(axis=1) / 2 + candidate.cost
        best = int((explained / self.noise - price).argmax())
        gain, change = float(explained[best] / self.noise - price[best]), None
        if gain > 0:
            change = self._change(candidate, pull * priors[best] / widening[best])
            # A few wild rows must not carry a candidate. Their variance holds its signal too, so it only caps the gain.
            own_noise = float(change**2 @ self.variances / (change**2 @ self.curvature + TINY**2))
            robust = float((explained / max(self.noise, own_noise) - price).max())
            gain = min(gain, max(robust, _ROBUST_CAP * robust))
        return replace(candidate, gain=gain, penalty=float(1 / priors[best, 0]), change=change)

    def choose(self, candidates: Sequence[Candidate], room: int) -> dict[Term, float]:
        """The terms to add within `room` columns, each with its first penalty.

        Each candidate that is taken uses up its share of the residuals, and the rest are priced again.
        """
        least = _ECHO * max([0, *(each.gain for each in candidates if each.load <= room)])
        chosen: dict[Term, float] = {}
        scores = self.scores
        while worthwhile := [each for each in candidates if each.gain > least and each.load <= room]:
            best, *rest = sorted(worthwhile, key=lambda each: -each.gain)
            assert best.change is not None
            chosen |= dict.fromkeys(best.design.terms, best.penalty)
            room, scores = room - best.load, scores - self.curvature * best.change
            candidates = [self._priced(each, scores) for each in rest]
        return chosen


def best_of(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.gain)
