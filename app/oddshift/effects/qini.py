"""Qini curves: what treating the top of a ranking gains, over treating as many at random.

With q the share treated, Q(q) = q · (the mean effect in the top q, less that of everyone). The area is its mean over q.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import EffectScores
from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, interval

SHARES = tuple(step / 20 for step in range(21))


@dataclass(frozen=True)
class Qini:
    """The highest ranks are treated first. `sign` is −1 where a lower outcome is the gain."""

    scores: EffectScores
    ranks: Ranks
    sign: float = 1.0

    @cached_property
    def _gains(self) -> Floats:
        # Where everyone ties, nothing is gained, and no rounding should say otherwise.
        return self.sign * self.scores.excess * (np.ptp(self.ranks.middle) > 0)

    def _linearised(self, gains: Floats) -> tuple[float, Floats]:
        """Their mean, and each row's part in its error, which allows for the total weight being an estimate."""
        mean = self.scores.seen.mean(gains)
        return mean, gains - mean * self.scores.weight / self.scores.mean_weight

    @cached_property
    def area_errors(self) -> tuple[float, Floats]:
        """The area, and each row's part in its error: through its own effect, and through the others' ranks."""
        scores, middle = self.scores, self.ranks.middle
        area, errors = self._linearised(self._gains * (middle - 0.5))
        tie = np.unique(middle, return_inverse=True)[1]
        by_rank = np.bincount(tie, scores.seen.shares * self._gains)
        of_those_above = by_rank.sum() - by_rank.cumsum() + by_rank / 2
        return area, errors + (of_those_above[tie] - area) * scores.mass / scores.seen.mean(scores.mass)

    def area(self, level: float, inflation: float = 1.0) -> Estimate:
        area, errors = self.area_errors
        variance, df = self.scores.variance(errors)
        return interval(area, inflation * variance, df, level)

    def at(self, share: float, level: float, inflation: float = 1.0) -> Estimate:
        if share in (0, 1):
            return Estimate(0.0, 0.0, 0.0, 0.0)
        gain, errors = self._linearised(self._gains * (self.ranks.between(1 - share, 1) - share))
        variance, df = self.scores.variance(errors)
        return interval(gain, inflation * variance, df, level)

    def less(self, own: "Qini", level: float, inflation: float) -> Estimate:
        """This area less that of the predicted effects, whose variance has the `inflation`. Both share their rows."""
        (area, errors), (own_area, own_errors) = self.area_errors, own.area_errors
        variance, df = self.scores.variance(errors - own_errors)
        added = (inflation - 1) * self.scores.variance(own_errors)[0]
        return interval(area - own_area, variance + added, df, level)
