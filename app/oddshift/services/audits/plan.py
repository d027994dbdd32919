"""An audit's request, with what it needs from the database."""

from dataclasses import dataclass

import sqlalchemy as sa

from oddshift.errors import InvalidInputError
from oddshift.schemas.audits import AuditRequest
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.optimizations import Optimization, Performance
from oddshift.schemas.policies import AnySpec, Policy
from oddshift.services.scores.sources import ScorerSource, find_source
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, OPTIMIZATIONS, POLICIES, find


@dataclass(frozen=True)
class AuditPlan:
    """`learned_by` is the search that made the policy, while that is kept."""

    request: AuditRequest
    source: ScorerSource
    dataset: Dataset
    learned_by: Optimization | None

    @property
    def promise(self) -> Performance | None:
        return self.learned_by.result.held_out if self.learned_by and self.learned_by.result else None

    @property
    def baseline(self) -> AnySpec | None:
        """What the promise was measured from, unless that is current practice."""
        return self.learned_by.result.baseline_policy if self.learned_by and self.learned_by.result else None


def fit_of_audit(context: Context, request: AuditRequest) -> str:
    stored = find(context, POLICIES, request.policy_id, "/policy_id")
    if (fit_id := request.fit_id or stored.fit_id) is None:
        detail = "This policy has no fit here. Give fit_id, whose treatment, outcome and models the audit will use."
        raise InvalidInputError("fit_required", detail, "/fit_id").mended_by("/fit_id")
    return fit_id


def _search_of(context: Context, stored: Policy) -> Optimization | None:
    table = OPTIMIZATIONS.table
    with context.database.connect() as connection:
        search_id = connection.scalar(sa.select(table.c.id).where(table.c.policy_id == stored.id))
    return None if search_id is None else find(context, OPTIMIZATIONS, search_id)


def plan_audit(context: Context, request: AuditRequest) -> AuditPlan:
    """`request` has its `fit_id`. An imported policy is still scored by its own bundle."""
    stored = find(context, POLICIES, request.policy_id, "/policy_id")
    dataset = find(context, DATASETS, request.dataset_id, "/dataset_id")
    source = find_source(context, stored, None if stored.imported else request.fit_id)
    # A promise was made of one fit's outcome and propensity.
    return AuditPlan(request, source, dataset, _search_of(context, stored) if stored.fit_id == request.fit_id else None)
