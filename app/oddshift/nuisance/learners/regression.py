"""Trains one regression of any kind, and predicts from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.additive import INTERCEPT, AdditiveModel, Trainer
from oddshift.nuisance.learners.auto import grow
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.ridge import Target
from oddshift.nuisance.learners.sampling import effective_weights, selection_rows
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.learners.trees import TreeModel, fit_boosting, fit_forest
from oddshift.nuisance.settings import Auto, Boosting, Forest, Learner, Linear

# Tuned: trees add something only with this many rows, and where the search has found this many shapes.
_BOOSTED_ROWS, _BOOSTED_SHAPES = 15_000, 12
# Tuned: the trees.
_BOOSTING = Boosting(max_depth=5, learning_rate=0.2, n_estimators=300)
# Tuned: above this correlation within clusters, held-back clusters are few, and the best of many rounds would often
# pass on them by chance. So the trees must then help by this many standard errors, and not by one.
_CLUSTERED, _CLUSTERED_Z = 0.05, 3.0


@dataclass(frozen=True)
class Regression:
    """Predicts centre + scale · margin, through the logistic link where `logistic`, held within [low, high].

    Where there is a fitted additive part, `freedom` is its effective degrees of freedom, and `margin_variance` the mean
    variance of its margin.
    """

    centre: float
    scale: float = 1.0
    logistic: bool = False
    low: float | None = None
    high: float | None = None
    additive: AdditiveModel | None = None
    trees: TreeModel | None = None
    freedom: float = 0.0
    margin_variance: float = 0.0

    def predict(self, encoder: Encoder, data: Encoded, treated: Floats | None = None) -> Floats:
        margin: Floats = np.zeros(len(data))
        if self.additive is not None:
            margin = margin + self.additive.margin(Rows(encoder, data, treated))
        if self.trees is not None:
            margin = margin + self.trees.margin(data, treated)
        return self.from_margin(margin)

    def from_margin(self, margin: Floats) -> Floats:
        values = self.centre + self.scale * (expit(margin) if self.logistic else margin)
        return values if self.low is None and self.high is None else np.clip(values, self.low, self.high)

    def describe(self) -> str:
        parts = []
        if self.additive is not None:
            shapes = Counter(term.shape for term in self.additive.nonlinear_terms())
            parts += ["logistic" if self.logistic else "linear"] * (len(self.additive.terms) > 1)
            parts += [f"{n} {shape}{'s' * (n > 1)}" for shape, n in sorted(shapes.items())]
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


def _boost_residuals(trainer: Trainer, seed: int) -> TreeModel | None:
    """Trees for whatever no term describes, if they help held-back rows by a standard error."""
    count = len(trainer.rows)
    if count < _BOOSTED_ROWS or sum(bool(term.shape) for term in trainer.relied_on()) < _BOOSTED_SHAPES:
        return None
    min_z = _CLUSTERED_Z if trainer.dependence.correlation > _CLUSTERED else 1.0

    def boost(some: Selection) -> TreeModel | None:
        rows, clusters = trainer.rows[some], None if trainer.clusters is None else trainer.clusters[some]
        target, margin = trainer.target[some], trainer.last.margin[some]
        target, margin = replace(target, offset=None), target.log_odds(margin)
        return fit_boosting(rows.data, rows.treated, target, margin, clusters, _BOOSTING, seed, min_z)

    # Trees seldom find anything more, and a part of the rows shows that sooner.
    if count > 2 * selection_rows(count):
        some = np.sort(np.random.default_rng(seed).choice(count, selection_rows(count), replace=False))
        if boost(some) is None:
            return None
    return boost(slice(None))


@dataclass(frozen=True)
class Draft:
    """A regression whose additive part, where it has a `trainer`, can still be refitted. `finish` completes it."""

    regression: Regression
    trainer: Trainer | None = None
    boosted: bool = False

    def hints(self) -> list[Term]:
        if self.trainer is None:
            return []
        categories = [term for term in self.trainer.design.terms if term.kind == "levels" and term.arm == "both"]
        return self.trainer.model().nonlinear_terms() + categories * self.boosted

    def finish(self, seed: int) -> Regression:
        if (trainer := self.trainer) is None:
            return self.regression
        freedom, variance = trainer.uncertainty()
        trees = _boost_residuals(trainer, seed) if self.boosted else None
        return replace(
            self.regression, additive=trainer.model(), trees=trees, freedom=freedom, margin_variance=variance
        )


def draft_regression(
    learner: Learner,
    rows: TrainingRows,
    values: Floats,
    seed: int,
    treated: Floats | None = None,
    hints: Sequence[Term] = (),
) -> Draft:
    """With `treated`, one model serves both arms. `hints` are terms that `auto` should try from the start."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return Draft(Regression(low))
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
            trainer = Trainer(Rows(rows.encoder, rows.data, treated), target, rows.clusters, learner.penalty)
            trainer.start()
            return Draft(model, trainer)
        case Auto():
            trainer = grow(Rows(rows.encoder, rows.data, treated), target, rows.clusters, hints)
            return Draft(model, trainer, boosted=True)
        case Boosting():
            start = float(logit(np.average(target.values, weights=weights))) if target.binary else 0.0
            trees = fit_boosting(rows.data, None, target, np.full(len(values), start), rows.clusters, learner, seed)
            if trees is None:
                return Draft(Regression(mean))
            return Draft(replace(model, additive=AdditiveModel((INTERCEPT,), ((start,),)), trees=trees))
        case Forest():
            return Draft(replace(model, trees=fit_forest(rows.data, target, np.zeros(len(values)), learner, seed)))
