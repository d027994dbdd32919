"""Trains one regression of any kind, and predicts from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.additive import SHAPES, AdditiveModel, effective_weights, fit_additive, fit_linear
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.learners.trees import TreeModel, fit_boosting, fit_forest
from oddshift.nuisance.settings import Auto, Boosting, Forest, Learner, Linear


@dataclass(frozen=True)
class Regression:
    """Predicts centre + scale · margin, through the logistic link where `logistic`, held within [low, high]."""

    centre: float
    scale: float = 1.0
    logistic: bool = False
    low: float | None = None
    high: float | None = None
    additive: AdditiveModel | None = None
    trees: TreeModel | None = None

    def predict(self, encoder: Encoder, data: Encoded, treated: Floats | None = None) -> Floats:
        margin: Floats = np.zeros(len(data))
        if self.additive is not None:
            margin = margin + self.additive.margin(encoder, data, treated)
        if self.trees is not None:
            margin = margin + self.trees.margin(data, treated)
        return np.clip(self.centre + self.scale * (expit(margin) if self.logistic else margin), self.low, self.high)

    def describe(self) -> str:
        parts = []
        if self.additive is not None:
            kinds: list[str] = [term.kind for term in self.additive.nonlinear_terms()]
            parts += ["logistic" if self.logistic else "linear"] * (len(self.additive.terms) > 1)
            parts += [f"{n} {kind}{'s' * (n > 1)}" for kind in SHAPES if (n := kinds.count(kind))]
        if self.trees is not None:
            parts.append(f"{self.trees.trees} trees")
        return " + ".join(parts) or "constant"


@dataclass(frozen=True)
class TrainingRows:
    encoder: Encoder
    data: Encoded
    weights: Floats
    clusters: Ints | None

    def __getitem__(self, rows: np.ndarray) -> "TrainingRows":
        if rows.all():
            return self
        clusters = None if self.clusters is None else self.clusters[rows]
        return TrainingRows(self.encoder, self.data[rows], self.weights[rows], clusters)


def _residual_boosting(rows: int) -> Boosting:
    """More rows afford deeper trees and longer strides."""
    if rows < 5_000:
        return Boosting(max_depth=3, learning_rate=0.1, min_child_weight=2)
    return Boosting(max_depth=4 if rows < 50_000 else 5, learning_rate=0.2, min_child_weight=5, n_estimators=300)


def fit_regression(
    learner: Learner,
    rows: TrainingRows,
    values: Floats,
    seed: int,
    treated: Floats | None = None,
    hints: Sequence[Term] = (),
) -> Regression:
    """With `treated`, one model serves both arms. `hints` are terms that `auto` should try from the start."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return Regression(low)
    weights = effective_weights(rows.weights)
    mean = float(np.average(values, weights=weights))
    two_valued = bool(np.all((values == low) | (values == high)))
    if two_valued and not isinstance(learner, Forest):
        model, target = Regression(low, high - low, logistic=True), Target((values == high) * 1.0, weights, True)
    else:
        scale = float(np.sqrt(np.average((values - mean) ** 2, weights=weights))) or 1.0
        model = Regression(mean, scale, low=low, high=high) if two_valued else Regression(mean, scale)
        target = Target((values - mean) / scale, weights, False)

    match learner:
        case Linear():
            return replace(model, additive=fit_linear(rows.encoder, rows.data, treated, target, learner.penalty))
        case Auto():
            additive, margin = fit_additive(rows.encoder, rows.data, treated, target, hints)
            settings = _residual_boosting(len(values))
            trees = fit_boosting(rows.data, treated, target, margin, rows.clusters, settings, seed, min_z=1.0)
            return replace(model, additive=additive, trees=trees)
        case Boosting():
            start = float(logit(np.average(target.values, weights=weights))) if target.binary else 0.0
            trees = fit_boosting(rows.data, None, target, np.full(len(values), start), rows.clusters, learner, seed)
            if trees is None:
                return Regression(mean)
            return replace(model, additive=AdditiveModel((Term("intercept"),), ((start,),)), trees=trees)
        case Forest():
            return replace(model, trees=fit_forest(rows.data, target, np.zeros(len(values)), learner, seed))
