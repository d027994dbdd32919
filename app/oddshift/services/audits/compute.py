"""The computation of an audit."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Categories, Column, Floats, Frame
from oddshift.estimation.inference import Estimate
from oddshift.estimation.trials.delivered import Delivered, Expected, delivered, is_below_promise
from oddshift.notices import Notice, listed
from oddshift.nuisance.drift import ColumnDrift, column_drift, has_shifted, population_shift
from oddshift.nuisance.fold_model import mean_outcomes
from oddshift.schemas import audits
from oddshift.services.audits.checks import Checks, check_conduct
from oddshift.services.audits.constraints import audited_constraints, costs_of, share_of
from oddshift.services.audits.outcomes import read_column
from oddshift.services.audits.people import POINTER, UNKNOWN, read_people
from oddshift.services.audits.plan import AuditPlan
from oddshift.services.audits.recording import other_outcome_warnings, outcome_warnings
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Task
from oddshift.services.scores.scorer import Scorer
from oddshift.services.scores.study import FittedStudy
from oddshift.services.shared.progress import Progress


class _Audit:
    def __init__(self, opened: OpenFit, plan: AuditPlan) -> None:
        self.opened, self.plan, self.people = opened, plan, read_people(opened, plan)
        self.study_frame = opened.table.frame(opened.fit.covariates, opened.fit.categorical)
        self.frame: Frame = {name: self._like(name, column) for name, column in self.study_frame.items()}

    def _like(self, name: str, column: Column) -> Column:
        rows = self.people.rows
        return rows.categories(name, column.levels, ()) if isinstance(column, Categories) else rows.numbers(name)

    @cached_property
    def baseline_chances(self) -> Floats | None:
        """What the policy was measured against, where the table lets that be scored."""
        if self.plan.source.stored.imported:
            # Its search, and so its baseline, stayed on another server.
            return None
        if (spec := self.plan.baseline) is None:
            return self.people.usual
        if spec.type == "as_scored":
            return None
        scorer = Scorer(spec, FittedStudy.of(self.opened))
        if not {use.column for use in scorer.uses()} <= self.people.rows.names:
            return None
        scored = scorer.chances(scorer.new_rows(self.people.table, self.plan.request.labelled, POINTER))
        return with_reference(scored.probabilities[:, None])[:, 0]

    @cached_property
    def costs(self) -> Floats | None:
        """What the search charged for each arm, with the sign that makes the outcome worse."""
        cost = self.plan.learned_by.cost if self.plan.learned_by else None
        if cost is None or (costs := costs_of(self.opened, self.people, cost)) is None:
            return None
        return -costs if self.opened.fit.higher_is_better else costs

    def means(self, other_outcome: str | None = None) -> Floats:
        """Of shape (every arm, people). They are zero where the fit's predictions were supplied."""
        models = self.opened.models(other_outcome)
        if not models[0].outcome:
            return np.zeros(self.people.chances.shape)
        return mean_outcomes(models, self.frame, len(self.people))

    def change(self, outcome: Floats, means: Floats) -> Delivered | None:
        people, request = self.people, self.plan.request
        taken = people.taken[people.held_out & (people.taken != UNKNOWN)]
        shares = np.bincount(taken, minlength=len(means)) / len(taken) if len(taken) else np.eye(len(means))[0]
        expected = Expected(means[people.drawn, np.arange(len(people))], shares @ means)
        assert request.planned_people is not None
        return delivered(outcome, people.held_out, expected, request.planned_people, request.level)

    def net_change(self, means: Floats, costs: Floats) -> Delivered | None:
        """A person whose treatment is not known has no known cost."""
        taken = self.people.taken
        charged = np.where(taken == UNKNOWN, np.nan, costs[taken, np.arange(len(taken))])
        return self.change(self.people.outcome + charged, means + costs)

    @cached_property
    def others(self) -> dict[str, Floats]:
        """Each of the fit's other outcomes that the table has."""
        rows, described = self.people.rows, self.opened.result.other_outcomes
        present = (name for name in described if name in rows.names)
        return {name: read_column(self.opened, rows, name, described[name].level) for name in present}

    def other_changes(self) -> dict[str, Delivered | None]:
        return {name: self.change(values, self.means(name)) for name, values in self.others.items()}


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
    if search.cost is not None and audit.costs is None:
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
    if search and search.cost is not None and audit.costs is None:
        yield Notice(
            "cost_not_known",
            "The promise is net of a cost that the table does not give for everyone, and what was delivered is before "
            "it, so the two are not compared. Add the cost's column.",
        )
    if audit.plan.baseline and audit.plan.request.holdout and audit.baseline_chances is None:
        yield Notice(
            "baseline_not_checked",
            "The table cannot show whether the held-out people were treated as the baseline would treat them. If they "
            "were not, what was delivered is not comparable with the promise. Add any column that the baseline reads.",
        )
    if absent := [name for name in audit.opened.other_files if name not in audit.people.rows.names]:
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


def _shares(audit: _Audit) -> dict[str, Any]:
    people, arms, level = audit.people, audit.opened.arms, audit.plan.request.level
    own, others = (people.taken[group & (people.taken != UNKNOWN)] for group in (~people.held_out, people.held_out))

    def share(marked: np.ndarray) -> Estimate | None:
        return found.within(0, 1) if (found := share_of(marked, level)) else None

    by_arm = arms.labelled([share(own == arm) for arm in range(len(arms))]) if len(own) > 1 else None
    return {"treated_share": share(own > 0), "held_out_treated_share": share(others > 0), "arm_shares": by_arm}


def compute_audit(task: Task, plan: AuditPlan, progress: Progress) -> dict[str, Any]:
    progress(0.05, "scoring")
    audit = _Audit(opened := task.open(), plan)
    people, request, seen = audit.people, plan.request, opened.as_dealt
    checks = check_conduct(people, opened.arms.levels, request.holdout, audit.baseline_chances)
    checks = replace(checks, invalidating=[*checks.invalidating, *outcome_warnings(opened, people)])

    progress(0.3, "outcomes")
    means = audit.means()
    changes = {opened.fit.outcome: audit.change(people.outcome, means)} | audit.other_changes()
    found = changes[opened.fit.outcome] if audit.costs is None else audit.net_change(means, audit.costs)
    described = {name: _described(change) for name, change in changes.items() if change}
    constraints = (
        audited_constraints(opened, people, plan.learned_by, described, request.level) if plan.learned_by else []
    )
    falls_short = _falls_short(audit, found, checks)

    progress(0.5, "drift")
    drift = [column_drift(name, column, seen, audit.frame[name]) for name, column in audit.study_frame.items()]
    shift = population_shift(audit.study_frame, seen, audit.frame, len(people))
    warnings = [
        *checks.invalidating,
        *_result_warnings(audit, found, falls_short),
        *_constraint_warnings(constraints),
        *other_outcome_warnings(opened, people, audit.others),
        *checks.others,
        *_drift_warnings(drift, shift),
        *people.warnings,
    ]
    return audits.AuditResult(
        verdict=_verdict(audit, found, checks, falls_short),
        promised=_promised(audit),
        delivered=found and _described(found),
        is_net_of_cost=audit.costs is not None,
        other_outcomes={name: change for name, change in described.items() if name != opened.fit.outcome},
        adherence=checks.adherence,
        constraints=constraints,
        drift=sorted(drift, key=lambda each: -abs(each.distance)),
        population_shift=shift,
        counts=people.counts,
        warnings=warnings,
        **_shares(audit),
    ).model_dump(mode="json")
