"""The kinds of outcome over time: how the periods' outcomes make up a subject's one."""

from typing import ClassVar, Literal

import numpy as np
from scipy.optimize import isotonic_regression

from oddshift.estimation.columns import Bools, Floats

OutcomeKind = Literal["final", "total", "event"]
# The figures that are carried back through the periods: the outcome's value, and the shares treated and at risk.
VALUE, SHARE, AT_RISK = 0, 1, 2


class FinalOutcome:
    """The last period's outcome. The other kinds say only how they differ from it."""

    # Whether its value is the risk of an event. That lies from 0 to 1 and never falls, and its past is no history,
    # since it is 0 for everyone who is still followed.
    is_risk: ClassVar[bool] = False

    def ends_follow_up(self, outcome: Floats) -> Bools:
        """The rows whose outcome is the last that their subject can have."""
        return np.zeros(len(outcome), dtype=bool)

    def carry_back(self, later: Floats, outcome: Floats) -> None:
        """Turns figures for what comes after a period into figures from that period on, in place.

        `later` has the shape (rows, figures, ends of follow-up), and `outcome` is each row's in the period.
        """

    def carried_share(self, carried: Floats, outcome: Floats) -> Floats:
        """How far values that were `carried` back, of shape (rows, ends), move with their period's own outcome."""
        return np.zeros(carried.shape)

    def periods_that_count(self, at_risk: Floats) -> Floats:
        """For each end of follow-up, how many periods' outcomes a subject's has in it. `at_risk` is by period."""
        return np.ones(len(at_risk))

    def periods_summed(self, periods: int) -> Floats:
        """For follow-up that ends at each period, how many periods' outcomes are added together."""
        return np.ones(periods)

    def made_possible(self, values: Floats, shares: Floats) -> Floats:
        """Scores of shape (periods, subjects), moved so that their means are values that the outcome could have."""
        return values

    def at_risk(self, values: Floats) -> Floats:
        """From the scores of the value, once made possible, those of still being followed as each period begins."""
        return np.ones(values.shape)


class TotalOutcome(FinalOutcome):
    """The sum of the periods' outcomes."""

    def carry_back(self, later: Floats, outcome: Floats) -> None:
        later[:, VALUE] += outcome[:, None].astype(later.dtype)

    def carried_share(self, carried: Floats, outcome: Floats) -> Floats:
        return np.ones(carried.shape)

    def periods_that_count(self, at_risk: Floats) -> Floats:
        return at_risk.cumsum()

    def periods_summed(self, periods: int) -> Floats:
        return np.arange(1.0, periods + 1)


class EventOutcome(FinalOutcome):
    """Whether any period's outcome was 1. Nothing follows the first."""

    is_risk = True

    def ends_follow_up(self, outcome: Floats) -> Bools:
        return np.asarray(outcome == 1)

    def carry_back(self, later: Floats, outcome: Floats) -> None:
        # Only those who get through the period have a later event, or a later treatment.
        later *= (1 - outcome)[:, None, None].astype(later.dtype)
        later[:, VALUE] += outcome[:, None].astype(later.dtype)

    def carried_share(self, carried: Floats, outcome: Floats) -> Floats:
        spared = np.broadcast_to(1 - outcome[:, None], carried.shape)
        return np.divide(1 - carried, spared, out=np.zeros(carried.shape), where=spared > 0).clip(0, 1)

    def periods_that_count(self, at_risk: Floats) -> Floats:
        return at_risk.cumsum()

    def made_possible(self, values: Floats, shares: Floats) -> Floats:
        risks = values @ shares
        return np.asarray(values + (isotonic_regression(risks).x.clip(0, 1) - risks)[:, None])

    def at_risk(self, values: Floats) -> Floats:
        return 1 - np.vstack([np.zeros(values.shape[1]), values[:-1]])


OUTCOMES: dict[OutcomeKind, FinalOutcome] = {"final": FinalOutcome(), "total": TotalOutcome(), "event": EventOutcome()}
