"""The values of policies at one time: sum their scores, and summarise the sums."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.influence import Estimator, require_positivity
from oddshift.estimation.policies import CURRENT_PRACTICE, DirectPolicy, Policy
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation, Support, estimates_from, summarise
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.estimation.totals import total_scores


def doubt_of_correction(arm_shares: Floats, sample: Sample, rows: Ints | None) -> Floats | float:
    """What doubt about the models' error adds to the covariance: the more, the more people a policy moves."""
    if not (error := sample.nuisances.error):
        return 0.0
    seen = sample.observations if rows is None else sample.observations[rows]
    current = seen.arm_shares
    if sample.members is not None:
        current = current * ((np.arange(seen.arms) > 0) == (sample.population == "treated"))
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
    everyone = [baseline, *policies]
    require_weights(sample, frame, everyone, estimator, floor)
    totals = total_scores(sample, frame, everyone, estimator, floor, rows)
    found = estimates_from(totals.changes.finish(), totals.arm_shares.finish())
    found = replace(found, covariance=found.covariance + doubt_of_correction(found.arm_shares, sample, rows))

    # The plug-in estimators have no valid interval with learned nuisances.
    is_one_step = estimator == "one_step"
    if not is_one_step or has_thin_overlap(sample, rows):
        found = replace(found, df=0)
    support = Support(totals.effective_sizes(), totals.unsupported_shares(), sample.observations)
    return summarise(found, support, is_one_step and sample.observations.outcome_is_share, level, simultaneous)
