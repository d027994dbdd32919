"""An evaluation's request, with what it needs from the database."""

from dataclasses import dataclass

from oddshift.estimation.policies import Policy
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.evaluations import EvaluationRequest

LEARNABLE = ("incremental_linear", "incremental_tree", "incremental_arms", "linear_rule")


@dataclass(frozen=True)
class Entry:
    spec: policy_schemas.AnySpec
    stored: policy_schemas.Policy | None
    policy: Policy
    pointer: str


@dataclass(frozen=True)
class Plan:
    """`entries` are the baseline and then the policies. `learned` are the specs learned from the same file."""

    request: EvaluationRequest
    entries: list[Entry]
    learned: list[dict[str, object]]
    target: Dataset | None

    @property
    def policies(self) -> list[Policy]:
        return [entry.policy for entry in self.entries]
