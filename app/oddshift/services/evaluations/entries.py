"""The policies that a request names, looked up in the database and made to suit a fit."""

from dataclasses import replace
from functools import cache, cached_property

from oddshift.errors import InvalidInputError
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy
from oddshift.schemas.policies import AnySpec, AsScoredSpec, Policy, PolicyReference
from oddshift.services.evaluations.plan import LEARNABLE, Entry
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies.specs import to_policy
from oddshift.services.policies.submit import specs_learned_from
from oddshift.services.scores.sources import ScorerSource, find_source, refuse_swapped_arms
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import POLICIES, find
from oddshift.services.support import Option


class Entries:
    """An id is looked up only once, however often it is named."""

    def __init__(self, context: Context, opened: OpenFit) -> None:
        self._context, self._opened = context, opened
        self._stored: dict[str, Policy] = {}
        self._source = cache(lambda policy_id, fit_id: find_source(context, self._stored[policy_id], fit_id))

    def _find(self, policy_id: str, pointer: str) -> Policy:
        if policy_id not in self._stored:
            self._stored[policy_id] = find(self._context, POLICIES, policy_id, pointer)
        return self._stored[policy_id]

    def spec(self, reference: PolicyReference, pointer: str) -> AnySpec:
        return self._find(reference, pointer).spec if isinstance(reference, str) else reference

    def _as_scored(self, spec: AsScoredSpec, pointer: str) -> ScorerSource:
        stored = self._find(spec.policy_id, f"{pointer}/policy_id")
        if stored.fit_id or stored.imported:
            return self._source(stored.id, None)
        if not isinstance(to_policy(stored.spec, self._opened.whole_table, self._opened, pointer), DirectPolicy):
            detail = "This policy was not learned on a fit, so it has no propensity of its own. Name it by its id."
            raise InvalidInputError("fit_required", detail, f"{pointer}/policy_id")
        return self._source(stored.id, self._opened.fit.id)

    @cached_property
    def _learned(self) -> list[dict[str, object]]:
        return specs_learned_from(self._context, self._opened.dataset.sha256)

    def entry(self, reference: PolicyReference, pointer: str, name: str | None = None) -> Entry:
        found = self._entry(reference, pointer, name)
        is_learned_here = found.own_spec.type in LEARNABLE and found.own_spec.model_dump(mode="json") in self._learned
        return replace(found, is_learned_here=is_learned_here)

    def _entry(self, reference: PolicyReference, pointer: str, name: str | None) -> Entry:
        opened, spec = self._opened, self.spec(reference, pointer)
        policy = to_policy(spec, opened.whole_table, opened, pointer)
        is_incremental = not isinstance(policy, DirectPolicy) and policy != CURRENT_PRACTICE
        if is_incremental:
            opened.capabilities.require(Option.INCREMENTAL_POLICY, pointer)
        if isinstance(spec, AsScoredSpec):
            scored = self._as_scored(spec, pointer)
            return Entry(spec, None, policy, pointer, name, scored)
        if not isinstance(reference, str):
            return Entry(spec, None, policy, pointer, name)
        stored = self._find(reference, pointer)
        refuse_swapped_arms(self._context, stored, opened, pointer)
        is_from_elsewhere = stored.imported or stored.fit_id not in (None, opened.fit.id)
        may_have_changed = is_incremental and is_from_elsewhere and opened.capabilities.allows(Option.AS_SCORED)
        source = self._source(stored.id, None) if may_have_changed else None
        return Entry(spec, stored, policy, pointer, name or stored.name, source)
