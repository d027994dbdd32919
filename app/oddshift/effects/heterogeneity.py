"""What the out-of-fold predictions show: whether the effect varies, by how much, and with which columns.

Each fold's rows shaped the other folds' predictions, so the folds' errors move together. Where the predictions are all
noise, that about doubles the variance of any figure that ranks by them. The more signal they carry, the less it adds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from oddshift.effects.clustered import sharpened_scores
from oddshift.effects.held_out import EffectProblem, HeldOutEffects
from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import EffectScores, effect_scores
from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, interval

GROUPS = 5
# Guard: beside the average effect, a smaller spread is rounding.
_ROUNDING = 1e-12
# Chosen: a plain z-score that noise alone hardly ever reaches. Past it, noise's share falls as its inverse square.
_REACH_OF_NOISE = 4.0
# Tuned: that z-score's spread under a constant effect. It is a little over √2, since the upper tail is the longer.
_SPREAD_OF_NOISE = 1.5


@dataclass(frozen=True)
class Heterogeneity:
    """`scores` measure the effect in a group. `sharp` are those that only compare people, as `clustered.py` says."""

    scores: EffectScores
    sharp: EffectScores
    held_out: HeldOutEffects

    @classmethod
    def of(cls, problem: EffectProblem, held_out: HeldOutEffects) -> "Heterogeneity":
        sharp = sharpened_scores(problem.sample, problem.contrast, problem.clusters)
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

    @cached_property
    def _agreement(self) -> tuple[float, float]:
        """The z-score of the real effects' covariance with the ranks, were the folds independent; and its df."""
        products = self.sharp.excess * (self.ranks.middle - 0.5)
        variance, df = self.scores.variance(products)
        if variance <= (_ROUNDING * self.scores.average) ** 2:
            return 0.0, df
        return self.scores.seen.mean(products) / np.sqrt(variance), df

    @property
    def inflation(self) -> float:
        """What the folds' dependence multiplies a variance by, from 2 down to 1."""
        return 1 + (_REACH_OF_NOISE / max(self._agreement[0], _REACH_OF_NOISE)) ** 2

    @property
    def p_value(self) -> float:
        """One-sided, since predictions that run against the real effects show nothing."""
        z, df = self._agreement
        return float(special.stdtr(df, -z / _SPREAD_OF_NOISE))

    def members(self, group: int) -> Floats:
        """How far each row is in one fifth by predicted effect, counted from the lowest."""
        return self.ranks.between(group / GROUPS, (group + 1) / GROUPS)

    def group_effect(self, group: int, level: float) -> Estimate | None:
        scores, members = self.scores, self.members(group)
        if scores.least_evidence(members) <= 0:
            return None
        # The average owes nothing to the ranks, so only the gap from it is inflated.
        of_gap = scores.variance(scores.group_errors(members)[1] - scores.excess)[0]
        return scores.effect_of(members, level, (self.inflation - 1) * of_gap)

    def _losses(self, predicted: Floats) -> Floats:
        """Each row's squared error, less a part that is the same for every prediction."""
        gaps = self._centred(predicted)
        return gaps**2 * self.scores.weight / self.scores.mean_weight - 2 * gaps * self.sharp.excess

    @cached_property
    def _own_losses(self) -> Floats:
        return self._losses(self.predicted)

    def importance(self, column: str, level: float) -> Estimate:
        """How much the mean squared error of the predicted effects rises without this column."""
        if not self.held_out.was_tried(column):
            return Estimate(0.0, 0.0, 0.0, 0.0)
        rises = self._losses(self.held_out.predicted(column)) - self._own_losses
        variance, df = self.scores.variance(rises)
        # A rise is a square, so the error in training the model counts as much again as that in testing it.
        return interval(self.scores.seen.mean(rises), 2 * variance, df, level)
