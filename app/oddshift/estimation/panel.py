"""Subjects followed over periods: how their rows hang together, and who was lost on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.outcomes import AT_RISK, OUTCOMES, FinalOutcome, OutcomeKind
from oddshift.estimation.policies import PERIOD, PREVIOUS
from oddshift.estimation.sample import Nuisances, Sample

__all__ = ["NO_ROW", "OpeningVisits", "OutcomeKind", "Panel", "PanelSample"]

# An earlier period with a smaller share of its outcomes recorded has no value of its own.
_LEAST_RECORDED = 0.1
NO_ROW = -1


@dataclass(frozen=True)
class OpeningVisits:
    """For each subject: the row of its last visit before the study, or `NO_ROW`, and the outcome known then."""

    row: Ints
    outcome: Floats

    def __getitem__(self, subjects: Ints) -> "OpeningVisits":
        return OpeningVisits(self.row[subjects], self.outcome[subjects])

    @property
    def is_empty(self) -> bool:
        return bool((self.row == NO_ROW).all() and np.isnan(self.outcome).all())


@dataclass(frozen=True)
class Panel:
    """Rows are sorted by period and then by subject, both counted from 0.

    Every subject has a row in each period from the first until it has the event, is lost, or the study ends.

    `undecided` marks any rows in which no treatment was decided, such as a closing visit. No policy acts on them, and
    their treatment stands at the subject's last one. `competing` marks any that end in an event of another
    cause, after which the subject's outcome is 0 for good.
    """

    subject: Ints
    period: Ints
    kind: OutcomeKind
    undecided: Bools | None = None
    competing: Bools | None = None

    @property
    def outcome(self) -> FinalOutcome:
        """How the periods' outcomes make up a subject's."""
        return OUTCOMES[self.kind]

    @property
    def figures(self) -> int:
        """How many are carried back through the periods. With no competing event, `AT_RISK` follows from the value."""
        return AT_RISK + (self.competing is not None)

    @cached_property
    def decided(self) -> Bools:
        return np.ones(len(self.period), dtype=bool) if self.undecided is None else ~self.undecided

    @cached_property
    def has_treatment(self) -> Bools:
        """For each period, whether anyone's treatment was decided in it."""
        return self.by_period(self.decided) > 0

    @property
    def periods(self) -> int:
        return int(self.period[-1]) + 1

    @cached_property
    def spans(self) -> list[slice]:
        """The rows of each period."""
        edges = np.searchsorted(self.period, np.arange(self.periods + 1)).tolist()
        return list(map(slice, edges, edges[1:]))

    @property
    def subjects(self) -> int:
        return int(self.spans[0].stop)

    @cached_property
    def earlier(self) -> Ints:
        """Each row's row in the period before, or itself in the first."""
        keys = self.period.astype(np.int64) * self.subjects + self.subject
        return np.searchsorted(keys, np.where(self.period > 0, keys - self.subjects, keys))

    @cached_property
    def has_next(self) -> Bools:
        """Whether the row's subject has a row in the next period."""
        return np.bincount(self.earlier[self.subjects :], minlength=len(self.period)) > 0

    def before(self, values: Floats, at_first: float) -> Floats:
        """Each row's value in its subject's period before, or `at_first`."""
        return np.where(self.period > 0, values[self.earlier], at_first)

    def running(self, values: Floats, combine: np.ufunc) -> Floats:
        """Accumulates along each subject's rows."""
        total = values.astype(float)
        for span in self.spans[1:]:
            total[span] = combine(total[span], total[self.earlier[span]])
        return total

    def by_period(self, values: np.ndarray) -> Floats:
        """Sums the rows' values within each period."""
        return np.bincount(self.period, values).astype(float)

    def clock(self, treated: Floats) -> dict[str, Floats]:
        """What a policy may read beside the row itself. It counts only the periods in which it acts."""
        numbers = np.maximum(self.has_treatment.cumsum(), 1).astype(float)
        return {PREVIOUS: self.before(treated, 0), PERIOD: numbers[self.period]}

    def stayed(self, outcome: Floats) -> Bools:
        """Whether anything at all was seen after the row's treatment."""
        return ~np.isnan(outcome) | self.has_next

    def is_ended_by_event(self, outcome: Floats) -> Bools:
        """Whether the row has an event of any cause."""
        own = self.outcome.ends_follow_up(outcome)
        return own if self.competing is None else own | self.competing

    def has_ended(self, outcome: Floats) -> Bools:
        """Whether the row is rightly its subject's last."""
        return (self.period == self.periods - 1) | self.is_ended_by_event(outcome)

    def is_due(self, outcome: Floats) -> Bools:
        """Whether the subject stayed, and a next row is to be expected."""
        return self.stayed(outcome) & ~self.has_ended(outcome)

    def is_lost(self, outcome: Floats) -> Bools:
        """Whether the subject dropped out in the row's period, before its outcome or after it."""
        return ~self.stayed(outcome) | (self.is_due(outcome) & ~self.has_next)

    def measured(self, outcome: Floats) -> Bools:
        """The periods at which follow-up could end."""
        recorded = self.by_period(~np.isnan(outcome)) > _LEAST_RECORDED * self.by_period(self.stayed(outcome))
        return recorded | (np.arange(self.periods) == self.periods - 1)


@dataclass(frozen=True)
class PanelSample:
    """`sample` has the rows, and the models of each row's own treatment and outcome.

    `stays` is the chance that a row `stayed`, and `returns` that a row which `is_due` has a next one. Like `folds`,
    they have the shape (repeats, rows).

    `predictions_without(repeat, fold)` gives what the models that never saw that fold predict for every row. In a view
    made by `for_fold`, `part` is that repeat and fold.

    Without `corrects_each_period`, the models' error is allowed for only in the period at which follow-up ends.
    """

    panel: Panel
    sample: Sample
    folds: Ints
    stays: Floats
    returns: Floats
    predictions_without: Callable[[int, int], Nuisances] | None = None
    part: tuple[int, int] | None = None
    corrects_each_period: bool = True

    @cached_property
    def subjects(self) -> Observations:
        return self.sample.observations[self.panel.spans[0]]

    @cached_property
    def uncertain(self) -> Ints:
        """The rows whose treatment could have been the other."""
        return np.flatnonzero(self.sample.nuisances.propensity[0] != self.sample.observations.treated)

    def repeat(self, index: int) -> "PanelSample":
        one = slice(index, index + 1)
        sample = replace(self.sample, nuisances=self.sample.nuisances.at(one, slice(None)))
        return replace(
            self,
            sample=sample,
            folds=self.folds[one],
            stays=self.stays[one],
            returns=self.returns[one],
            predictions_without=None,
            part=None,
        )

    def for_fold(self, repeat: int, fold: int) -> "PanelSample":
        """All the rows as one fold's models see them. Only that fold's subjects are scored, and they train nothing."""
        one = self.repeat(repeat)
        if self.predictions_without is None or not self.folds.any():
            return replace(one, part=(repeat, fold))
        sample = replace(one.sample, nuisances=self.predictions_without(repeat, fold))
        return replace(one, sample=sample, part=(repeat, fold))

    @cached_property
    def scored(self) -> Bools:
        return np.ones(len(self.sample), dtype=bool) if self.part is None else self.folds[0] == self.part[1]

    @cached_property
    def training(self) -> Bools:
        """Without cross-fitting, these are the rows that are scored."""
        return self.scored if self.scored.all() else ~self.scored

    def end_weights(self, weight: Floats) -> tuple[Floats, Floats]:
        """In the first repeat, from each row's own w: the weight with which its subject arrives, and its outcome's."""
        onward = self.panel.before(weight / self.stays[0] / self.returns[0], 1)
        arriving = self.panel.running(onward, np.multiply)
        return arriving, arriving * weight * self.sample.presence[0]

    def effective_sizes(self, weights: Floats) -> Floats:
        """For follow-up that ends at each period. A subject keeps the weight with which it had the event."""
        seen = self.sample.observations
        weights = weights if seen.weights is None else weights * seen.weights
        ended = weights * self.panel.is_ended_by_event(seen.outcome)
        sums, squares = (
            self.panel.by_period(weights**power - ended**power) + self.panel.by_period(ended**power).cumsum()
            for power in (1, 2)
        )
        return sums**2 / np.where(squares > 0, squares, np.inf)
