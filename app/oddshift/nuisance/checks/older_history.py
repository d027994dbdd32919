"""Looks for confounding in the periods further back than the models of a study over time were shown."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Bools, Categories, Column, Ints, take
from oddshift.estimation.panel import Panel
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, Remedy, listed
from oddshift.nuisance.checks.confounding import residual_confounding
from oddshift.nuisance.checks.data import FEW_ROWS
from oddshift.nuisance.over_time.history import changes
from oddshift.nuisance.over_time.pooled import PanelStudy

# Old values also echo any flaw in how the recent ones were modelled, so they must stand out more.
_CAUTION = 30


def _unseen(column: Column, panel: Panel, depth: int) -> list[Column]:
    """The first value and the latest that is out of sight; for a number, also its next step and the mean until then."""
    oldest_seen: Ints = np.arange(len(panel.period))
    for _ in range(depth):
        oldest_seen = panel.earlier[oldest_seen]
    hidden = panel.earlier[oldest_seen]
    # The first period has a row for every subject, in order.
    first, latest = column[panel.subject], column[hidden]
    if isinstance(column, Categories):
        return [first, latest]
    total, count = (panel.running(values, np.add)[hidden] for values in (np.nan_to_num(column), ~np.isnan(column)))
    return [first, latest, column[oldest_seen] - column[hidden], total / np.where(count > 0, count, np.nan)]


def history_warnings(over_time: PanelStudy, sample: Sample, free: Bools) -> Iterator[Notice]:
    """`free` marks the rows in which there was a choice of treatment."""
    panel, depth, seen = over_time.panel, over_time.history, sample.observations
    rows = free & (panel.period > depth)
    measured = seen.treated[rows & ~np.isnan(seen.outcome)]
    if len(measured) < FEW_ROWS or measured.min() == measured.max():
        return
    sources = [(listed([name]), own) for name, own in over_time.asked.covariates.items() if changes(own, panel)]
    sources.append(("the treatment", seen.treated))
    if not panel.outcome.is_risk:
        sources.append(("the outcome", seen.outcome))
    unseen = [(name, column) for name, own in sources for column in _unseen(own, panel, depth)]
    frame = take({str(index): column for index, (_, column) in enumerate(unseen)}, np.flatnonzero(rows))
    if found := residual_confounding(sample[rows], frame, looks=_CAUTION):
        names = dict.fromkeys(unseen[int(index)][0] for index in found[0].columns)
        yield Notice(
            "history_too_short",
            f"Values of {' and '.join(names)} from further back than the models see confound the treatment, so "
            f"intervals may miss. Raise over_time.history from {depth}, or add what matters of the past, such as a "
            "first value or a running mean, as a covariate.",
            Remedy("/over_time/history"),
        )
