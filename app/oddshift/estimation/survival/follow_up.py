"""How long each person was followed, how that ended, and the outcome that is measured from the two."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints, Selection

Measure = Literal["risk", "restricted_mean", "time_lost"]

# These numbers are stored. At one time the exits happen in this order, so an event wins a tie with censoring.
EVENT, COMPETING, CENSORED = EXITS = 0, 1, 2
# Followed to the horizon with no event; and with no time or no status.
SURVIVED, UNKNOWN = 3, 4


@dataclass(frozen=True)
class FollowUp:
    time: Floats
    ending: Ints

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Selection) -> "FollowUp":
        return FollowUp(self.time[rows], self.ending[rows])

    @property
    def is_known(self) -> Bools:
        return np.asarray(self.ending != UNKNOWN)

    @property
    def has_failed(self) -> Bools:
        """Whether it ended in an event of any cause."""
        return np.asarray(self.ending <= COMPETING)

    def up_to(self, horizon: float) -> "FollowUp":
        """As it would be, had the study ended then."""
        outlasts = (self.time > horizon) | ((self.time == horizon) & (self.ending == CENSORED))
        ending = np.where(outlasts & self.is_known, SURVIVED, self.ending).astype(np.int8)
        return FollowUp(np.minimum(self.time, horizon), ending)

    def events_by(self, times: Floats) -> Bools:
        """Of shape (times, rows)."""
        return np.asarray((self.ending == EVENT) & (self.time <= times[:, None]))


@dataclass(frozen=True)
class TimedOutcome:
    """f, the outcome that a person would have if nobody were censored."""

    measure: Measure
    horizon: float

    def after(self, time: Floats, ending: Ints | int) -> Floats:
        """For follow-up that ends so by the horizon. Whoever had no event gets a survivor's."""
        is_event = np.broadcast_to(ending == EVENT, np.shape(time))
        match self.measure:
            case "risk":
                return is_event * 1.0
            case "restricted_mean":
                return np.where(np.less_equal(ending, COMPETING), time, self.horizon)
            case "time_lost":
                return np.where(is_event, self.horizon - time, 0.0)

    @property
    def of_survivor(self) -> float:
        return float(self.after(np.array(self.horizon), SURVIVED))

    def as_recorded(self, follow_up: FollowUp) -> Floats:
        """With the censored taken for survivors. It is biased, and serves only to order the rows and to check them."""
        cut = follow_up.up_to(self.horizon)
        return np.where(cut.is_known, self.after(cut.time, cut.ending), np.nan)
