"""A policy applied to rows: each one's chance of every arm. Evaluating, transporting and scoring all start here."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import for_each_arm, over_arms, reference_chance
from oddshift.estimation.columns import Floats, Frame
from oddshift.estimation.policies import DirectPolicy, Policy


def tilted(deltas: Floats, propensities: Floats, of_reference: Floats) -> tuple[Floats, Floats]:
    """Multiplies each arm's odds against the reference. Returns dₐ = δₐπₐ / D by arm, and 1 / D, with D = Σ δₐπₐ."""
    raised = deltas * propensities
    inverse = 1 / (over_arms(raised) + of_reference)
    return raised * for_each_arm(inverse), inverse


@dataclass(frozen=True)
class AppliedPolicy:
    """Both have the shape (arms beyond the reference, rows), except that one row of multipliers may serve every arm.

    A direct policy has no multipliers.
    """

    probabilities: Floats
    odds_ratios: Floats | None

    @classmethod
    def to_rows(
        cls, policy: Policy, frame: Frame, arms: int, rows: int, propensities: Floats | None
    ) -> "AppliedPolicy":
        """Only a direct policy can do without `propensities`."""
        if isinstance(policy, DirectPolicy):
            return cls(np.broadcast_to(policy.probability(frame, rows), (arms - 1, rows)), None)
        assert propensities is not None
        odds_ratios = np.atleast_2d(policy.odds_ratio(frame, rows))
        in_one_repeat = propensities[:, None]
        probabilities, _ = tilted(odds_ratios[:, None], in_one_repeat, reference_chance(in_one_repeat))
        return cls(probabilities[:, 0], odds_ratios)
