"""The computation of an audit."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from oddshift.estimation.inference import Estimate, mean_interval
from oddshift.estimation.observations import Observations
from oddshift.estimation.trials.delivered import (
    Delivered,
    TrialSums,
    delivered_from,
    is_below_promise,
)
from oddshift.notices import Notice, listed
from oddshift.nuisance.drift import ColumnDrift, column_drift, has_shifted, population_shift
from oddshift.schemas import audits
from oddshift.services.audits.checks import Checks, check_conduct
from oddshift.services.audits.cohort import AuditSums, Cohort
from oddshift.services.audits.constraints import audited_constraints
from oddshift.services.audits.people import count_warnings
from oddshift.services.audits.plan import AuditPlan
from oddshift.services.audits.sharded import ShardedAudit
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.shared.progress import Progress


@dataclass(frozen=True)
class _Audit:
    """`sums` are over everyone. The `cohort` is everyone too or, of a large table, one shard of people at random."""

    cohort: Cohort
    sums: AuditSums

    @property
    def opened(self) -> OpenFit:
        return self.cohort.opened

    @property
    def plan(self) -> AuditPlan:
        return self.cohort.plan

    @property
    def net(self) -> TrialSums | None:
        return None if self.sums.without_costs else self.sums.net

    def change(self, sums: TrialSums) -> Delivered | None:
        request, taken = self.plan.request, self.sums.taken[1]
        assert request.planned_people is not None
        shares = taken / taken.sum() if taken.any() else np.eye(len(taken))[0]
        return delivered_from(sums, shares, request.planned_people, request.level)


def _described(found: Delivered) -> audits.Delivered:
    limits = {"anytime_lower": found.anytime_lower, "anytime_upper": found.anytime_upper}
    return audits.Delivered(**asdict(found.estimate), **limits, people=found.people)


def _verdict(audit: _Audit, found: Delivered | None, checks: Checks, falls_short: bool) -> audits.Verdict:
    if checks.invalidating:
        return "invalid"
    if not audit.plan.request.holdout:
        return "no_holdout"
    if found is None or found.anytime_lower is None or found.anytime_upper is None:
        return "too_early"
    sign = 1 if audit.opened.fit.higher_is_better else -1
    worst, best = sorted((sign * found.anytime_lower, sign * found.anytime_upper))
    if best < 0:
        return "harmful"
    if falls_short:
        return "below_promise"
    if worst > 0:
        return "delivered"
    return "too_early" if found.people < (audit.plan.request.planned_people or 0) else "unclear"


def _promised(audit: _Audit) -> Estimate | None:
    return Estimate(**dict(audit.plan.promise.difference)) if audit.plan.promise else None


def _falls_short(audit: _Audit, found: Delivered | None, checks: Checks) -> bool:
    request, search, promised = audit.plan.request, audit.plan.learned_by, _promised(audit)
    if found is None or promised is None or search is None or checks.invalidating:
        return False
    if search.cost is not None and audit.net is None:
        return False
    return is_below_promise(
        found, promised, audit.opened.fit.higher_is_better, request.planned_people or 1, request.level
    )


def _result_warnings(audit: _Audit, found: Delivered | None, falls_short: bool) -> Iterator[Notice]:
    search, promised = audit.plan.learned_by, _promised(audit)
    if falls_short and found and promised:
        yield Notice(
            "below_promise",
            f"The policy changed the outcome by {found.estimate.estimate:.3g}, which is clearly short of the "
            f"{promised.estimate:.3g} that was promised. Look at the adherence and the drift, or learn it afresh.",
        )
    if search and search.cost is not None and audit.net is None:
        yield Notice(
            "cost_not_known",
            "The promise is net of a cost that the table does not give for everyone, and what was delivered is before "
            "it, so the two are not compared. Add the cost's column.",
        )
    if audit.plan.baseline and audit.plan.request.holdout and audit.cohort.baseline_chances is None:
        yield Notice(
            "baseline_not_checked",
            "The table cannot show whether the held-out people were treated as the baseline would treat them. If they "
            "were not, what was delivered is not comparable with the promise. Add any column that the baseline reads.",
        )
    if absent := [name for name in audit.opened.other_files if name not in audit.cohort.others]:
        yield Notice("other_outcome_absent", f"The table lacks {listed(absent)}, which was therefore not audited.")


def _drift_warnings(drift: list[ColumnDrift], shift: float | None) -> Iterator[Notice]:
    moved = [each.column for each in drift if each.has_moved]
    if moved or has_shifted(shift):
        how = listed(moved) if moved else "how their covariates spread or combine"
        yield Notice(
            "population_drift",
            f"These people differ from the study's, by {how}. What was delivered is still valid for them, but the "
            "promise and the constraints were for others. Check the units, or learn the policy afresh.",
        )


def _constraint_warnings(constraints: list[audits.AuditedConstraint]) -> Iterator[Notice]:
    for each in constraints:
        if each.is_broken and each.value:
            yield Notice(
                "constraint_broken",
                f"The {listed([each.column]) if each.column else each.type} constraint is at "
                f"{each.value.estimate:.3g}, clearly past its bound of {each.bound:.3g}.",
            )


def _share(marked: int, people: int, level: float) -> Estimate | None:
    if people < 2:
        return None
    counts = np.array([people - marked, marked], dtype=float)
    values, counts = np.flatnonzero(counts) * 1.0, counts[counts > 0]
    return mean_interval(values, Observations(values, values, counts, counts=counts), level).within(0, 1)


def _shares(audit: _Audit) -> dict[str, Any]:
    (own, others), level = audit.sums.taken, audit.plan.request.level
    by_arm = audit.opened.arms.labelled([_share(count, own.sum(), level) for count in own]) if own.sum() > 1 else None
    treated, of_held_out = (_share(taken[1:].sum(), taken.sum(), level) for taken in (own, others))
    return {"treated_share": treated, "held_out_treated_share": of_held_out, "arm_shares": by_arm}


def _result(audit: _Audit, progress: Progress) -> audits.AuditResult:
    opened, plan, cohort, sums = audit.opened, audit.plan, audit.cohort, audit.sums
    people, request, seen, outcome = cohort.people, plan.request, opened.as_dealt, opened.fit.outcome
    checks = check_conduct(sums.roll_out, opened.arms.levels, request.holdout)
    checks = replace(checks, invalidating=[*checks.invalidating, *sums.recording.outcome_warnings(outcome)])

    changes = {name: audit.change(own) for name, own in sums.changes.items()}
    found = changes[outcome] if audit.net is None else audit.change(audit.net)
    described = {name: _described(change) for name, change in changes.items() if change}
    constraints = (
        audited_constraints(opened, people, plan.learned_by, described, request.level) if plan.learned_by else []
    )
    falls_short = _falls_short(audit, found, checks)

    progress(0.5, "drift")
    drift = [column_drift(name, column, seen, cohort.frame[name]) for name, column in cohort.study_frame.items()]
    shift = population_shift(cohort.study_frame, seen, cohort.frame, len(people))
    warnings = [
        *checks.invalidating,
        *_result_warnings(audit, found, falls_short),
        *_constraint_warnings(constraints),
        *sums.recording.other_outcome_warnings(),
        *checks.others,
        *_drift_warnings(drift, shift),
        *people.warnings,
        *count_warnings(sums.counts, request.id_column, opened.fit.survival is not None),
    ]
    return audits.AuditResult(
        verdict=_verdict(audit, found, checks, falls_short),
        promised=_promised(audit),
        delivered=found and _described(found),
        is_net_of_cost=audit.net is not None,
        other_outcomes={name: change for name, change in described.items() if name != outcome},
        adherence=checks.adherence,
        constraints=constraints,
        drift=sorted(drift, key=lambda each: -abs(each.distance)),
        population_shift=shift,
        counts=sums.counts,
        sampled_people=len(people) if len(people) < sums.counts.people else None,
        warnings=warnings,
        **_shares(audit),
    )


def compute_audit(task: Task, plan: AuditPlan, progress: Progress) -> dict[str, Any]:
    progress(0.05, "scoring")
    opened = task.open().sampled
    steps = task.steps(opened.store)
    if ShardedAudit.has_begun(steps):
        cohort, sums = ShardedAudit(opened, plan, steps).finish()
    else:
        cohort = Cohort(opened, plan, StoredTable(opened.store, plan.dataset))
        progress(0.3, "outcomes")
        sums = cohort.sums()
    return _result(_Audit(cohort, sums), progress).model_dump(mode="json")
