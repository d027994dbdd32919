"""A learned policy's constraints, as they turned out among the people who were under it."""

from collections.abc import Mapping

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.inference import Estimate, mean_interval
from oddshift.estimation.influence import Shift
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.learning.constraints import Fairness
from oddshift.schemas import audits, optimizations
from oddshift.schemas.common import Cost
from oddshift.services.audits.people import POINTER, UNKNOWN, People
from oddshift.services.fits.costs import cost_columns, read_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.optimizations.problem import group_columns

# Every look tests each constraint again, so a break must be this sure.
_SURE = 0.9995
# What the study knew of a figure was itself off by up to this many of its standard errors.
_OF_THE_STUDY = 2.0


def share_of(marked: Bools | Floats, level: float) -> Estimate | None:
    """The mean over these people, if there are any."""
    return mean_interval(marked * 1.0, Observations(marked * 0.0, marked * 0.0), level) if len(marked) > 1 else None


def costs_of(opened: OpenFit, people: People, cost: Cost) -> Floats | None:
    """Of shape (every arm, people). None where the table lacks them."""
    if not all(
        name in people.rows.names and not np.isnan(people.rows.numbers(name)).any() for name in cost_columns(cost)
    ):
        return None
    return read_costs(opened, cost, POINTER, lambda name, _: people.rows.numbers(name), len(people))


def _gap(
    opened: OpenFit,
    people: People,
    asked: optimizations.DemographicParity | optimizations.EqualOpportunity,
    level: float,
) -> Estimate | None:
    """Equal opportunity is among those whom current practice treats, and only the held out show who they are."""
    among_treated, names = asked.type == "equal_opportunity", group_columns(asked)
    among = (people.held_out & (people.taken > 0)) if among_treated else (~people.held_out & (people.taken != UNKNOWN))
    if not set(names) <= people.rows.names or among.sum() < 2:
        return None
    groups = people.table.groups(names, POINTER)[among]
    seen = opened.arms.observations(people.taken[among], np.zeros(among.sum()), None, None)
    got = people.chances[1:, None, among] if among_treated else seen.assigned
    sample = Sample(seen, Nuisances.of_arms(got, np.zeros((seen.arms, 1, len(seen)))))
    fairness = Fairness(groups, asked.max, gap_measure=asked.measure or "root_sum_of_squares")
    return fairness.estimate(Shift(got, np.ones((1, len(seen))), got), sample, level)


def _measured(opened: OpenFit, people: People, asked: optimizations.AnyConstraint, level: float) -> Estimate | None:
    own = ~people.held_out & (people.taken != UNKNOWN)
    if asked.type == "budget":
        costs = costs_of(opened, people, 1.0 if asked.cost is None else asked.cost)
        return None if costs is None else share_of(costs[people.taken[own], np.flatnonzero(own)], level)
    if asked.type == "quantile":
        outcome = people.outcome[~people.held_out & ~np.isnan(people.outcome)]
        return share_of(outcome < asked.threshold if opened.fit.higher_is_better else outcome > asked.threshold, level)
    assert asked.type != "outcome"
    return _gap(opened, people, asked, level)


def _sure_limits(
    opened: OpenFit, people: People, asked: optimizations.AnyConstraint, found: Estimate | audits.Delivered
) -> tuple[float | None, float | None]:
    if isinstance(found, audits.Delivered):
        return found.anytime_lower, found.anytime_upper
    sure = _measured(opened, people, asked, _SURE)
    return (sure.lower, sure.upper) if sure else (None, None)


def _is_share(opened: OpenFit, asked: optimizations.AnyConstraint) -> bool:
    if asked.type != "outcome":
        return asked.type != "budget" or asked.cost is None
    other = opened.result.other_outcomes.get(asked.column)
    return other.is_share if other else opened.fitted.sample.observations.outcome_is_share


def audited_constraints(
    opened: OpenFit,
    people: People,
    search: optimizations.Optimization,
    changes: Mapping[str, audits.Delivered],
    level: float,
) -> list[audits.AuditedConstraint]:
    """`changes` are what was delivered of each outcome, before any cost."""
    assert search.result is not None
    audited = []
    for asked, learned in zip(search.constraints, search.result.constraints, strict=True):
        found = changes.get(asked.column) if asked.type == "outcome" else _measured(opened, people, asked, level)
        lower, upper = _sure_limits(opened, people, asked, found) if found else (None, None)
        # A bound that was promised with a confidence has had its allowance already.
        doubt = 0 if asked.confidence or learned.held_out is None else _OF_THE_STUDY * (learned.held_out.std_error or 0)
        is_under = upper is not None and upper < learned.bound - doubt
        is_over = lower is not None and lower > learned.bound + doubt
        audited.append(
            audits.AuditedConstraint(
                type=asked.type,
                column=learned.column,
                at_least=learned.at_least,
                is_share=_is_share(opened, asked),
                bound=learned.bound,
                value=found and Estimate(found.estimate, found.std_error, found.lower, found.upper),
                is_broken=is_under if learned.at_least else is_over,
            )
        )
    return audited
