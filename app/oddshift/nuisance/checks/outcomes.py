"""Warnings about an outcome that hardly varies, or that one row dominates, from counts that add up over blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.observations import Observations
from oddshift.estimation.tallies import FewValues, OutcomeTally, added
from oddshift.notices import Notice

_FEW_EVENTS = 10
# Among fewer rows, one may well hold half of the variance.
_LEAST_FOR_AN_EXTREME = 200


def outcomes_by_arm(seen: Observations) -> list[FewValues]:
    has_outcome = ~np.isnan(seen.outcome)
    by_arm = ((seen.taken == arm) & has_outcome for arm in range(seen.arms))
    return [FewValues.of(seen.outcome[rows], None if seen.counts is None else seen.counts[rows]) for rows in by_arm]


def hardly_vary(outcomes: FewValues) -> bool:
    """Whether an arm's outcomes are so alike that the data cannot show their spread."""
    return outcomes.unusual < min(_FEW_EVENTS, outcomes.people / 2)


@dataclass(frozen=True)
class OutcomeShape:
    by_arm: list[FewValues]
    tally: OutcomeTally
    lowest: float
    highest: float

    @classmethod
    def of(cls, seen: Observations) -> "OutcomeShape":
        ends = np.fmin.reduce(seen.outcome, initial=np.inf), np.fmax.reduce(seen.outcome, initial=-np.inf)
        return cls(outcomes_by_arm(seen), OutcomeTally.of(seen.outcome, is_share=False), *map(float, ends))

    def __add__(self, other: "OutcomeShape") -> "OutcomeShape":
        ends = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return OutcomeShape(added(self.by_arm, other.by_arm), self.tally + other.tally, *ends)

    def _scarce_events(self, arm_names: Sequence[str]) -> str | None:
        """Words for an arm in which the outcome hardly varies."""
        for name, outcomes in zip(arm_names, self.by_arm, strict=True):
            if hardly_vary(outcomes):
                few = f"only {outcomes.unusual:.0f}" if outcomes.unusual else "0"
                return f"{few} of the {name} arm's {outcomes.people:,.0f} outcomes differ from the rest"
        return None

    def warnings(self, arm_names: Sequence[str]) -> Iterator[Notice]:
        farthest = max(self.highest - self.tally.mean, self.tally.mean - self.lowest)
        if self.lowest == self.highest:
            yield Notice("constant_outcome", "The outcome is the same in every row, so no policy can differ. Check it.")
        elif scarce := self._scarce_events(arm_names):
            yield Notice(
                "rare_outcome",
                f"Intervals may be far too narrow, and p-values too small: {scarce}. "
                "Bring more rows, or choose a commoner outcome.",
            )
        elif self.tally.known > _LEAST_FOR_AN_EXTREME and farthest**2 > 0.5 * self.tally.squares:
            yield Notice(
                "extreme_outcome",
                "One row holds over half of the outcome's variance. Check that it is not an error or a code for "
                "missing.",
            )


def outcome_warnings(observations: Observations) -> Iterator[Notice]:
    return OutcomeShape.of(observations).warnings(observations.arm_names)
