"""Chooses the terms and penalties of a period's regression, starting from those of the period after."""

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.additive import INTERCEPT, Trainer, linear_terms
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.growth import Growth
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.sampling import effective_weights
from oddshift.nuisance.learners.search import Search
from oddshift.nuisance.learners.terms import Term

_LEAST_ROWS, _LEAST_SEARCHED_ROWS = 5, 50
_MOST_ADDED_COLUMNS = 200
# Rounds of the first search, and of each later one, which starts from what that has found.
_FIRST_ROUNDS, _FURTHER_ROUNDS = 2, 1
# In effective degrees of freedom.
_USED = 0.05
# A model that is noisy but unbiased leaves no product of errors.
_LIGHTER = 3
# In rows. The second matters only where one arm has next to none.
_INTERCEPT_PENALTIES = {INTERCEPT: 1e-3, Term("intercept", arm="contrast"): 0.25}


class TermSearch:
    """It is shown one fold's training rows, a period at a time from the last."""

    def __init__(self) -> None:
        self._shapes: list[Term] = []
        self._has_searched = False

    def _grow(self, trainer: Trainer) -> None:
        growth = Growth(trainer, min(_MOST_ADDED_COLUMNS, len(trainer.rows) // 4))
        growth.run(Search(growth).candidates, _FURTHER_ROUNDS if self._has_searched else _FIRST_ROUNDS)
        self._has_searched = True

    def penalties(
        self, rows: Rows, weights: Floats, clusters: Ints | None, examples: list[Floats], search: bool
    ) -> dict[Term, float]:
        """Every term that some example has a use for, with the least penalty that any calls for.

        With `search`, new terms are sought for the first example that varies.
        """
        found: dict[Term, float] = {}
        search = search and len(rows) >= _LEAST_SEARCHED_ROWS
        for values in examples:
            spread = float(values.std())
            if len(rows) < _LEAST_ROWS or spread < 1e-6:
                continue
            target = Target((values.astype(float) - values.mean()) / spread, effective_weights(weights), False)
            trainer = Trainer(rows, target, clusters)
            trainer.fit(list(dict.fromkeys([*linear_terms(rows), *self._shapes, *found])))
            if search and not found:
                self._grow(trainer)
            for term, penalty in trainer.penalties.items():
                if trainer.freedom[term] > _USED:
                    found[term] = min(found.get(term, np.inf), penalty / _LIGHTER)
        if found:
            self._shapes = [term for term in found if term.shape]
        return _INTERCEPT_PENALTIES | {term: own for term, own in found.items() if term not in _INTERCEPT_PENALTIES}
