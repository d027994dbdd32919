"""The model of each person's effect: `auto`'s search for terms, on the rows' own noisy effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.effects.scores import EffectScores
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.additive import Trainer
from oddshift.nuisance.learners.design import Rows
from oddshift.nuisance.learners.regression import Draft, Regression, TrainingRows, draft_regression
from oddshift.nuisance.settings import Auto

# Guard: a row with less than this share of the mean weight says nothing, and its own effect would be enormous.
_LEAST_WEIGHT = 1e-4
# Budget: the cells that one model is trained on, and the rows that are predicted at a time.
_TRAINING_CELLS, _PREDICTED_ROWS = 20_000_000, 16_384
_TRAINING_ROWS = Auto.max_training_rows


@dataclass(frozen=True)
class EffectModel:
    encoder: Encoder
    regression: Regression

    def predict(self, frame: Frame, rows: int, without: str | None = None) -> Floats:
        """`without` is a column that the model was not shown."""
        effects = np.empty(rows)
        for start in range(0, rows, _PREDICTED_ROWS):
            span = slice(start, min(start + _PREDICTED_ROWS, rows))
            data = self.encoder.encode(take(frame, span), span.stop - start)
            effects[span] = self.regression.predict(self.encoder, _hidden(self.encoder, data, without))
        return effects


def mean_effect(models: Sequence[EffectModel], frame: Frame, rows: int) -> Floats:
    """The effect of new rows: the mean of the folds' models."""
    return np.mean([model.predict(frame, rows) for model in models], axis=0)


def _hidden(encoder: Encoder, data: Encoded, name: str | None) -> Encoded:
    """With one column the same for everyone."""
    if name is None:
        return data
    is_number = np.array([number.name == name for number in encoder.numbers], dtype=bool)[:, None]
    is_category = np.array([category.name == name for category in encoder.categories], dtype=bool)[:, None]
    standard, linear, position = (np.where(is_number, 0, part) for part in (data.standard, data.linear, data.position))
    return Encoded(standard, linear, position, np.where(is_category, 0, data.codes))


def _training_rows(weights: Floats, columns: int, seed: int) -> Ints:
    rows = np.flatnonzero(weights > _LEAST_WEIGHT * weights.mean())
    most = min(_TRAINING_ROWS, _TRAINING_CELLS // columns)
    return rows if len(rows) <= most else np.sort(np.random.default_rng(seed).choice(rows, most, replace=False))


def _draft(values: Floats, weights: Floats, frame: Frame, clusters: Ints | None, seed: int) -> tuple[Encoder, Draft]:
    encoder = fit_encoder(frame)
    rows = TrainingRows(encoder, encoder.encode(frame, len(values)), weights, clusters)
    return encoder, draft_regression(Auto(), rows, values, seed)


def _finished(encoder: Encoder, regression: Regression, trainer: Trainer | None) -> EffectModel:
    return EffectModel(encoder, replace(regression, additive=trainer.model() if trainer else None))


def fit_auto(values: Floats, weights: Floats, frame: Frame, clusters: Ints | None, seed: int) -> EffectModel:
    """The same kind of model, of any values."""
    rows = _training_rows(weights, len(frame), seed)
    own_clusters = None if clusters is None else clusters[rows]
    encoder, draft = _draft(values[rows], weights[rows], take(frame, rows), own_clusters, seed)
    return _finished(encoder, draft.regression, draft.trainer)


class EffectTraining:
    """Trains one model, and then refits it without any one column."""

    def __init__(self, scores: EffectScores, modifiers: Frame, clusters: Ints | None, seed: int) -> None:
        rows = _training_rows(scores.weight, len(modifiers), seed)
        scores, own_clusters = scores[rows], None if clusters is None else clusters[rows]
        effects, weights = scores.weighted_effect / scores.weight, scores.seen.shares * scores.weight
        encoder, self._draft = _draft(effects, weights, take(modifiers, rows), own_clusters, seed)
        # No treatment moves an outcome by more than its whole range.
        most = 1.0 if scores.seen.outcome_is_share else float(np.ptp(np.nan_to_num(scores.seen.outcome)))
        self._regression = replace(self._draft.regression, low=-most, high=most)
        self.model = _finished(encoder, self._regression, self._draft.trainer)

    def leading_columns(self) -> list[str]:
        """Those that vary, the one that moves the predictions most first."""
        trainer = self._draft.trainer
        axes = trainer.importance(trainer.design.terms) if trainer else {}
        return list(dict.fromkeys(map(self.model.encoder.name, axes)))

    def without(self, name: str) -> EffectModel:
        """The same terms, refitted with one column hidden, so that the others can stand in for it."""
        whole, encoder = self._draft.trainer, self.model.encoder
        assert whole is not None, "a constant model has no columns"
        trainer = Trainer(Rows(encoder, _hidden(encoder, whole.rows.data, name), None), whole.target, whole.clusters)
        trainer.resume(whole.checkpoint())
        return _finished(encoder, self._regression, trainer)
