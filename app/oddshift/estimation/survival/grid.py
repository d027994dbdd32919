"""The bins of time in which hazards are modelled, and when each kind of exit tends to come within a bin.

Rounding times to bins would bias the weights, by half of a bin's chance of censoring. So each person keeps their own
time, and meets only the share of a bin's exits that came before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.survival.follow_up import CENSORED, EXITS, SURVIVED, FollowUp

# Measured by `benchmarks.survival grid`: four times as many move an estimate by under a tenth of a standard error.
BINS = 40
# Budget: the distinct times that are kept.
_TICKS = 2000
# Guard: bins stop shrinking once about this share of people is left, so that the last few do not take most of them.
_TAIL = 0.02
# Guard: a bin with no exit of some kind takes that kind to be spread evenly over its times.
_TRACE = 1e-9


@dataclass(frozen=True)
class Grid:
    """`ticks` are times up to the horizon, and `exits` counts each kind at each, with the shape (kinds, ticks).

    Bin k holds the ticks from `starts[k]` up to the next bin's start.
    """

    ticks: Floats
    exits: Floats
    starts: Ints

    @classmethod
    def of(cls, follow_up: FollowUp, horizon: float, bins: int = BINS) -> "Grid":
        """`follow_up` has been cut at the horizon. Few distinct times each get a bin."""
        left = follow_up[follow_up.ending < SURVIVED]
        ticks = np.unique(left.time)
        if len(ticks) > _TICKS:
            ticks = np.quantile(left.time, np.linspace(0, 1, _TICKS), method="inverted_cdf")
        ticks = np.union1d(ticks, [horizon])
        places = np.searchsorted(ticks, left.time)
        exits = np.array([np.bincount(places[left.ending == kind], minlength=len(ticks)) for kind in EXITS], float)
        if len(ticks) <= bins:
            return cls(ticks, exits, np.arange(len(ticks)))

        # Each bin loses about the same share of those who enter it.
        remaining = 1 - exits.sum(axis=0).cumsum() / len(follow_up)
        hazard = np.log((1 + _TAIL) / (remaining + _TAIL))
        ends = np.searchsorted(hazard, hazard[-1] * np.arange(1, bins) / bins)
        # A time at which a whole bin's worth leave at once is a bin of its own.
        crowded = np.flatnonzero(np.diff(hazard, prepend=0) > hazard[-1] / bins)
        starts = np.unique(np.concatenate([[0], ends + 1, crowded]))
        return cls(ticks, exits, starts[starts < len(ticks)])

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def _stops(self) -> Ints:
        return np.append(self.starts[1:], len(self.ticks))

    @cached_property
    def _so_far(self) -> Floats:
        """The exits of each kind before each tick, and last in all."""
        return np.cumsum(np.pad(self.exits + _TRACE, ((0, 0), (1, 0))), axis=1)

    @cached_property
    def _bin_of_tick(self) -> Ints:
        return np.arange(len(self)).repeat(self._stops - self.starts)

    def bin_at(self, times: Floats) -> Ints:
        return np.searchsorted(self.ticks[self._stops - 1], times).clip(max=len(self) - 1)

    def bin_of(self, follow_up: FollowUp) -> Ints:
        """That in which each person left. Survivors are in one past the last."""
        return np.where(follow_up.ending >= SURVIVED, len(self), self.bin_at(follow_up.time))

    def share_before(self, kind: int, times: Floats, with_ties: np.ndarray | bool) -> Floats:
        """The share of this kind's exits, in each time's own bin, that came before it."""
        tick = np.searchsorted(self.ticks, times).clip(max=len(self.ticks) - 1)
        so_far, bins, passed = (
            self._so_far[kind],
            self._bin_of_tick[tick],
            tick + (with_ties & (self.ticks[tick] == times)),
        )
        first, last = so_far[self.starts[bins]], so_far[self._stops[bins]]
        return np.asarray(((so_far[passed] - first) / (last - first)).clip(0, 1))

    def exposure(self, kind: int, follow_up: FollowUp) -> Floats:
        """How much of their last bin's hazard of this kind people met before they left in another way."""
        return self.share_before(kind, follow_up.time, kind < follow_up.ending)

    def _mean_by_bin(self, values: Floats, kind: int) -> Floats:
        weights = self.exits[kind] + _TRACE
        return np.asarray(np.add.reduceat(values * weights, self.starts) / np.add.reduceat(weights, self.starts))

    def mean_times(self, kind: int) -> Floats:
        """When this kind's exits come in each bin."""
        return self._mean_by_bin(self.ticks, kind)

    def share_after_censoring(self, kind: int) -> Floats:
        """How much of each bin's hazard of this kind is still to come for someone who is censored in it."""
        return 1 - self._mean_by_bin(self.share_before(kind, self.ticks, True), CENSORED)
