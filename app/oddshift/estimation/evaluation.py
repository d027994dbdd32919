"""The values of policies at one time: sum their scores, and summarise the sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.influence import Estimator, require_positivity
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation, Support, estimates_from, summarise
from oddshift.estimation.tallies import OutcomeTally
from oddshift.estimation.thin_overlap import OverlapTally
from oddshift.estimation.totals import Totals, total_scores


@dataclass(frozen=True)
class ValueSums:
    """All that the values of some policies need of a block of rows. `arm_mass` is the weight of each arm's rows."""

    totals: Totals
    arm_mass: Floats
    overlap: OverlapTally


def _arm_mass(sample: Sample, rows: Ints | None) -> Floats:
    seen, chosen = sample.observations, slice(None) if rows is None else rows
    return np.bincount(seen.taken[chosen], None if seen.weights is None else seen.weights[chosen], seen.arms) * 1.0


def doubt_of_correction(arm_shares: Floats, sample: Sample, rows: Ints | None) -> Floats | float:
    """What doubt about the models' error adds to the covariance: the more, the more people a policy moves."""
    return _doubt(arm_shares, sample, _arm_mass(sample, rows))


def _doubt(arm_shares: Floats, sample: Sample, current: Floats) -> Floats | float:
    if not (error := sample.nuisances.error):
        return 0.0
    if sample.members is not None:
        current = current * ((np.arange(len(current)) > 0) == (sample.population == "treated"))
    moved = arm_shares - arm_shares[0]
    moved[0] = arm_shares[0] - current / current.sum()
    return (moved * error.doubt) @ (moved * error.doubt).T


def require_weights(
    sample: Sample, frame: Frame, policies: Sequence[Policy], estimator: Estimator, floor: float
) -> None:
    """Refuses a direct policy whose weights, having no floor, would divide by zero."""
    if floor < 1e-15 and estimator != "outcome_regression":
        for policy in policies:
            if isinstance(policy, DirectPolicy):
                require_positivity(policy.probability(frame, len(sample)), sample)


def sum_values(
    sample: Sample,
    frame: Frame,
    everyone: Sequence[Policy],
    estimator: Estimator,
    floor: float,
    rows: Ints | None = None,
) -> ValueSums:
    """`everyone` is the baseline and then the policies."""
    require_weights(sample, frame, everyone, estimator, floor)
    totals = total_scores(sample, frame, everyone, estimator, floor, rows)
    return ValueSums(totals, _arm_mass(sample, rows), OverlapTally.of(sample, rows))


def evaluation_from(
    sums: ValueSums, outcomes: OutcomeTally, like: Sample, estimator: Estimator, level: float, simultaneous: bool
) -> Evaluation:
    """`outcomes` are those of the whole study. `like` is any sample of it, whose rows are not read."""
    totals = sums.totals
    found = estimates_from(totals.changes.finish(), totals.arm_shares.finish())
    found = replace(found, covariance=found.covariance + _doubt(found.arm_shares, like, sums.arm_mass))

    # The plug-in estimators have no valid interval with learned nuisances.
    is_one_step = estimator == "one_step"
    if not is_one_step or sums.overlap.is_thin:
        found = replace(found, df=0)
    unsupported = assignment_of(like.observations).unsupported_shares(totals.weights)
    support = Support(totals.weights.effective_sizes, unsupported, outcomes)
    return summarise(found, support, is_one_step and outcomes.is_share, level, simultaneous)


def evaluate(
    sample: Sample,
    frame: Frame,
    policies: Sequence[Policy],
    baseline: Policy = CURRENT_PRACTICE,
    estimator: Estimator = "one_step",
    level: float = 0.95,
    floor: float = 0.01,
    rows: Ints | None = None,
    simultaneous: bool = True,
) -> Evaluation:
    """Estimates each policy's value, and its difference from the baseline's.

    `frame` holds the columns that the policies read, and `rows` restricts the evaluation to a subgroup.
    """
    sums = sum_values(sample, frame, [baseline, *policies], estimator, floor, rows)
    return evaluation_from(sums, sample.observations.outcome_tally, sample, estimator, level, simultaneous)
