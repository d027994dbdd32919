"""The policy that a search's gains, and its guardrails, are measured from."""

from dataclasses import dataclass, field, replace

from oddshift.estimation.columns import Frame, Selection, take
from oddshift.estimation.influence import Shift, policy_shift
from oddshift.estimation.policies import CURRENT_PRACTICE, Policy
from oddshift.estimation.sample import NO_OVERLAP, Sample


@dataclass(frozen=True)
class Baseline:
    """`frame` has the columns that the policy reads, and `floor` is that of a direct policy's propensities."""

    policy: Policy = CURRENT_PRACTICE
    frame: Frame = field(default_factory=dict)
    floor: float = NO_OVERLAP

    def __getitem__(self, rows: Selection) -> "Baseline":
        return replace(self, frame=take(self.frame, rows))

    @property
    def is_current_practice(self) -> bool:
        return self.policy == CURRENT_PRACTICE

    @property
    def name(self) -> str:
        return "current practice" if self.is_current_practice else "the baseline"

    def shift(self, sample: Sample) -> Shift:
        return policy_shift(self.policy, self.frame, sample, self.floor)
