"""Each policy's risk at several times, with a band that holds for them all.

The risk by t is an outcome like any other, and its score needs a μ for that time. The hazards give one. The fit's own
outcome model is trained with more care against bias, so the part c(t) of the risk that moves with the fit's outcome
takes that outcome's score, and only the remainder is scored by the hazards:

    ξ(t) = c(t) ξ + the score of Y*(t) − c(t) Y*

Any c is valid. At the horizon of a risk it is 1 and nothing remains, so the curve ends at the policy's value.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.influence import Score, Shift, policy_shift, value_scores
from oddshift.estimation.moments import Moments, Pairing, ScoreAccumulator
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.estimation.survival.follow_up import FollowUp, TimedOutcome

# Budget: the models predict a chunk at a time, and policies are scored in blocks that stay in the cache.
_CHUNK_CELLS, _BLOCK_CELLS = 1_500_000, 65_536


@dataclass(frozen=True)
class RowRisks:
    """For some rows, the risk by each time and then the fit's own outcome, along the axis before the rows.

    `modelled` is what the hazards say under every arm. `transformed` is Y*, for rows that have a follow-up.
    """

    modelled: Floats
    transformed: Floats


def shared_parts(follow_up: FollowUp, outcome: TimedOutcome, times: Floats) -> Floats:
    """c: the slope of each time's recorded events on the recorded outcome."""
    follow_up = follow_up[follow_up.is_known]
    recorded = outcome.as_recorded(follow_up)
    centred = recorded - recorded.mean()
    if np.ptp(recorded) == 0:
        return np.zeros(len(times))
    return np.array([follow_up.events_by(time[None])[0] @ centred for time in times]) / (recorded @ centred)


def _remainders(sample: Sample, risks: RowRisks, shared: Floats) -> Sample:
    """A sample with the times where the repeats would be, so that one call scores them all."""

    def remainder(by_time: Floats) -> Floats:
        return by_time[..., :-1, :] - shared[:, None] * by_time[..., -1:, :]

    models = sample.nuisances
    observed = None if models.observed is None else over_repeats(models.observed)[None]
    nuisances = Nuisances.of_arms(models.propensities[:, :1], remainder(risks.modelled), observed)
    observations = replace(sample.observations, outcome=remainder(risks.transformed))
    return replace(sample, observations=observations, nuisances=nuisances)


@dataclass(frozen=True)
class Curves:
    """`policies` have the baseline first, and `shared` is c at each time."""

    policies: Sequence[Policy]
    shared: Floats
    floor: float

    def _blocks(self, sample: Sample, risks_of: Callable[[Ints], RowRisks]) -> Iterator[tuple[Ints, RowRisks]]:
        seen, times = sample.observations, len(self.shared)
        order = np.arange(len(seen)) if seen.clusters is None else np.argsort(seen.clusters, kind="stable")
        chunk_rows, block_rows = (max(cells // (times * seen.arms), 16) for cells in (_CHUNK_CELLS, 2 * _BLOCK_CELLS))
        for start in range(0, len(order), chunk_rows):
            chunk = order[start : start + chunk_rows]
            risks = risks_of(chunk)
            for first in range(0, len(chunk), block_rows):
                block = slice(first, first + block_rows)
                yield chunk[block], RowRisks(risks.modelled[..., block], risks.transformed[..., block])

    def _scores(self, policy: Policy, frame: Frame, block: Sample, remainders: Sample, estimator: Score) -> Floats:
        shift = policy_shift(policy, frame, block, self.floor)
        averaged = Shift(*(over_repeats(part)[..., None, :] for part in shift.parts))
        scores = value_scores(averaged, remainders, estimator)
        scores += self.shared[:, None] * over_repeats(value_scores(shift, block, estimator))
        return scores

    def moments(
        self, sample: Sample, frame: Frame, risks_of: Callable[[Ints], RowRisks], estimator: Score
    ) -> list[Moments]:
        return [total.finish() for total in self.sums(sample, frame, risks_of, estimator)]

    def sums(
        self, sample: Sample, frame: Frame, risks_of: Callable[[Ints], RowRisks], estimator: Score
    ) -> list[ScoreAccumulator]:
        """For each policy, of its risks and then of their differences from the baseline's.

        The covariance is that of the risks. The differences' variances are the first of the `others`.
        """
        times = len(self.shared)
        risks, differences = slice(times), slice(times, None)
        pairings = [Pairing(risks, risks, every=True), Pairing(differences, differences)]
        sums = [ScoreAccumulator(2 * times, pairings) for _ in self.policies]
        for rows, of_rows in self._blocks(sample, risks_of):
            block, columns = sample[rows], take(frame, rows)
            remainders = _remainders(block, of_rows, self.shared)
            of_baseline = self._scores(self.policies[0], columns, block, remainders, estimator)
            for policy, total in zip(self.policies, sums, strict=True):
                scores = np.empty((2 * times, len(rows)))
                scores[risks] = self._scores(policy, columns, block, remainders, estimator)
                np.subtract(scores[risks], of_baseline, out=scores[differences])
                total.add(scores, block.observations, block.members)
        return sums
