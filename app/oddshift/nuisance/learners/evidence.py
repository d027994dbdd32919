"""One test for every proposed term: by how many nats it would raise the model's marginal likelihood.

The likelihood is taken as quadratic. With S the information in a proposal's columns once the model's own are projected
out, g their scores, φ the noise and a penalty of 1/t, the gain over the eigenvalues e of S is

    ½ Σ [g² t / (φ (1 + te)) − log(1 + te)]

at the best t. A proposal pays a cost for the search that found it, about the logarithm of the number of its rivals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.ridge import column_penalties, inverse_root
from oddshift.nuisance.learners.terms import Term

_PRIOR_SIZES = np.geomspace(1e-3, 1e6, 28)[:, None]
# Below this share of the variance, what is left is rounding or too small to bias anything.
LEAST_NOISE = 1e-4
# A proposal this much weaker than the round's best waits: it may only be an echo of that one.
_ECHO = 0.03
_CLUSTER_COST = 5


def search_cost(rivals: float) -> float:
    return max(float(np.log(max(rivals, 1))) + 0.3, 2.5)


@dataclass(frozen=True)
class Candidate:
    """Terms that would enter together. `gain` is net of `cost`; where it is positive, `change` is to the margin."""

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
    def __init__(self, trainer: Trainer) -> None:
        self.trainer, self.rows, fit = trainer, trainer.rows, trainer.last
        self.curvature, self.noise = fit.curvature, max(fit.noise, LEAST_NOISE)
        ridge = column_penalties(fit.gram, fit.penalties[trainer.design.groups])
        self._root = inverse_root(fit.gram, ridge)
        scores = trainer.target.scores(fit.margin)
        unfinished = self._root @ (trainer.design.correlate(scores) - ridge * fit.coefficients)
        self.scores = scores - self.curvature * trainer.design.predict(unfinished @ self._root)
        # Half the model's own variance guards the sandwich, which collapses where every residual is tiny.
        self.variances = (scores**2 + self.noise * self.curvature * trainer.target.weights) / 2

    def information(self, design: Design) -> tuple[Floats, Floats]:
        """S, and the columns' overlap with the model."""
        overlap = self._root @ self.trainer.design.cross(design, self.curvature)
        information = design.gram(self.curvature)
        information[np.diag_indices_from(information)] *= 1 + 1e-4
        return information - overlap.T @ overlap, overlap

    def weigh(self, terms: Sequence[Term], cost: float) -> Candidate:
        design = Design(terms, self.rows)
        information, overlap = self.information(design)
        # The cells of a large table barely overlap, so their columns are near enough to eigenvectors.
        cells = design.sparse is not None and len(information) > 100
        spectrum, directions = (np.diag(information), None) if cells else np.linalg.eigh(information)
        floor = 1e-5 * float(design.row_squares @ self.curvature) / len(spectrum) + 1e-12
        inflation = float(self.trainer.dependence.of_terms(design).max())
        # The finders count rows, so they search far more widely among terms that describe clusters than they know.
        cost += _CLUSTER_COST * (1 - 1 / inflation)
        return self._priced(
            Candidate(design, cost, inflation, overlap, np.maximum(spectrum, floor), directions), self.scores
        )

    def _priced(self, offer: Candidate, scores: Floats) -> Candidate:
        pull = offer.design.correlate(scores)
        pull = pull if offer.directions is None else pull @ offer.directions
        priors = _PRIOR_SIZES / offer.spectrum.mean()
        widening = 1 + priors * offer.spectrum
        explained = (pull**2 * priors / widening).sum(axis=1) / (2 * offer.inflation)
        price = np.log(widening).sum(axis=1) / 2 + offer.cost
        best = int((explained / self.noise - price).argmax())
        gain, change = float(explained[best] / self.noise - price[best]), None
        if gain > 0:
            step = pull * priors[best] / widening[best]
            step = step if offer.directions is None else offer.directions @ step
            change = offer.design.predict(step) - self.trainer.design.predict((offer.overlap @ step) @ self._root)
            # A few wild rows must not carry an offer. Their variance holds its signal too, so it only caps the gain.
            noise = max(self.noise, float(change**2 @ self.variances / (change**2 @ self.curvature + 1e-30)))
            robust = float((explained / noise - price).max())
            gain = min(gain, max(robust, 4 * robust))
        return replace(offer, gain=gain, penalty=float(1 / priors[best, 0]), change=change)

    def choose(self, offers: Sequence[Candidate], room: int) -> dict[Term, float]:
        """The terms to add within `room` columns, each with its first penalty.

        Each offer that is taken uses up its share of the residuals, and the rest are priced again.
        """
        chosen: dict[Term, float] = {}
        scores, least = self.scores, _ECHO * max((offer.gain for offer in offers if offer.load <= room), default=0)
        while offers := [offer for offer in offers if offer.gain > max(least, 0) and offer.load <= room]:
            best, *rest = sorted(offers, key=lambda offer: -offer.gain)
            assert best.change is not None
            chosen |= dict.fromkeys(best.design.terms, best.penalty)
            room, scores = room - best.load, scores - self.curvature * best.change
            offers = [self._priced(offer, scores) for offer in rest]
        return chosen


def best_of(*offers: Candidate) -> Candidate:
    return max(offers, key=lambda offer: offer.gain)
