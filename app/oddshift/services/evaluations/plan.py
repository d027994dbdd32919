"""An evaluation's request, with what it needs from the database."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from oddshift.estimation.policies import Policy
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.evaluations import EvaluationRequest

if TYPE_CHECKING:
    from oddshift.services.scores.sources import ScorerSource

LEARNABLE = ("incremental_linear", "incremental_tree", "incremental_arms", "linear_rule", "rule_tree")


@dataclass(frozen=True)
class Entry:
    """`stored` is the policy that was named by its id. `source` scores it, or the one that `as_scored` points to.

    `is_learned_here` says that it was learned from the same file as the fit.
    """

    spec: policy_schemas.AnySpec
    stored: policy_schemas.Policy | None
    policy: Policy
    pointer: str
    name: str | None = None
    source: "ScorerSource | None" = None
    is_learned_here: bool = False

    @property
    def own_spec(self) -> policy_schemas.AnySpec:
        """For `as_scored`, that of the policy which it points to."""
        return self.source.stored.spec if self.source else self.spec


@dataclass(frozen=True)
class Plan:
    """`entries` are the baseline and then the policies."""

    request: EvaluationRequest
    entries: list[Entry]
    target: Dataset | None

    @property
    def policies(self) -> list[Policy]:
        return [entry.policy for entry in self.entries]
