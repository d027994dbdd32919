"""Samples in which too few people go against the rule of treatment for any interval to hold."""

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice

# All that is known of another policy comes from these people. With fewer, their spread is no guide to its error.
FEWEST_AGAINST = 30
# Of those outside the largest arm. Above this share, the covariates are far from deciding the treatment.
_NEARLY_DECIDED = 0.15
# With fewer outside the largest arm, the trouble is a small arm, which has its own warning.
_LEAST_TO_JUDGE = 20
_CHECKED_ROWS = 20_000


def _against(sample: Sample) -> float:
    """How many people did not take their likeliest arm."""
    seen, likeliest = sample.observations, over_repeats(with_reference(sample.nuisances.propensities)).argmax(axis=0)
    is_against = likeliest != seen.taken
    return float(is_against.sum() if seen.counts is None else seen.counts @ is_against)


def has_thin_overlap(sample: Sample, rows: Ints | None = None) -> bool:
    """False also where the treatment is certain for everyone, since no multiplier then moves anyone."""
    if rows is not None and not len(rows):
        return False
    first = slice(_CHECKED_ROWS) if rows is None else rows[:_CHECKED_ROWS]
    if _against(sample[first]) >= FEWEST_AGAINST:
        return False
    sample = sample if rows is None else sample[rows]
    seen = sample.observations
    if np.isin(sample.nuisances.propensities, (0, 1)).all():
        return False
    outside_largest = seen.people - np.bincount(seen.taken, seen.counts).max()
    if outside_largest < _LEAST_TO_JUDGE:
        return False
    return _against(sample) < min(FEWEST_AGAINST, _NEARLY_DECIDED * outside_largest)


def thin_overlap_notice() -> Notice:
    return Notice(
        "no_interval",
        f"The covariates all but decide the treatment: fewer than {FEWEST_AGAINST} people went against them. What "
        "another policy would achieve rests on those few, so no interval would hold. Bring more rows, or assign more "
        "people at random.",
    )
