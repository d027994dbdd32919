"""Values of policies over time: at the end of follow-up, as for a study at one time, and at each period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.bounds import held_difference
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.courses import Course, courses
from oddshift.estimation.evaluation import doubt_of_correction
from oddshift.estimation.inference import Estimate, interval, simultaneous_critical_value
from oddshift.estimation.moments import SEPARATE, ScoreAccumulator, moments_of
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import PanelSample
from oddshift.estimation.policies import Policy
from oddshift.estimation.recursion import Regressions
from oddshift.estimation.summary import Band, Evaluation, Support, band_around, estimates_from, summarise
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.estimation.totals import change_accumulator


@dataclass(frozen=True)
class PeriodValue:
    """With follow-up ending at one period. `band` holds for all the periods at once.

    A period whose outcome was not recorded has only the share treated, which is of those still at risk.
    """

    value: Estimate | None
    difference: Estimate | None
    treated_share: Estimate
    band: Band | None
    effective_sample_size: float


def _share_scores(treated: Floats, at_risk: Floats, shares: Floats) -> Floats:
    """Of the quotient of two means, along the last axis."""
    size = np.maximum(at_risk @ shares, 1e-9)[..., None]
    share = (treated @ shares)[..., None] / size
    return share + (treated - share * at_risk) / size


def _never_falling(values: list[Estimate]) -> list[Estimate]:
    """Limits are only ever widened. The estimates are in order already, but for rounding."""
    estimates = np.maximum.accumulate([value.estimate for value in values]).tolist()
    if values[0].lower is None:
        return list(map(Estimate, estimates))
    lower = np.minimum.accumulate([value.lower or 0.0 for value in reversed(values)])[::-1].tolist()
    upper = np.maximum.accumulate([value.upper or 0.0 for value in values]).tolist()
    return list(map(Estimate, estimates, (value.std_error for value in values), lower, upper))


class PoliciesOverTime:
    """Runs the recursion once for the baseline (first) and the policies, whose scores then serve any subgroup.

    `cost` comes off the value for each period of treatment.
    """

    def __init__(
        self,
        rows: PanelSample,
        frame: Frame,
        policies: Sequence[Policy],
        regressions: Regressions,
        level: float = 0.95,
        floor: float = 0.01,
        cost: float = 0.0,
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        seen, panel, error = rows.sample.observations, rows.panel, rows.sample.nuisances.error
        self._rows, self._level = rows, level
        is_summed = panel.outcome.periods_summed(panel.periods)[-1] > 1
        self._bounded = seen.outcome_is_share and not cost and not is_summed
        self._is_thin = has_thin_overlap(rows.sample, rows.uncertain)

        # By policy and subject, at the end of follow-up: the scores of the value, of the periods treated and of the
        # periods at risk, and the weight.
        self._values, self._treated, self._at_risk, self._weights = np.empty((4, len(policies), panel.subjects))
        self._unsupported = np.empty(len(policies))
        self.periods: list[list[PeriodValue]] = [[] for _ in policies]

        doubt = float(np.linalg.norm(error.doubt)) if error else 0.0
        observed_share = seen[panel.decided].mean(seen.treated[panel.decided])
        of_baseline, baseline_share = np.empty(0), 0.0
        for index, course in courses(rows, frame, policies, regressions, floor, progress):
            values = course.values - cost * course.treated.cumsum(axis=0)
            self._values[index] = values[-1]
            self._treated[index] = course.treated.sum(axis=0)
            self._at_risk[index] = course.at_risk[panel.has_treatment].sum(axis=0)
            self._weights[index] = course.last_weights
            self._unsupported[index] = course.unsupported

            share = rows.subjects.mean(self._treated[index]) / rows.subjects.mean(self._at_risk[index])
            if index == 0:
                of_baseline, baseline_share = values, share
                at_risk = course.at_risk @ rows.subjects.shares
                self._counting = panel.outcome.periods_that_count(at_risk) if rows.corrects_each_period else np.ones(1)
            doubts = np.square(doubt * np.outer(share - np.array([observed_share, baseline_share]), self._counting))
            self.periods[index] = self._by_period(course, values, of_baseline, doubts)

    def _by_period(self, course: Course, scores: Floats, baseline: Floats, doubts: Floats) -> list[PeriodValue]:
        """`doubts` are what the correction for the models' error adds to the variances of values and differences."""
        rows, level, subjects = self._rows, self._level, self._rows.subjects
        low, high = (0.0, 1.0) if self._bounded else (-np.inf, np.inf)
        measured, joint = rows.panel.measured(rows.sample.observations.outcome), moments_of(scores, subjects)

        def intervals(each: Floats, doubt: Floats | float = 0.0) -> list[Estimate]:
            found = moments_of(each, subjects, ScoreAccumulator(len(each), [SEPARATE]))
            df = 0 if self._is_thin else found.df
            return [interval(m, v, df, level) for m, v in zip(found.mean, found.covariance + doubt, strict=True)]

        reach = None
        if joint.df >= 1:
            covariance, rounding = joint.covariance[np.ix_(measured, measured)], 1e-12 * float(np.abs(joint.mean).max())
            reach = simultaneous_critical_value(covariance, joint.df, level, rounding)
        values, differences = intervals(scores, doubts[0]), intervals(scores - baseline, doubts[1])
        if self._bounded:
            differences = list(map(held_difference, differences, values, intervals(baseline)))
        values = [value.within(low, high) for value in values]
        bands = [band_around(value, reach, low, high) for value in values]
        if rows.panel.outcome.is_risk and self._bounded:
            values = _never_falling(values)
        shares = [s.within(0.0, 1.0) for s in intervals(_share_scores(course.treated, course.at_risk, subjects.shares))]
        periods = map(PeriodValue, values, differences, shares, bands, course.sizes.tolist())
        return [
            period if is_measured else replace(period, value=None, difference=None, band=None)
            for period, is_measured in zip(periods, measured, strict=True)
        ]

    def scores(self, index: int) -> Floats:
        """Each subject's score of a policy's value."""
        return np.asarray(self._values[index])

    def changes(self, index: int) -> Floats:
        """Each subject's score of a policy's difference."""
        return np.asarray(self._values[index] - self._values[0])

    def _effective_sizes(self, chosen: Ints | slice, subjects: Observations) -> Floats:
        weights = self._weights[:, chosen] * subjects.shares
        squares = np.square(weights).sum(axis=1)
        return weights.sum(axis=1) ** 2 / np.where(squares > 0, squares, np.inf)

    def evaluate(self, rows: Ints | None = None, simultaneous: bool = True) -> Evaluation:
        """At the end of follow-up, among all subjects or those numbered `rows`. Shares are of the periods at risk."""
        chosen, sample = slice(None) if rows is None else rows, self._rows.sample
        subjects = self._rows.subjects[chosen]
        shares = _share_scores(self._treated[:, chosen], self._at_risk[:, chosen], subjects.shares)
        changes = np.array([self._values[:, chosen], shares])
        changes[:, 1:] -= changes[:, :1]
        count = len(self._values)
        found = estimates_from(moments_of(changes.reshape(2 * count, -1), subjects, change_accumulator(count)))
        panel = self._rows.panel
        own_rows = np.flatnonzero(panel.decided if rows is None else panel.decided & np.isin(panel.subject, rows))
        # The same correction is made in each period that counts, so its doubt adds up.
        doubt = doubt_of_correction(found.arm_shares, sample, own_rows) * self._counting[-1] ** 2
        found = replace(found, covariance=found.covariance + doubt)
        found = replace(found, df=0) if self._is_thin else found
        support = Support(self._effective_sizes(chosen, subjects), self._unsupported, sample.observations.outcome_tally)
        return summarise(found, support, self._bounded, self._level, simultaneous)
