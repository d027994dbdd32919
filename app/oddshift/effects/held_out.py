"""Each row's effect, predicted by a model that never saw its fold, nor nuisances that did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.effects.clustered import sharpened_scores
from oddshift.effects.model import EffectModel, EffectTraining
from oddshift.effects.scores import Contrast
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.sample import Sample
from oddshift.learning.holdout import Nesting

# Budget: the columns that each fold's model is refitted without. It makes next to no use of any others.
MOST_LEFT_OUT = 30


@dataclass(frozen=True)
class FoldEffects:
    """One fold's model, its predictions for that fold, and those of the same model without each column."""

    model: EffectModel
    predicted: Floats
    without: dict[str, Floats]


@dataclass(frozen=True)
class EffectProblem:
    """`clusters` are those that the folds keep whole."""

    sample: Sample
    modifiers: Frame
    contrast: Contrast
    nesting: Nesting
    clusters: Ints | None = None
    seed: int = 0

    @property
    def fold_count(self) -> int:
        return int(self.nesting.folds.max()) + 1

    def training_sample(self, fold: int) -> Sample:
        """The rows outside a fold, with nuisances that never saw it. It may read files, which `train` may not."""
        seen = self.sample.observations[self.nesting.folds != fold]
        return Sample(seen, self.nesting.learning(fold)).with_error(self.sample.nuisances.error)

    def train(self, fold: int, sample: Sample) -> FoldEffects:
        held = self.nesting.folds == fold
        clusters = None if self.clusters is None else self.clusters[~held]
        scores = sharpened_scores(sample, self.contrast, clusters)
        training = EffectTraining(scores, take(self.modifiers, ~held), clusters, self.seed + fold)
        frame, count = take(self.modifiers, held), int(held.sum())
        names = training.leading_columns()[:MOST_LEFT_OUT]
        without = {name: training.without(name).predict(frame, count, name) for name in names}
        return FoldEffects(training.model, training.model.predict(frame, count), without)


@dataclass(frozen=True)
class HeldOutEffects:
    folds: Ints
    by_fold: Sequence[FoldEffects]

    def predicted(self, without: str | None = None) -> Floats:
        effects = np.empty(len(self.folds))
        for fold, found in enumerate(self.by_fold):
            effects[self.folds == fold] = (
                found.predicted if without is None else found.without.get(without, found.predicted)
            )
        return effects

    def was_tried(self, name: str) -> bool:
        return any(name in found.without for found in self.by_fold)


def hold_out(problem: EffectProblem) -> HeldOutEffects:
    """Trains every fold's model, here and now."""
    by_fold = [problem.train(fold, problem.training_sample(fold)) for fold in range(problem.fold_count)]
    return HeldOutEffects(problem.nesting.folds, by_fold)
