"""What the out-of-fold predictions show: whether the effect varies, by how much, and with which columns.

Each fold's rows shaped the other folds' predictions, so the folds' errors move together. Where the predictions are all
noise, that about doubles the variance of any figure that ranks by them. The more signal they carry, the less it adds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from oddshift.effects.held_out import EffectProblem, HeldOutEffects
from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import EffectScores, effect_scores
from oddshift.effects.sharpening import sharpened_scores
from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, interval, is_clearly_positive

GROUPS = 5
# Guard: beside the average effect, a smaller spread is rounding.
_ROUNDING = 1e-12
# Chosen: a plain z-score that noise alone hardly ever reaches. Past it, noise's share falls as its inverse square.
_REACH_OF_NOISE = 4.0
# Tuned: that z-score's spread under a constant effect. It is a little over √2, since the upper tail is the longer.
_SPREAD_OF_NOISE = 1.5
# Chosen: what a second z-score must exceed the first by, so that looking twice hardly changes the test's level.
_SECOND_LOOK = 0.5


@dataclass(frozen=True)
class Heterogeneity:
    """`scores` measure the effect in a group. `sharp` are those that only compare people, as `sharpening.py` says."""

    scores: EffectScores
    sharp: EffectScores
    held_out: HeldOutEffects

    @classmethod
    def of(cls, problem: EffectProblem, held_out: HeldOutEffects) -> "Heterogeneity":
        sharp = sharpened_scores(problem.sample, problem.contrast, problem.clusters, held_out.missed())
        return cls(effect_scores(problem.sample, problem.contrast), sharp, held_out)

    @cached_property
    def predicted(self) -> Floats:
        return self.held_out.predicted()

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks.of(self.predicted, self.scores.population, self.held_out.folds)

    def _centred(self, predicted: Floats) -> Floats:
        """Within each fold, whose mean prediction errs against its own mean effect."""
        folds, weights = self.held_out.folds, self.scores.population
        means = np.bincount(folds, weights * predicted) / np.maximum(np.bincount(folds, weights), 1e-300)
        return predicted - means[folds]

    def _agreement(self, predictions: Floats) -> tuple[float, float]:
        """The z-score of the real effects' covariance with these, were the folds independent; and its df."""
        products = self.sharp.excess * predictions
        variance, df = self.scores.variance(products)
        if variance <= (_ROUNDING * self.scores.average) ** 2:
            return 0.0, df
        return self.scores.seen.mean(products) / np.sqrt(variance), df

    @cached_property
    def _by_rank(self) -> tuple[float, float]:
        return self._agreement(self.ranks.middle - 0.5)

    @property
    def inflation(self) -> float:
        """What the folds' dependence multiplies a variance by, from 2 down to 1."""
        return 1 + (_REACH_OF_NOISE / max(self._by_rank[0], _REACH_OF_NOISE)) ** 2

    @property
    def p_value(self) -> float:
        """One-sided, since predictions that run against the real effects show nothing.

        Ranks are blind to a few people whose effect is far from the rest, so the predictions' sizes are tried too.
        """
        (by_rank, df), gaps = self._by_rank, self._centred(self.predicted)
        largest = np.abs(gaps).max()
        has_spread = largest > _ROUNDING * np.abs(self.predicted).max()
        by_size = self._agreement(gaps / largest)[0] if has_spread else 0.0
        return float(special.stdtr(df, -max(by_rank, by_size - _SECOND_LOOK) / _SPREAD_OF_NOISE))

    def members(self, group: int) -> Floats:
        """How far each row is in one fifth by predicted effect, counted from the lowest."""
        return self.ranks.between(group / GROUPS, (group + 1) / GROUPS)

    def group_effect(self, group: int, level: float) -> Estimate | None:
        members = self.members(group)
        if self.scores.least_evidence(members) <= 0:
            return None
        return self.scores.effect_of(members, level, self.added_variance(members))

    def added_variance(self, members: Floats) -> float:
        """What the folds' dependence adds to that of a group's effect."""
        # The average owes nothing to the ranks, so only the gap from it is inflated.
        of_gap = self.scores.variance(self.scores.group_errors(members)[1] - self.scores.excess)[0]
        return (self.inflation - 1) * of_gap

    def _losses(self, predicted: Floats) -> Floats:
        """Each row's squared error, less a part that is the same for every prediction."""
        gaps = self._centred(predicted)
        return gaps**2 * self.scores.weight / self.scores.mean_weight - 2 * gaps * self.sharp.excess

    @cached_property
    def _own_losses(self) -> Floats:
        return self._losses(self.predicted)

    def is_worse_than_the_average(self, level: float) -> bool:
        """Whether giving everyone the average effect would clearly be a better prediction."""
        loss = interval(self.scores.seen.mean(self._own_losses), *self.scores.variance(self._own_losses), level)
        return is_clearly_positive(loss)

    def importance(self, column: str, level: float) -> Estimate:
        """How much the mean squared error of the predicted effects rises without this column."""
        if not self.held_out.was_tried(column):
            return Estimate(0.0, 0.0, 0.0, 0.0)
        rises = self._losses(self.held_out.predicted(column)) - self._own_losses
        variance, df = self.scores.variance(rises)
        # A rise is a square, so the error in training the model counts as much again as that in testing it.
        return interval(self.scores.seen.mean(rises), 2 * variance, df, level)
