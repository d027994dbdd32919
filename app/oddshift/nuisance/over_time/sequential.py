"""The regressions that depend on the policy. In each period, one set of terms and one factorisation serve all."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Bools, Column, Floats, Frame, Ints, take
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.recursion import Smoother
from oddshift.nuisance.encoding import Encoder, fit_encoder
from oddshift.nuisance.learners.additive import INTERCEPT, Trainer, linear_terms
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.growth import Growth
from oddshift.nuisance.learners.ridge import Target, column_penalties, inverse_root
from oddshift.nuisance.learners.sampling import effective_weights
from oddshift.nuisance.learners.scout import Scout
from oddshift.nuisance.learners.terms import Term

_SEARCHED_ROWS, _LEAST_SEARCHED_ROWS = 10_000, 50
_MOST_ADDED_COLUMNS = 200
# Rounds of search for the first example, and for each of the others.
_FIRST_ROUNDS, _FURTHER_ROUNDS = 3, 1
_USED = 0.05
# In a long study, the periods away from its ends search for terms only so often, and else borrow their neighbour's.
_SHORT_STUDY, _END_PERIODS, _SEARCH_EVERY, _ENOUGH_SEARCHES = 12, 3, 4, 12
# A model that is noisy but unbiased leaves no product of errors.
_LIGHTER = 3
# In rows. It matters only where one arm has next to none.
_ARM_PENALTY = 0.25


def _choose_penalties(
    rows: Rows, weights: Floats, clusters: Ints | None, examples: list[Floats], search: bool, lent: Iterable[Term]
) -> dict[Term, float]:
    """Every term that some example has a use for, with the least penalty that any calls for."""
    penalties: dict[Term, float] = {}
    search, lines = search and len(rows) >= _LEAST_SEARCHED_ROWS, list(dict.fromkeys([*linear_terms(rows), *lent]))
    for values in examples:
        if len(rows) < 5 or (spread := float(values.std())) < 1e-6:
            continue
        target = Target((values.astype(float) - values.mean()) / spread, effective_weights(weights), False)
        trainer = Trainer(rows, target, clusters)
        trainer.fit([*lines, *(term for term in penalties if term not in lines)])
        if search:
            growth = Growth(trainer, min(_MOST_ADDED_COLUMNS, len(rows) // 4))
            growth.run(Scout(growth).offers, _FURTHER_ROUNDS if penalties else _FIRST_ROUNDS)
        for term, penalty in trainer.penalties.items():
            if trainer.freedom[term] > _USED:
                penalties[term] = min(penalties.get(term, np.inf), penalty / _LIGHTER)
    return penalties | {INTERCEPT: 1e-3, Term("intercept", arm="contrast"): _ARM_PENALTY}


@dataclass(frozen=True)
class _Fold:
    """`known` are its places among the rows that have a target, and `rows` among all the period's."""

    known: Ints
    training: Design | None
    rows: Ints
    predicting: list[Design]


class _Ridge:
    def __init__(
        self,
        penalties: dict[Term, float],
        views: list[Rows],
        training: Rows,
        known: Bools,
        weights: Floats,
        folds: Ints,
    ) -> None:
        """`views` are the rows under each treatment that is to be predicted."""
        terms, self._rows, self._weights = list(penalties), len(known), effective_weights(weights)
        self._folds, grams = [], []
        for fold in np.unique(folds):
            places, rows = np.flatnonzero(folds[known] == fold), np.flatnonzero(folds == fold)
            own = Design(terms, training[places]) if len(places) else None
            self._folds.append(_Fold(places, own, rows, [Design(terms, view[rows]) for view in views]))
            grams.append(own.gram(self._weights[places]) if own else 0)
        design = self._folds[0].predicting[0]
        ridge, self._is_split = np.array([penalties[term] for term in design.terms])[design.groups], len(grams) > 1
        self._roots = [inverse_root(gram, column_penalties(gram, ridge)) for gram in self._without_each(grams)]

    def _without_each(self, sums: list[Floats | int]) -> list[Floats]:
        total = np.asarray(sum(sums))
        return [total - own if self._is_split else total for own in sums]

    def __call__(self, targets: Floats) -> list[Floats]:
        flat = targets.reshape(len(targets), -1)
        centre = (self._weights / self._weights.sum()).astype(np.float32) @ flat
        weighted = flat - centre
        weighted *= self._weights[:, None].astype(np.float32)
        sums = [fold.training.correlate(weighted[fold.known]) if fold.training else 0 for fold in self._folds]
        found = np.empty((len(self._folds[0].predicting), self._rows, flat.shape[1]), dtype=np.float32)
        for fold, root, right in zip(self._folds, self._roots, self._without_each(sums), strict=True):
            coefficients = root.T @ (root @ right)
            for predictions, design in zip(found, fold.predicting, strict=True):
                predictions[fold.rows] = design.predict_each(coefficients)
        found += centre
        return list(found.reshape(len(found), self._rows, *targets.shape[1:]))


class SequentialRegressions:
    """`history` has the covariates of every row. Without `search`, the regressions are linear.

    The stored models' own predictions are covariates too, which carries over whatever shapes they have found.
    """

    def __init__(self, history: Frame, search: bool = True) -> None:
        self._history, self._search = history, search
        self._chosen: dict[tuple[int, bool], tuple[Encoder, dict[Term, float]]] = {}

    def _frame(self, rows: PanelSample, span: slice, reads_outcome: bool) -> dict[str, Column]:
        models, seen = rows.sample.nuisances[span], rows.sample.observations[span]
        fitted = {"propensity": models.propensity[0], "control": models.mu0[0], "treated": models.mu1[0]}
        fitted |= {"outcome": seen.outcome} if reads_outcome else {}
        return {f"@{name}": column for name, column in take(self._history, span).items()} | fitted

    def _lender(self, periods: int, period: int, after: bool, own: Encoder) -> tuple[Encoder, dict[Term, float]] | None:
        is_inner = periods > _SHORT_STUDY and _END_PERIODS <= period < periods - 1 - _END_PERIODS
        later = self._chosen.get((period + 1, after))
        is_alike = later is not None and later[0].axes().keys() == own.axes().keys()
        every = max(_SEARCH_EVERY, periods // _ENOUGH_SEARCHES)
        return later if is_inner and is_alike and period % every else None

    def _smoother(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats], after: bool) -> Smoother:
        span = rows.panel.spans[period]
        frame, seen = self._frame(rows, span, after), rows.sample.observations[span]
        encoder, penalties = self._chosen.get((period, after)) or (fit_encoder(take(frame, known)), {})
        lender = None if penalties else self._lender(rows.panel.periods, period, after, encoder)
        encoder, lent = lender or (encoder, {})
        taken = Rows(encoder, encoder.encode(frame, len(seen)), seen.treated)
        training, weights = taken[known], seen.shares[known]
        if not penalties:
            some = np.sort(np.random.default_rng(period).permutation(len(training))[:_SEARCHED_ROWS])
            clusters, examples = seen[known][some].clusters, [values[some] for values in examples]
            penalties = _choose_penalties(
                training[some], weights[some], clusters, examples, self._search and not lender, lent
            )
            self._chosen[period, after] = encoder, penalties
        views = [taken] if after else [Rows(encoder, taken.data, np.full(len(seen), arm)) for arm in (0.0, 1.0)]
        return _Ridge(penalties, views, training, known, weights, rows.folds[0, span])

    def before_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        return self._smoother(rows, period, known, examples, after=False)

    def after_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        return self._smoother(rows, period, known, examples, after=True)
