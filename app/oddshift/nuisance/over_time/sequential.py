"""The regressions that depend on the policy. In each fold and period, one factorisation serves every policy."""

from dataclasses import dataclass, field

import numpy as np

from oddshift.estimation.columns import Bools, Column, Floats, Frame, take
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.policies import PERIOD
from oddshift.estimation.smoothers import Smoother
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.numerics import inverse_root
from oddshift.nuisance.learners.ridge import column_penalties
from oddshift.nuisance.learners.sampling import effective_weights
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.over_time.history import EACH_PERIOD
from oddshift.nuisance.over_time.term_search import TermSearch

_SEARCHED_ROWS = 10_000
# A study searches for terms in its first and last regressions, and in about this many periods between.
_SEARCHES = 3
_LEAST_BETWEEN_SEARCHES = 2


class _Ridge:
    def __init__(self, penalties: dict[Term, float], views: list[Rows], known: Rows, weights: Floats) -> None:
        """`views` are all the rows under each treatment to predict. A `known` row that may not train has weight 0."""
        terms = list(penalties)
        self._predicting = [Design(terms, view) for view in views]
        self._known = Design(terms, known)
        self._weights = effective_weights(weights).astype(np.float32)
        gram = self._known.gram(self._weights)
        ridge = np.array([penalties[term] for term in self._known.terms])[self._known.groups]
        self._root = inverse_root(gram, column_penalties(gram, ridge))

    def __call__(self, targets: Floats) -> list[Floats]:
        flat = targets.reshape(len(targets), -1)
        centre = (self._weights / self._weights.sum()) @ flat
        weighted = flat - centre
        weighted *= self._weights[:, None]
        coefficients = self._root.T @ (self._root @ self._known.correlate(weighted))
        # The intercept comes first among the terms.
        coefficients[0] += centre
        return [design.predict_each(coefficients).reshape(-1, *targets.shape[1:]) for design in self._predicting]


@dataclass
class _Chain:
    """One fold's regressions of one kind, through the periods. They share an encoder, so terms can be passed on."""

    encoder: Encoder
    search: TermSearch = field(default_factory=TermSearch)
    penalties: dict[int, dict[Term, float]] = field(default_factory=dict)


class SequentialRegressions:
    """`history` has the covariates of every row. Without `search`, the regressions are linear.

    The fold's own predictions are covariates too, which carries over whatever shapes its models have found.
    """

    def __init__(self, history: Frame, search: bool = True) -> None:
        self._history = {f"@{name}": column for name, column in history.items() if name not in (PERIOD, EACH_PERIOD)}
        self._search = search
        self._chains: dict[tuple[tuple[int, int] | None, bool], _Chain] = {}

    def _frame(self, rows: PanelSample, reads_outcome: bool) -> dict[str, Column]:
        models = rows.sample.nuisances
        fitted = {"propensity": models.propensity[0], "control": models.mu0[0], "treated": models.mu1[0]}
        if reads_outcome:
            fitted["outcome"] = rows.sample.observations.outcome
        return self._history | fitted

    def _encoded(self, rows: PanelSample, period: int, after: bool) -> tuple[_Chain, Encoded]:
        frame, span = self._frame(rows, after), rows.panel.spans[period]
        if (rows.part, after) not in self._chains:
            self._chains[rows.part, after] = _Chain(fit_encoder(take(frame, rows.training)))
        chain = self._chains[rows.part, after]
        return chain, chain.encoder.encode(take(frame, span), span.stop - span.start)

    def _searches_in(self, period: int, periods: int) -> bool:
        every = max(_LEAST_BETWEEN_SEARCHES, periods // _SEARCHES)
        return self._search and (period % every == 0 or period == periods - 2)

    def _smoother(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats], after: bool) -> Smoother:
        span = rows.panel.spans[period]
        seen = rows.sample.observations[span]
        chain, data = self._encoded(rows, period, after)
        taken = Rows(chain.encoder, data, seen.treated)
        views = [taken] if after else [Rows(chain.encoder, data, np.full(len(seen), arm)) for arm in (0.0, 1.0)]
        weights = (seen.shares * rows.training[span])[known]
        if not weights.any():
            # Only this fold's subjects last so long. Any fixed guess leaves their scores unbiased.
            return lambda targets: [np.zeros((len(seen), *targets.shape[1:]), dtype=np.float32) for _ in views]

        known_rows = taken[known]
        if period not in chain.penalties:
            some = np.sort(np.random.default_rng(period).permutation(np.flatnonzero(weights))[:_SEARCHED_ROWS])
            chain.penalties[period] = chain.search.penalties(
                known_rows[some],
                weights[some],
                seen[known][some].clusters,
                [values[some] for values in examples],
                self._searches_in(period, rows.panel.periods),
            )
        return _Ridge(chain.penalties[period], views, known_rows, weights)

    def before_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        return self._smoother(rows, period, known, examples, after=False)

    def after_outcome(self, rows: PanelSample, period: int, known: Bools, examples: list[Floats]) -> Smoother:
        return self._smoother(rows, period, known, examples, after=True)
