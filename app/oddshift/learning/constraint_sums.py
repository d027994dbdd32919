"""Budgets and fairness, measured on a whole table from sums over its blocks of rows."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.group_sums import GroupSums
from oddshift.estimation.groups import GroupMeans
from oddshift.estimation.inference import Estimate, interval
from oddshift.estimation.influence import Shift
from oddshift.estimation.moments import Moments, ScoreAccumulator, accumulated
from oddshift.estimation.sample import Sample
from oddshift.learning.constraints import Budget, Fairness


@dataclass(frozen=True)
class ConstraintSums:
    """A budget has `spent`, and fairness has the `rates` of any treatment and of each arm."""

    spent: ScoreAccumulator | None = None
    rates: list[GroupSums] | None = None


def sum_constraint(constraint: Budget | Fairness, shift: Shift, sample: Sample) -> ConstraintSums:
    if isinstance(constraint, Budget):
        return ConstraintSums(spent=accumulated(constraint.spent(shift.shares)[None], sample.observations))
    means = GroupMeans(constraint.groups, sample.observations, constraint.counted(sample))
    return ConstraintSums(rates=[means.sums(scores) for scores in constraint.rate_scores(shift, sample)])


def _gaps(sums: GroupSums) -> Moments:
    """Each group's rate minus the overall rate. The groups are sorted, so that the blocks' sizes change nothing."""
    sums = sums.on_levels(tuple(sorted(sums.levels)))
    rates, is_present = sums.finish(), sums.mass > 0
    centring = (np.eye(len(sums.levels)) - sums.mass / sums.mass.sum())[is_present]
    return Moments(centring @ rates.means, centring @ rates.covariance @ centring.T, rates.df)


def _estimate(constraint: Budget | Fairness, sums: ConstraintSums, level: float) -> Estimate:
    if isinstance(constraint, Fairness):
        assert sums.rates is not None
        return constraint.widest_gap(list(map(_gaps, sums.rates)), level)
    assert sums.spent is not None
    spent = sums.spent.finish()
    return interval(spent.mean[0], spent.covariance[0, 0], spent.df, level)


def on_every_row(constraint: Budget | Fairness, sums: ConstraintSums, of_sample: Estimate, level: float) -> Estimate:
    """Its interval is no narrower than that `of_sample`, since a search can meet a bound only as nearly as that."""
    found = _estimate(constraint, sums, level)
    if found.upper is None or of_sample.upper is None:
        return Estimate(found.estimate)
    reach = max(found.upper - found.estimate, of_sample.upper - of_sample.estimate)
    std_error = max(found.std_error or 0.0, of_sample.std_error or 0.0)
    widened = Estimate(found.estimate, std_error, found.estimate - reach, found.estimate + reach)
    return widened.within(0.0, constraint.most if isinstance(constraint, Budget) else np.inf)
