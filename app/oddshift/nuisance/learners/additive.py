"""Additive models, and a trainer that refits one as its terms come and go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.dependence import Dependence
from oddshift.nuisance.learners.design import Design, Rows
from oddshift.nuisance.learners.numerics import SMALL, inverse_root
from oddshift.nuisance.learners.ridge import CROWD_PENALTY, RidgeFit, Target, Tuning, column_penalties, fit_ridge
from oddshift.nuisance.learners.terms import Term, axes_of, free_weights, width

INTERCEPT = Term("intercept")
# Tuned: in effective degrees of freedom. With fewer than the first, a term has been shrunk away. With more than the
# second, the model relies on it.
SPENT, RELIED_ON = 0.05, 0.5
# Tuned: a wider category gets effects by arm only where the residuals call for them.
_MAX_CONTRAST_COLUMNS = 7
# Tuned: where a new term's penalty starts; and the most at which an old one's does, for each row.
_FIRST_PENALTY, _RESTARTING_PENALTY = 3.0, 0.1
# Tuned: more numbers than this, with fewer rows than this for each, are too many to tune a penalty for each.
_CROWD, _CROWD_ROWS = 100, 50
# Guard: keeps the intercept of a logistic model finite.
_INTERCEPT_PENALTY = 0.01
# Budget: a rise of this much in the correlation within clusters is worth a refit.
_NEW_CORRELATION = 0.01


@dataclass(frozen=True)
class AdditiveModel:
    """`coefficients` holds one tuple for each term."""

    terms: tuple[Term, ...]
    coefficients: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, design: Design, coefficients: Floats) -> "AdditiveModel":
        return cls(design.terms, tuple(tuple(coefficients[span].tolist()) for span in design.spans.values()))

    def margin(self, rows: Rows) -> Floats:
        design = Design(self.terms, rows)
        by_term = dict(zip(self.terms, self.coefficients, strict=True))
        return design.predict_exactly(np.concatenate([by_term[term] for term in design.terms]))

    def nonlinear_terms(self) -> list[Term]:
        """The shapes found here, for another model of the same rows to try."""
        return list(dict.fromkeys(replace(term, arm="both") for term in self.terms if term.shape))


def linear_terms(rows: Rows) -> list[Term]:
    """The plain linear model, with its effects by arm where the rows have arms."""
    encoder, terms = rows.encoder, [INTERCEPT]
    terms += [Term("line", index) for index, number in enumerate(encoder.numbers) if number.distinct > 1]
    terms += [Term("missing", index) for index, number in enumerate(encoder.numbers) if number.has_missing]
    terms += [Term("levels", index) for index, category in enumerate(encoder.categories) if category.levels]
    if rows.treated is not None:
        terms += [replace(term, arm="contrast") for term in terms if width(term, encoder) <= _MAX_CONTRAST_COLUMNS]
    return terms


@dataclass(frozen=True)
class Checkpoint:
    """All that a trainer needs to take up where another stopped."""

    coefficients: dict[Term, Floats]
    penalties: dict[Term, float]
    correlation: float


class Trainer:
    """Each fit starts from the last. `penalty` is for every term; None chooses each term's from the data."""

    design: Design
    last: RidgeFit

    def __init__(self, rows: Rows, target: Target, clusters: Ints | None, penalty: float | None = None) -> None:
        self.rows, self.target, self.clusters = rows, target, clusters
        self.dependence, self._penalty = Dependence(clusters), penalty
        mean = float(np.average(target.values, weights=target.weights))
        offset = 0.0 if target.offset is None else float(np.median(target.offset))
        intercept = logit(np.clip(mean, SMALL, 1 - SMALL)) if target.binary else 0.0
        self.coefficients = {INTERCEPT: np.array([intercept - offset])}
        self.penalties: dict[Term, float] = {}
        self.freedom: dict[Term, float] = {}
        if target.binary:
            # A model could learn which clusters were treated before its residuals had shown that there are clusters.
            self.dependence.observe(target.values)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(dict(self.coefficients), dict(self.penalties), self.dependence.correlation)

    def _take_up(self, earlier: Checkpoint) -> None:
        self.coefficients, self.penalties = dict(earlier.coefficients), dict(earlier.penalties)
        self.dependence.correlation = max(self.dependence.correlation, earlier.correlation)

    def resume(self, earlier: Checkpoint) -> None:
        """Fits the same terms again."""
        self._take_up(earlier)
        self.fit(list(earlier.penalties))

    def start(self, earlier: "Trainer | None" = None) -> None:
        """Fits the linear model, with the terms of an `earlier` one that was trained on fewer rows."""
        if earlier is not None:
            self._take_up(earlier.checkpoint())
        known = self.dependence.correlation
        terms = linear_terms(self.rows)
        if earlier is not None:
            # An effect by arm that was shrunk away is not worth its columns on many rows.
            terms = [term for term in terms if term.arm == "both"]
            terms += [
                t for t, freedom in earlier.freedom.items() if freedom > RELIED_ON or t.shape or t.kind == "intercept"
            ]
        self.fit(terms)
        if self.dependence.correlation > known + _NEW_CORRELATION and self._penalty is None:
            self.fit(self.design.terms)

    def fit(self, terms: Sequence[Term], first_penalties: Mapping[Term, float] | None = None) -> None:
        """Refits with these terms. Each one's penalty starts where it was, or at `first_penalties`."""
        first = _FIRST_PENALTY if self._penalty is None else self._penalty
        # A term that was shrunk away gets a fresh chance beside the new ones.
        known, most = {**self.penalties, **(first_penalties or {})}, max(first, _RESTARTING_PENALTY * len(self.rows))
        penalties = {term: min(known.get(term, first), most) for term in terms}
        quiet = CROWD_PENALTY * float(self.target.weights.sum())
        penalties |= {term: self.penalties.get(term, quiet) for term in terms if self._is_in_crowd(term)}
        self.fit_with_penalties(penalties, self._penalty is None)

    def _is_in_crowd(self, term: Term) -> bool:
        is_crowded = len(self.rows.encoder.numbers) > max(_CROWD, len(self.rows) / _CROWD_ROWS)
        return is_crowded and term.kind == "line" and self._penalty is None

    def fit_with_penalties(self, by_term: Mapping[Term, float], tuned: bool = False) -> None:
        """Refits with these terms and penalties, which stay as they are unless `tuned`."""
        earlier = (self.design, self.last) if self.freedom else None
        self.design = design = Design(list(by_term), self.rows, earlier[0] if earlier else None, takes_over=True)
        sizes = zip(design.terms, design.widths, strict=True)
        start = np.concatenate([self.coefficients.get(term, np.zeros(size)) for term, size in sizes])
        penalties = np.array([by_term[term] for term in design.terms], dtype=float)
        # Neither arm's mean is shrunk, except as far as a logistic model needs to stay finite.
        free = np.array([term.kind == "intercept" for term in design.terms])
        penalties[free] = _INTERCEPT_PENALTY if self.target.binary else 0.0
        crowds: dict[str, list[int]] = {}
        for index, term in enumerate(design.terms):
            if tuned and self._is_in_crowd(term):
                crowds.setdefault(term.arm, []).append(index)
        in_crowds = [np.array(crowd) for crowd in crowds.values()]
        tuning = Tuning(~free & tuned, self.dependence.of_terms(design), in_crowds, exact=self._penalty is not None)
        self.last = fit = fit_ridge(design, self.target, penalties, start, tuning, earlier)
        self.coefficients = {term: fit.coefficients[span] for term, span in design.spans.items()}
        self.penalties = dict(zip(design.terms, fit.penalties.tolist(), strict=True))
        self.freedom = dict(zip(design.terms, fit.freedom.tolist(), strict=True))
        self.dependence.observe(self.target.scores(fit.margin))

    def substitute(self, old: Term, new: Term, coefficients: Floats | None = None) -> None:
        """Lets `new` start where `old` ended."""
        self.coefficients[new] = self.coefficients[old] if coefficients is None else coefficients
        self.penalties[new], self.freedom[new] = self.penalties[old], self.freedom[old]

    def relied_on(self) -> list[Term]:
        """The terms that have not been mostly shrunk away."""
        return [term for term in self.design.terms if self.freedom[term] > RELIED_ON]

    def contribution(self, term: Term) -> Floats:
        """One term's part of the margin."""
        return self.design.contribution(term, self.coefficients[term])

    def importance(self, terms: Sequence[Term]) -> dict[int, float]:
        """The axes that these terms read, the one that moves the margin most first."""
        found: dict[int, float] = {}
        for term in terms:
            span, coefficients = self.design.spans[term], self.coefficients[term]
            for axis in axes_of(term, self.rows.encoder):
                found[axis] = found.get(axis, 0.0) + float(coefficients @ self.last.gram[span, span] @ coefficients)
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def shaped_axes(self) -> list[int]:
        """Those in which the model is more than linear, the most important first."""
        return list(self.importance([term for term in self.relied_on() if term.shape]))

    def uncertainty(self) -> tuple[float, float]:
        """The degrees of freedom spent, and the margin's posterior variance as a mean weighted by curvature²."""
        fit, inflation = self.last, self.dependence.of_terms(self.design)
        shaping = sum(free_weights(term) for term in self.relied_on() if term.arm == "both")
        freedom, variance = float(fit.freedom @ inflation) + shaping, 0.0
        if self.target.binary:
            squares = fit.curvature**2 / self.target.weights
            root = inverse_root(fit.gram, column_penalties(fit.gram, fit.penalties[self.design.groups]))
            variance = float(np.vdot(root @ self.design.gram(squares), root) / squares.sum())
        return freedom, variance * freedom / max(float(fit.freedom.sum()), 1.0)

    def model(self) -> AdditiveModel:
        return AdditiveModel.of(self.design, self.last.coefficients)
