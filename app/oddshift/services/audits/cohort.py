"""What the fit expects of an audit's people, and the sums over them from which the audit's figures come."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints
from oddshift.estimation.trials.delivered import TrialSums
from oddshift.nuisance.fold_model import mean_outcomes
from oddshift.services.audits.checks import RollOutTally
from oddshift.services.audits.constraints import costs_of
from oddshift.services.audits.outcomes import read_column
from oddshift.services.audits.people import POINTER, UNKNOWN, HeadCount, read_people
from oddshift.services.audits.plan import AuditPlan
from oddshift.services.audits.recording import Recording
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.opened import OpenFit
from oddshift.services.scores.scorer import Scorer
from oddshift.services.scores.study import FittedStudy


@dataclass(frozen=True)
class AuditSums:
    """`changes` are by outcome, and `net` is of the fit's own, less costs, unless some shards are `without_costs`.

    `taken` counts each arm among the policy's people, and then among the held out.
    """

    counts: HeadCount
    roll_out: RollOutTally
    recording: Recording
    taken: Ints
    changes: dict[str, TrialSums]
    net: TrialSums | None
    without_costs: int


class Cohort:
    """The people of an audit's table, or of one shard of it, beside the fit's `opened` sample."""

    def __init__(self, opened: OpenFit, plan: AuditPlan, table: StoredTable) -> None:
        self.opened, self.plan, self.people = opened, plan, read_people(opened, plan, table)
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

    @cached_property
    def others(self) -> dict[str, Floats]:
        """Each of the fit's other outcomes that the table has."""
        rows, described = self.people.rows, self.opened.result.other_outcomes
        present = (name for name in described if name in rows.names)
        return {name: read_column(self.opened, rows, name, described[name].level) for name in present}

    def _trial(self, outcome: Floats, means: Floats) -> TrialSums:
        people = self.people
        return TrialSums.of(outcome, people.held_out, means[people.drawn, np.arange(len(people))], means)

    def _net_trial(self, means: Floats, costs: Floats) -> TrialSums:
        """A person whose treatment is not known has no known cost."""
        taken = self.people.taken
        charged = np.where(taken == UNKNOWN, np.nan, costs[taken, np.arange(len(taken))])
        return self._trial(self.people.outcome + charged, means + costs)

    def sums(self) -> AuditSums:
        people, means = self.people, self.means()
        changes = {self.opened.fit.outcome: self._trial(people.outcome, means)}
        changes |= {name: self._trial(values, self.means(name)) for name, values in self.others.items()}
        groups = (people.taken[group & (people.taken != UNKNOWN)] for group in (~people.held_out, people.held_out))
        return AuditSums(
            counts=people.counts,
            roll_out=RollOutTally.of(people, self.baseline_chances),
            recording=Recording.of(self.opened, people, self.others),
            taken=np.array([np.bincount(taken, minlength=len(means)) for taken in groups]),
            changes=changes,
            net=None if self.costs is None else self._net_trial(means, self.costs),
            without_costs=int(self.costs is None),
        )
