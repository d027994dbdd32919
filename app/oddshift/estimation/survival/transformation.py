"""Turns censored follow-up into an ordinary outcome Y*, whose mean given the treatment and covariates is that of f.

With λ the hazard of censoring, G the chance of staying uncensored and Q(u) = E[f | T > u],

    Y* = f · 1{f is seen} / G(T−) + Σ Q(u) (1{C = u} − λ(u)) / G(u)

which is unbiased if either G or Q is right. Here the sum is not taken term by term. Each term's factor is a mass that
enters at u and is carried forward by the hazards of the events, so that one pass serves every measure and every time.
A person's masses add up to 1, and with no censoring all of it is on what was seen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, FollowUp, TimedOutcome
from oddshift.estimation.survival.grid import Grid


class Hazards(NamedTuple):
    """The chance of each exit in a bin, for someone who has not left before it. Each has the shape (bins, rows)."""

    event: Floats
    competing: Floats
    censoring: Floats


@dataclass(frozen=True)
class Fates:
    """Each row's mass on an event of each cause in each bin, of shape (bins, rows), and on outlasting the horizon."""

    grid: Grid
    event: Floats
    competing: Floats
    survived: Floats

    @classmethod
    def carried(cls, grid: Grid, event: Floats, competing: Floats, entering: Floats | None = None) -> "Fates":
        """Carries forward the masses `entering` in each bin or, without them, a mass of 1 from the start."""
        alive = np.full(event.shape[1], float(entering is None))
        events, others = np.empty(event.shape), np.empty(event.shape)
        of_event, of_competing = (grid.share_after_censoring(kind) for kind in (EVENT, COMPETING))
        for index in range(len(grid)):
            new = 0.0 if entering is None else entering[index]
            events[index] = (alive + of_event[index] * new) * event[index]
            others[index] = (alive * (1 - event[index]) + of_competing[index] * new) * competing[index]
            alive = alive + new - events[index] - others[index]
        return cls(grid, events, others, alive)

    def mean(self, outcome: TimedOutcome, power: int = 1) -> Floats:
        """Of f, or of a power of it."""
        total = outcome.of_survivor**power * self.survived
        for kind, masses in ((EVENT, self.event), (COMPETING, self.competing)):
            total += outcome.after(self.grid.mean_times(kind), kind) ** power @ masses
        return total

    def risks(self, times: Floats) -> Floats:
        """Of shape (times, rows)."""
        own_bin, bins = self.grid.bin_at(times)[:, None], np.arange(len(self.grid))
        passed = (bins < own_bin) + (bins == own_bin) * self.grid.share_before(EVENT, times, True)[:, None]
        return np.asarray(passed @ self.event)


@dataclass(frozen=True)
class Completed:
    """`weight` is on what was seen, and is 0 for the censored. `uncensored` is G just before the horizon."""

    follow_up: FollowUp
    weight: Floats
    imputed: Fates
    uncensored: Floats

    def outcome(self, outcome: TimedOutcome, power: int = 1) -> Floats:
        """Y*, or the same transformation of a power of f."""
        seen = outcome.after(self.follow_up.time, self.follow_up.ending) ** power
        return np.where(self.follow_up.is_known, self.weight * seen + self.imputed.mean(outcome, power), np.nan)

    def risks(self, times: Floats) -> Floats:
        """Y* for the risk by each time, of shape (times, rows)."""
        risks = self.weight * self.follow_up.events_by(times) + self.imputed.risks(times)
        return np.where(self.follow_up.is_known, risks, np.nan)


def complete(follow_up: FollowUp, grid: Grid, hazards: Hazards, floor: Floats | float) -> Completed:
    """`follow_up` has been cut at the horizon, and `hazards` are those under each row's own arm.

    Nobody stands for more than 1 / `floor` people. Where G is lower, the hazards of the events fill in the rest.
    """
    last_bin, bins = grid.bin_of(follow_up), len(grid)
    uncensored = np.ones((bins + 1, len(follow_up)))
    np.cumprod(1 - hazards.censoring, axis=0, out=uncensored[1:])

    # The weight with which each person enters each bin. What it loses from one to the next is imputed from there.
    weights = (np.arange(bins + 1)[:, None] <= last_bin) / np.maximum(uncensored, floor)
    entering, weight = weights[:-1] - weights[1:], weights[-1]

    failed = np.flatnonzero(follow_up.has_failed)
    own = last_bin[failed], failed
    at_event = uncensored[own] * (1 - hazards.censoring[own] * grid.exposure(CENSORED, follow_up[failed]))
    weight[failed] = 1 / np.maximum(at_event, np.broadcast_to(floor, len(follow_up))[failed])
    entering[own] -= weight[failed]
    imputed = Fates.carried(grid, hazards.event, hazards.competing, entering)
    return Completed(follow_up, weight, imputed, uncensored[-1])
