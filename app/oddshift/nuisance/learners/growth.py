"""The loop that grows a model: weigh some candidates, refit with the best, and drop the terms that do not hold up."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from oddshift.nuisance.learners.additive import SPENT, Trainer, linear_terms
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.finders.cuts import with_exact_cuts
from oddshift.nuisance.learners.finders.scores import with_refined_scores
from oddshift.nuisance.learners.terms import Term, width

# Tuned: a term that was found must keep this many effective degrees of freedom when it is fitted.
_PROVEN = 0.8
# Tuned: among many categories, half of the idle ones would keep a little freedom, and together much noise. So each must
# gain this many nats, times the logarithm of their number.
_CATEGORY_COST = 0.3
# Guard: keeps a category's gain finite.
_MOST_UNSHRUNK = 0.99

Finder = Callable[[Evidence], Iterable[Candidate]]


class Growth:
    """`room` is how many dense columns may be added. `fresh` holds the terms of the last round."""

    def __init__(self, trainer: Trainer, room: int) -> None:
        self.trainer, self.room = trainer, room
        self.fresh: list[Term] = []
        self._exempt: set[Term] = set()

    def _holds(self, term: Term) -> bool:
        freedom, encoder = self.trainer.freedom[term], self.trainer.rows.encoder
        if term.kind == "intercept":
            return True
        if freedom <= SPENT:
            return False
        if term in self._exempt:
            return True
        if term.kind != "levels":
            return not term.shape or freedom > _PROVEN
        levels = width(term, encoder) - 2
        unshrunk = min(freedom / levels, _MOST_UNSHRUNK)
        nats = levels / 2 * (unshrunk / (1 - unshrunk) + np.log1p(-unshrunk))
        return bool(nats > _CATEGORY_COST * np.log(len(encoder.categories)))

    def kept(self) -> list[Term]:
        """The model's terms that have held up."""
        return list(filter(self._holds, self.trainer.design.terms))

    def add_unproven(self, terms: Iterable[Term], first_penalties: Mapping[Term, float]) -> None:
        """Adds terms that need no proof, because they were not chosen for fitting these residuals."""
        terms = list(terms)
        self._exempt.update(terms)
        if any(term not in self.trainer.design.spans for term in terms):
            self.trainer.fit([*self.kept(), *terms], first_penalties)
        self._polish()

    def _polish(self) -> None:
        trainer, kept = self.trainer, self.kept()
        if (polished := with_exact_cuts(trainer, kept)) != kept:
            trainer.fit(polished)
            kept = self.kept()
        if (polished := with_refined_scores(trainer, kept)) != kept:
            trainer.fit(polished)

    def run(self, finder: Finder, rounds: int) -> int:
        """Adds the best of what the finder proposes, a round at a time. Returns how many rounds added something."""
        trainer = self.trainer
        for done in range(rounds):
            evidence, kept = Evidence(trainer), self.kept()
            room = self.room - trainer.design.load(term for term in kept if term.shape)
            chosen = evidence.choose(list(finder(evidence)), room)
            if not (fresh := [term for term in chosen if term not in kept]):
                return done
            trainer.fit([*kept, *fresh], chosen)
            self._polish()
            self.fresh = [term for term in trainer.design.terms if term not in kept]
        return rounds

    def finish(self) -> None:
        """With less noise left, a line that was shrunk away may show after all."""
        trainer, kept = self.trainer, self.kept()
        lines = [term for term in linear_terms(trainer.rows) if term.kind != "levels"]
        if set(trainer.design.terms) != {*lines, *kept}:
            trainer.fit([*lines, *kept], {term: len(trainer.rows) for term in lines if term not in trainer.freedom})
