"""One fold's hazards: each bin's baseline odds of every exit in every arm, times each person's relative odds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.survival.curves import RowRisks
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, EXITS, FollowUp, TimedOutcome
from oddshift.estimation.survival.grid import Grid
from oddshift.estimation.survival.transformation import Completed, Fates, Hazards, complete
from oddshift.nuisance.survival.relative_odds import PERIODS, RelativeOdds, period_of_bins

# Chosen: an arm's baseline in a bin is pulled towards that of all the arms, by as much as this many exits would.
_POOLED_EXITS = 3.0
# Tuned: a small G is mostly the model's own noise, and one person's weight could move a value by a standard error. So
# G is held above this number over √n, within these limits, though never above this share of the arm's own G.
_FLOOR_SCALE, _FLOOR_LIMITS, _FLOOR_SHARE = 4.0, (0.02, 0.1), 0.5
# Guard: the odds in a bin that nobody gets through; and the pull where there is to be none.
_MOST_ODDS, _TRACE = 1e12, 1e-9


def _cases_and_exposure(
    follow_up: FollowUp, seen: Observations, grid: Grid, kind: int, relative: Floats
) -> tuple[Floats, Floats]:
    """For each arm and bin: the exits of this kind, and the summed relative odds of those who had none."""
    weights = np.ones(len(seen)) if seen.weights is None else seen.weights / seen.weights.mean()
    bins, is_case = len(grid), follow_up.ending == kind
    cell = seen.taken.astype(np.intp) * (bins + 1) + grid.bin_of(follow_up)

    def by_last_bin(values: Floats) -> Floats:
        return np.bincount(cell, weights * values, seen.arms * (bins + 1)).reshape(seen.arms, -1).astype(float)

    partly = grid.exposure(kind, follow_up) * ~is_case
    exposure, period_of = np.empty((seen.arms, bins)), period_of_bins(bins)
    for period, odds in enumerate(relative):
        leaving_later = by_last_bin(odds)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        in_period = period_of == period
        exposure[:, in_period] = (leaving_later + by_last_bin(odds * partly)[:, :-1])[:, in_period]
    return by_last_bin(is_case * 1.0)[:, :-1], exposure


def baseline_odds(follow_up: FollowUp, seen: Observations, grid: Grid, relative: Floats, pools_arms: bool) -> Floats:
    """Mantel and Haenszel's estimate, of shape (kinds, bins, arms). `relative` is (kinds, periods, rows).

    With relative odds of 1, and without `pools_arms`, these are each arm's own life table.
    """
    baselines, pull = [], _POOLED_EXITS if pools_arms else _TRACE
    for kind in EXITS:
        cases, exposure = _cases_and_exposure(follow_up, seen, grid, kind, relative[kind])
        pooled = cases.sum(axis=0) / (exposure.sum(axis=0) + 1 / _MOST_ODDS)
        odds = pooled * (cases + pull) / (pooled * exposure + pull)
        # An arm that never had such an exit gets none, and not a trace that would pass for variation.
        baselines.append((odds * (pools_arms | cases.any(axis=1, keepdims=True))).T)
    return np.minimum(baselines, _MOST_ODDS)


def uncensored_floors(follow_up: FollowUp, seen: Observations, grid: Grid) -> Floats:
    """For each arm, the least chance of staying uncensored that a weight may rest on."""
    cases, exposure = _cases_and_exposure(follow_up, seen, grid, CENSORED, np.ones((PERIODS, len(seen))))
    of_arms = np.prod((exposure + _TRACE) / (cases + exposure + _TRACE), axis=1)
    return np.minimum(_FLOOR_SCALE / np.sqrt(seen.people), _FLOOR_SHARE * of_arms).clip(*_FLOOR_LIMITS)


@dataclass(frozen=True)
class HazardModels:
    grid: Grid
    relative: RelativeOdds
    baselines: Floats
    floors: Floats

    def _chances(self, kind: int, relative: Floats, taken: Ints) -> Floats:
        odds = self.baselines[kind].take(taken, axis=1)
        for of_bin, period in zip(odds, period_of_bins(len(self.grid)), strict=True):
            of_bin *= relative[period]
        odds /= 1 + odds
        return odds

    def completed(self, follow_up: FollowUp, relative: Floats, taken: Ints) -> Completed:
        """`relative` are these rows' odds under the arms that they took, of shape (kinds, periods, rows)."""
        hazards = Hazards(*(self._chances(kind, relative[kind], taken) for kind in EXITS))
        return complete(follow_up, self.grid, hazards, self.floors[taken])

    def fates(self, relative: Floats, taken: Ints) -> Fates:
        """What the models expect of these rows, had nobody been censored."""
        return Fates.carried(self.grid, *(self._chances(kind, relative[kind], taken) for kind in (EVENT, COMPETING)))

    def under_each_arm(self, frame: Frame, rows: int) -> Floats:
        """Relative odds, of shape (arms, kinds, periods, rows)."""
        return self.relative.predict(frame, [np.full(rows, arm) for arm in range(self.relative.arms)])

    def modelled_risks(self, under_each_arm: Floats, outcome: TimedOutcome, times: Floats) -> Floats:
        """`RowRisks.modelled`, for any rows."""
        by_arm = (self.fates(odds, np.full(odds.shape[-1], arm)) for arm, odds in enumerate(under_each_arm))
        return np.array([np.vstack([fates.risks(times), fates.mean(outcome)]) for fates in by_arm])

    def row_risks(
        self, frame: Frame, follow_up: FollowUp, taken: Ints, outcome: TimedOutcome, times: Floats
    ) -> RowRisks:
        odds = self.under_each_arm(frame, len(taken))
        own = np.take_along_axis(odds, taken.reshape(1, 1, 1, -1).astype(np.intp), axis=0)[0]
        completed = self.completed(follow_up, own, taken)
        transformed = np.vstack([completed.risks(times), completed.outcome(outcome)])
        return RowRisks(self.modelled_risks(odds, outcome, times), transformed)


def risks_of_new_rows(
    models: Sequence[HazardModels], frame: Frame, rows: int, outcome: TimedOutcome, times: Floats
) -> RowRisks:
    """The mean of the folds' models. New rows have no follow-up."""
    total = sum(model.modelled_risks(model.under_each_arm(frame, rows), outcome, times) for model in models)
    return RowRisks(np.asarray(total) / len(models), np.full((len(times) + 1, rows), np.nan))
