"""What each arm costs for each row, as a request states it."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.notices import Notice, Remedy, quoted
from oddshift.schemas.common import Cost
from oddshift.services.fits.adjustment import is_informative, knows_too_much, refuse_results_as_inputs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.propensities import ReadNumbers


def _amounts(opened: OpenFit, cost: float | str | None, pointer: str, read: ReadNumbers) -> Floats:
    if not isinstance(cost, str):
        return np.array([cost or 0.0])
    amounts = read(cost, pointer)
    refuse_results_as_inputs(opened, [cost], pointer)
    if amounts.min() < 0:
        raise InvalidInputError("negative_cost", f"The cost '{cost}' is negative in some rows.", pointer)
    return amounts


def read_costs(opened: OpenFit, cost: Cost, pointer: str, read: ReadNumbers, rows: int) -> Floats:
    """Of shape (every arm, rows). An arm that is left out costs nothing, as does the reference unless it is named."""
    by_arm = opened.arms.in_order(cost, pointer) if isinstance(cost, dict) else [None, *[cost] * (len(opened.arms) - 1)]
    amounts = {each: _amounts(opened, each, pointer, read) for each in dict.fromkeys(by_arm)}
    return np.broadcast_to(np.array(np.broadcast_arrays(*map(amounts.__getitem__, by_arm))), (len(by_arm), rows))


def load_costs(opened: OpenFit, cost: Cost, pointer: str) -> Floats:
    """For the fit's own rows."""
    return read_costs(opened, cost, pointer, opened.table.complete_numbers, len(opened.fitted.rows))


def cost_columns(cost: Cost | None) -> list[str]:
    return [
        name for name in dict.fromkeys(cost.values() if isinstance(cost, dict) else [cost]) if isinstance(name, str)
    ]


def net_cost_warnings(opened: OpenFit, cost: Cost | None) -> Iterator[Notice]:
    """For a cost that is taken off the outcome, and so must be in its units."""
    yield from cost_warnings(opened, cost)
    if cost is None:
        return
    outcome = opened.fitted.sample.observations.outcome
    span = np.nanmax(outcome) - np.nanmin(outcome)
    dearest = load_costs(opened, cost, "/cost").mean(axis=1).max()
    if dearest > span > 0:
        yield Notice(
            "cost_exceeds_outcome",
            f"The cost, {dearest:,.6g}, is more than the whole range of {quoted(opened.fit.outcome)}, {span:,.6g}, so "
            "no treatment could pay. Give it in the outcome's units: for a cost in money, divide it by what one unit "
            "of the outcome is worth.",
            Remedy("/cost"),
        )


def cost_warnings(opened: OpenFit, cost: Cost | None) -> Iterator[Notice]:
    for name in cost_columns(cost):
        if is_informative(opened, [name], opened.table.numbers(name, None)):
            yield knows_too_much([name])
