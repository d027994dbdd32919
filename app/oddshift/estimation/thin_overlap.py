"""Samples in which too few people go against the rule of treatment for any interval to hold."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.axes import over_repeats, with_reference
from oddshift.estimation.columns import Floats, Ints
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


@dataclass(frozen=True)
class OverlapTally:
    """At least `against` people did not take their likeliest arm. The rest is counted only where those are few.

    `uncertain` is how many propensities are neither 0 nor 1, and `people` are by arm.
    """

    against: float
    uncertain: int = 0
    people: Floats | None = None

    @classmethod
    def of(cls, sample: Sample, rows: Ints | None = None) -> "OverlapTally":
        if rows is not None and not len(rows):
            return cls(0.0)
        first = slice(_CHECKED_ROWS) if rows is None else rows[:_CHECKED_ROWS]
        if (against := _against(sample[first])) >= FEWEST_AGAINST:
            return cls(against)
        sample = sample if rows is None else sample[rows]
        seen = sample.observations
        uncertain = int(np.count_nonzero(~np.isin(sample.nuisances.propensities, (0, 1))))
        return cls(_against(sample), uncertain, np.bincount(seen.taken, seen.counts, seen.arms) * 1.0)

    @property
    def is_thin(self) -> bool:
        """False also where the treatment is certain for everyone, since no multiplier then moves anyone."""
        if self.people is None or not self.uncertain:
            return False
        outside_largest = round(float(self.people.sum())) - self.people.max()
        if outside_largest < _LEAST_TO_JUDGE:
            return False
        return bool(self.against < min(FEWEST_AGAINST, _NEARLY_DECIDED * outside_largest))


def has_thin_overlap(sample: Sample, rows: Ints | None = None) -> bool:
    return OverlapTally.of(sample, rows).is_thin


def thin_overlap_notice() -> Notice:
    return Notice(
        "no_interval",
        f"The covariates all but decide the treatment: fewer than {FEWEST_AGAINST} people went against them. What "
        "another policy would achieve rests on those few, so no interval would hold. Bring more rows, or assign more "
        "people at random.",
    )
