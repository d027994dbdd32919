"""Additive models: a penalised linear start, grown by the terms that its residuals call for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.ridge import RidgeFit, Target, fit_ridge
from oddshift.nuisance.learners.screening import Screen, eligibility_terms, strongest
from oddshift.nuisance.learners.terms import Arm, Design, Term, width

SHAPES = ("curve", "step", "product", "surface")
_ROUNDS = 4
_MAX_SURFACES = 4
# A surface is many columns, so it stays only where it spends this many degrees of freedom.
_SURFACE_FREEDOM = 3
_MAX_ADDED_COLUMNS = 200
# A wider category gets effects by arm only where screening finds them.
_MAX_CONTRAST_COLUMNS = 7
_SELECTION_ROWS = 20_000
# Below this many effective degrees of freedom, an added term has been shrunk away.
_SPENT = 0.05


@dataclass(frozen=True)
class AdditiveModel:
    """`coefficients` holds one tuple for each term."""

    terms: tuple[Term, ...]
    coefficients: tuple[tuple[float, ...], ...]

    def margin(self, encoder: Encoder, data: Encoded, treated: Floats | None) -> Floats:
        design = Design(self.terms, encoder, data, treated)
        by_term = dict(zip(self.terms, self.coefficients, strict=True))
        return design.predict(np.concatenate([by_term[term] for term in design.terms]))

    def nonlinear_terms(self) -> list[Term]:
        """The shapes found here, for another model of the same rows to try."""
        found = (replace(term, arm="both") for term in self.terms if term.kind in SHAPES)
        return list(dict.fromkeys(found))


def _linear_terms(encoder: Encoder, by_arm: bool) -> list[Term]:
    terms = [Term("intercept")]
    terms += [Term("line", index) for index, number in enumerate(encoder.numbers) if number.distinct > 1]
    terms += [Term("missing", index) for index, number in enumerate(encoder.numbers) if number.has_missing]
    terms += [Term("levels", index) for index, category in enumerate(encoder.categories) if category.levels]
    if by_arm:
        terms += [replace(term, arm="contrast") for term in terms if width(term, encoder) <= _MAX_CONTRAST_COLUMNS]
    return terms


class _Trainer:
    """Refits as terms come and go, starting each fit from the last."""

    def __init__(self, encoder: Encoder, penalty: float | None) -> None:
        self.encoder, self.penalty = encoder, penalty
        self.coefficients: dict[Term, Floats] = {}
        self.penalties: dict[Term, float] = {}
        self.freedom: dict[Term, float] = {}

    def fit(self, terms: Sequence[Term], data: Encoded, treated: Floats | None, target: Target) -> RidgeFit:
        design = Design(terms, self.encoder, data, treated)
        if not self.coefficients:
            mean = float(np.average(target.values, weights=target.weights))
            self.coefficients[Term("intercept")] = np.array([logit(np.clip(mean, 1e-6, 1 - 1e-6)) * target.binary])
        sizes = dict(zip(design.terms, design.widths, strict=True))
        start = np.concatenate([self.coefficients.get(term, np.zeros(size)) for term, size in sizes.items()])
        # Neither arm's mean is shrunk, except as far as a logistic model needs to stay finite.
        free = np.array([term.kind == "intercept" for term in design.terms])
        first = 3.0 if self.penalty is None else self.penalty
        # A term that was shrunk away gets a fresh chance beside the new ones.
        penalties = np.array([min(self.penalties.get(term, first), max(first, 0.1 * len(data))) for term in sizes])
        penalties[free] = 0.01 if target.binary else 0.0
        groups = np.repeat(np.arange(len(sizes)), design.widths)
        fit = fit_ridge(design, target, groups, penalties, start, tuned=~free & (self.penalty is None))
        self.coefficients = dict(zip(design.terms, np.split(fit.coefficients, design.widths.cumsum()), strict=False))
        self.penalties = dict(zip(design.terms, fit.penalties.tolist(), strict=True))
        self.freedom = dict(zip(design.terms, fit.freedom.tolist(), strict=True))
        return fit

    def model(self) -> AdditiveModel:
        return AdditiveModel(tuple(self.coefficients), tuple(tuple(c.tolist()) for c in self.coefficients.values()))


def fit_linear(
    encoder: Encoder, data: Encoded, treated: Floats | None, target: Target, penalty: float | None
) -> AdditiveModel:
    trainer = _Trainer(encoder, penalty)
    trainer.fit(_linear_terms(encoder, treated is not None), data, treated, target)
    return trainer.model()


def _select(
    trainer: _Trainer, data: Encoded, treated: Floats | None, target: Target, hints: Sequence[Term]
) -> tuple[list[Term], RidgeFit]:
    encoder = trainer.encoder
    base = _linear_terms(encoder, treated is not None)
    fit = trainer.fit(base, data, treated, target)
    cliffs = eligibility_terms(data, target, fit.margin) if target.binary else []
    if added := list(dict.fromkeys([*cliffs, *hints])):
        fit = trainer.fit(base + added, data, treated, target)
    tried = {*base, *added}

    mean = target.mean(fit.margin)
    curvature = target.weights * (mean * (1 - mean) + 1e-6 if target.binary else 1)
    arms: dict[Arm, np.ndarray] = {"both": np.arange(len(data))}
    if treated is not None:
        arms |= {"treated": np.flatnonzero(treated == 1), "control": np.flatnonzero(treated == 0)}
    screens = [
        (rows, Screen(encoder, data[rows], curvature[rows], arm)) for arm, rows in arms.items() if len(rows) > 20
    ]

    for _ in range(_ROUNDS):
        mean = target.mean(fit.margin)
        scores = target.weights * (target.values - mean)
        # Half the model's variance guards the sandwich, which collapses where every residual is tiny.
        expected = mean * (1 - mean) if target.binary else np.average((target.values - mean) ** 2)
        variances = (scores**2 + target.weights**2 * expected) / 2
        found = [c for rows, screen in screens for c in screen.candidates(scores[rows], variances[rows])]
        added = [term for term in added if trainer.freedom[term] > _SPENT]
        room = min(_MAX_ADDED_COLUMNS, len(data) // 3) - sum(width(term, encoder) for term in added)
        if not (new := strongest(found, tried, encoder, room)):
            break
        added += new
        tried.update(new)
        fit = trainer.fit(base + added, data, treated, target)
    added = [term for term in added if trainer.freedom[term] > _SPENT]

    # The strongest products may be the visible part of a richer interaction.
    numbers = len(encoder.numbers)
    pairs = [t for t in added if t.kind == "product" and t.other < numbers and trainer.freedom[t] > 0.8]
    pairs.sort(key=lambda term: trainer.penalties[term])
    surfaces = [replace(term, kind="surface") for term in pairs[: min(_MAX_SURFACES, len(data) // 150)]]
    if surfaces := [term for term in surfaces if term not in added]:
        fit = trainer.fit(base + added + surfaces, data, treated, target)
    if weak := [t for t in added + surfaces if t.kind == "surface" and trainer.freedom[t] < _SURFACE_FREEDOM]:
        fit = trainer.fit(base + [term for term in added + surfaces if term not in weak], data, treated, target)
    return [term for term in trainer.freedom if term in base or trainer.freedom[term] > _SPENT], fit


def fit_additive(
    encoder: Encoder, data: Encoded, treated: Floats | None, target: Target, hints: Sequence[Term] = ()
) -> tuple[AdditiveModel, Floats]:
    """The model and its margin on the training rows. Terms are chosen on a subsample; all rows then fit them."""
    trainer = _Trainer(encoder, None)
    limit = max(_SELECTION_ROWS, len(data) // 8)
    if len(data) <= limit:
        fit = _select(trainer, data, treated, target, hints)[1]
    else:
        strata = (target.values if target.binary else 0) + (0 if treated is None else 2 * treated) + np.zeros(len(data))
        rows, lift = balanced_subsample(strata.astype(int), limit, np.random.default_rng(0))
        part = replace(target[rows], weights=effective_weights(target.weights[rows] * lift))
        terms = _select(trainer, data[rows], None if treated is None else treated[rows], part, hints)[0]
        fit = trainer.fit(terms, data, treated, target)
    return trainer.model(), fit.margin


def effective_weights(weights: Floats) -> Floats:
    """Scaled to sum to Kish's effective sample size, so that penalties see how much information there is."""
    return weights * (weights.sum() / (weights @ weights))


def balanced_subsample(strata: np.ndarray, size: int, random: np.random.Generator) -> tuple[np.ndarray, Floats]:
    """About `size` rows in which a small stratum is kept whole, and the weights that restore the proportions."""
    counts = np.bincount(strata)
    chance = np.minimum(1, np.maximum(size / len(strata), 0.1 * size / np.maximum(counts, 1)))
    rows = np.flatnonzero(random.random(len(strata)) < chance[strata])
    return rows, 1 / chance[strata[rows]]
