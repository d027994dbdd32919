"""Each row's effect, predicted by a model that never saw its fold, nor nuisances that did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.effects.model import EffectModel, EffectTraining
from oddshift.effects.scores import Contrast
from oddshift.effects.sharpening import model_of_residuals, sharpened_scores
from oddshift.estimation.columns import Bools, Floats, Frame, Ints, take
from oddshift.estimation.sample import Sample
from oddshift.learning.holdout import Nesting

# Budget: the columns that each fold's model is refitted without. It makes next to no use of any others.
MOST_LEFT_OUT = 30


@dataclass(frozen=True)
class FoldEffects:
    """One fold's model, its predictions for that fold, and those of the same model without each column.

    `missed` is what the covariates predict of that fold's residuals, where that was looked for.
    """

    model: EffectModel
    predicted: Floats
    without: dict[str, Floats]
    missed: Floats | None


@dataclass(frozen=True)
class EffectProblem:
    """`clusters` are those that the folds keep whole. With `covariates`, the residuals are searched for patterns."""

    sample: Sample
    modifiers: Frame
    contrast: Contrast
    nesting: Nesting
    clusters: Ints | None = None
    seed: int = 0
    covariates: Frame | None = None

    @property
    def fold_count(self) -> int:
        return int(self.nesting.folds.max()) + 1

    def training_sample(self, fold: int) -> Sample:
        """The rows outside a fold, with nuisances that never saw it. It may read files, which `train` may not."""
        seen = self.sample.observations[self.nesting.folds != fold]
        return Sample(seen, self.nesting.learning(fold)).with_error(self.sample.nuisances.error)

    def _missed(self, sample: Sample, held: Bools, clusters: Ints | None) -> Floats | None:
        """For every row, by a model of those outside the fold."""
        if not self.covariates:
            return None
        model = model_of_residuals(sample, take(self.covariates, ~held), clusters, self.seed)
        return model.predict(self.covariates, len(held))

    def train(self, fold: int, sample: Sample) -> FoldEffects:
        held = self.nesting.folds == fold
        clusters = None if self.clusters is None else self.clusters[~held]
        missed = self._missed(sample, held, clusters)
        scores = sharpened_scores(sample, self.contrast, clusters, None if missed is None else missed[~held])
        training = EffectTraining(scores, take(self.modifiers, ~held), clusters, self.seed + fold)
        frame, count = take(self.modifiers, held), int(held.sum())
        names = training.leading_columns()[:MOST_LEFT_OUT]
        without = {name: training.without(name).predict(frame, count, name) for name in names}
        predicted = training.model.predict(frame, count)
        return FoldEffects(training.model, predicted, without, None if missed is None else missed[held])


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

    def missed(self) -> Floats | None:
        if self.by_fold[0].missed is None:
            return None
        missed = np.empty(len(self.folds))
        for fold, found in enumerate(self.by_fold):
            missed[self.folds == fold] = found.missed
        return missed

    def was_tried(self, name: str) -> bool:
        return any(name in found.without for found in self.by_fold)


def hold_out(problem: EffectProblem) -> HeldOutEffects:
    """Trains every fold's model, here and now."""
    by_fold = [problem.train(fold, problem.training_sample(fold)) for fold in range(problem.fold_count)]
    return HeldOutEffects(problem.nesting.folds, by_fold)
