"""What a constraint's measure stays under on new people, who are treated with the chances that the policy scores.

On new people the measure is that on these rows, plus the error of sampling them, plus what the search gained by leaning
on that error. The last is measured by searching without each fold in turn.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Categories, Floats, Ints
from oddshift.estimation.groups import GroupMeans
from oddshift.estimation.inference import gaussian_draws
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.sample import Sample
from oddshift.estimation.thresholds import event_sample
from oddshift.learning.constraints import Budget, Constraint, Fairness, TailRisk, each_rate
from oddshift.learning.guardrail import Guardrail

# A kind of person whom the rows happen to lack can weigh as much as this many of them.
_UNSEEN_ROWS = 2
# A rate is measured with each row's out-of-fold propensity, while scoring averages the folds' models.
_WIDER_FOR_RATES = 1.15


class Certificate:
    def __init__(self, constraint: Constraint, sample: Sample) -> None:
        self._constraint, self._sample, seen = constraint, sample, sample.observations
        groups = Categories(np.zeros(len(seen), dtype=np.int8), ("",))
        self._counted: Floats = np.ones(len(seen))
        if isinstance(constraint, Fairness):
            groups, self._counted = constraint.groups, seen.treated if constraint.among_treated else self._counted
        if isinstance(constraint, TailRisk):
            self._worse = event_sample(sample, constraint.worse(sample), constraint.threshold)
            self._worse = replace(self._worse, nuisances=replace(self._worse.nuisances, error=None))
        self._means = GroupMeans(groups, seen, self._counted)
        present = self._means.units > 0
        self._gaps = (np.eye(len(present)) - self._means.shares * isinstance(constraint, Fairness))[present]
        self._unseen = np.diag(present * (_UNSEEN_ROWS / (self._means.units + _UNSEEN_ROWS)) ** 2)
        self._leaning: Floats | None = None

    def _largest(self, scores: Floats) -> float:
        """The most that one person could add."""
        if isinstance(self._constraint, Guardrail):
            return float(np.abs(scores).max())
        cost = self._constraint.cost if isinstance(self._constraint, Budget) else None
        return 1.0 if cost is None else float(np.max(cost))

    def _scores(self, shift: Shift) -> Floats:
        """Of shape (measures, rows). Scoring fixes the chances, so a rate needs no correction for their error."""
        if isinstance(self._constraint, Fairness):
            return each_rate(shift.probabilities) * self._counted
        if isinstance(self._constraint, Budget):
            return self._constraint.spent(shift.probabilities)[None]
        if isinstance(self._constraint, Guardrail):
            return self._constraint.scores(shift, self._sample)[None]
        return over_repeats(value_scores(replace(shift, shares=shift.probabilities), self._worse, "one_step"))[None]

    def allow_for_search(self, folds: Ints, shifts: Sequence[Shift]) -> None:
        """`shifts` are those of the policies that were found without each fold."""
        leaning = sum(self._scores(shift) * ((folds == fold) - 1 / len(shifts)) for fold, shift in enumerate(shifts))
        self._leaning = np.asarray(leaning) * len(shifts) / (len(shifts) - 1)

    def ceiling(self, shift: Shift) -> float:
        """With several measures, as for parity over arms, their chances of passing it add up to the risk allowed."""
        assert self._constraint.confidence is not None
        scores, sizes = self._scores(shift), []
        for own, leaning in zip(scores, 0 * scores if self._leaning is None else self._leaning, strict=True):
            (means, covariance), (optimism, its_covariance) = self._means.of(own), self._means.of(leaning)
            unseen = self._unseen * self._largest(own) ** 2
            errors = gaussian_draws(covariance + its_covariance + unseen, max(self._means.df, 1))
            errors *= 1 if isinstance(self._constraint, TailRisk | Guardrail) else _WIDER_FOR_RATES
            # An optimism that comes out negative is noise, and earns no credit.
            gaps = np.array([means + errors, means + optimism + errors]) @ self._gaps.T
            sizes.append(self._constraint.size(gaps) if isinstance(self._constraint, Fairness) else gaps[..., 0])
        risk = (1 - self._constraint.confidence) / len(sizes)
        return float(np.quantile(np.hstack(sizes), 1 - risk, axis=1).max())
