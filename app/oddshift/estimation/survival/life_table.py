"""What follow-up shows before any model: the numbers at risk, and the chance of staying uncensored."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.survival.follow_up import CENSORED, COMPETING, EVENT, EXITS, FollowUp

_USUAL_TIMES, _FEW_TIMES = 20, 25


def usual_times(follow_up: FollowUp, horizon: float) -> Floats:
    """The times of a curve: those that occur if they are few, or else even steps. The last is the horizon."""
    occurring = np.unique(follow_up.time[follow_up.time < horizon])
    if len(occurring) < _FEW_TIMES:
        return np.append(occurring, horizon)
    steps = horizon * np.arange(1, _USUAL_TIMES) / _USUAL_TIMES
    is_whole = (occurring == occurring.round()).all()
    steps = steps.round() if is_whole else np.array([float(f"{step:.12g}") for step in steps])
    return np.append(np.unique(steps), horizon)


@dataclass(frozen=True)
class LifeTable:
    """`exits` has the shape (kinds, times), and counts the people who left in each way at each of `times`."""

    times: Floats
    exits: Floats

    @classmethod
    def of(cls, follow_up: FollowUp, people: Floats | None = None) -> "LifeTable":
        """For follow-up that is known, and has not been cut. `people` are how many each row stands for."""
        times, place = np.unique(follow_up.time, return_inverse=True)
        people = np.ones(len(follow_up)) if people is None else people
        exits = [np.bincount(place, people * (follow_up.ending == kind), len(times)) for kind in EXITS]
        return cls(times, np.array(exits))

    def exits_by(self, times: Floats) -> Floats:
        """Of shape (kinds, times)."""
        so_far = np.pad(self.exits.cumsum(axis=1), ((0, 0), (1, 0)))
        return so_far[:, np.searchsorted(self.times, times, "right")]

    def at_risk(self, times: Floats) -> Floats:
        """How many were still followed, with no event, as each time came."""
        to_come = np.append(self.exits.sum(axis=0)[::-1].cumsum()[::-1], 0)
        return to_come[np.searchsorted(self.times, times)]

    def _product_before(self, leaving: Floats, exposed: Floats, times: Floats) -> Floats:
        hazard = np.divide(leaving, exposed, out=np.zeros(len(leaving)), where=exposed > 0)
        return np.append(1, np.cumprod(1 - hazard.clip(0, 1)))[np.searchsorted(self.times, times)]

    def uncensored(self, times: Floats) -> Floats:
        """Kaplan and Meier's chance of not being censored before each time."""
        failures = self.exits[EVENT] + self.exits[COMPETING]
        return self._product_before(self.exits[CENSORED], self.at_risk(self.times) - failures, times)

    def event_free(self, times: Floats) -> Floats:
        """Their chance of no event of any cause before each time."""
        return self._product_before(self.exits[EVENT] + self.exits[COMPETING], self.at_risk(self.times), times)
