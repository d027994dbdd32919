"""The rows of a study of time to an event, with their follow-up."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.survival.follow_up import UNKNOWN, FollowUp, TimedOutcome
from oddshift.estimation.survival.life_table import LifeTable
from oddshift.notices import Notice
from oddshift.schemas.fits import FitRequest, FitResult
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.offer import offered_rows
from oddshift.services.fits.ordering import rows_in_content_order
from oddshift.services.fits.selection import Reading, Role, StudyRows
from oddshift.services.studies.one_time.rows import select_rows
from oddshift.services.studies.survival.horizon import check_horizon
from oddshift.services.studies.survival.spells import spell_warnings
from oddshift.services.studies.survival.status import Status, placed_status, read_status
from oddshift.services.studies.survival.times import read_times, refuse_telling_blanks
from oddshift.services.support import Need


def timed_outcome(asked: Survival) -> TimedOutcome:
    return TimedOutcome(asked.measure, asked.horizon)


@dataclass(frozen=True)
class FollowedRows:
    """`of_dataset` has the follow-up of every row of the dataset, and is not cut at the horizon."""

    selected: StudyRows
    status: Status
    of_dataset: FollowUp

    @cached_property
    def follow_up(self) -> FollowUp:
        return self.of_dataset[self.selected.rows]

    def life_table(self, arm: int | None = None) -> LifeTable:
        seen = self.selected.observations
        rows = self.follow_up.is_known if arm is None else self.follow_up.is_known & (seen.taken == arm)
        return LifeTable.of(self.follow_up[rows], None if seen.counts is None else seen.counts[rows])

    @cached_property
    def by_arm(self) -> list[LifeTable]:
        return [self.life_table(arm) for arm in range(len(self.selected.arms))]

    def in_content_order(self, table: StoredTable, request: FitRequest) -> "FollowedRows":
        ties = pl.DataFrame({"time": self.follow_up.time, "ending": self.follow_up.ending})
        return replace(self, selected=rows_in_content_order(table, request, self.selected, ties))


@dataclass(frozen=True)
class FollowUpReading(Reading):
    status: Status
    follow_up: FollowUp


def _reading(times: Floats, status: Status, asked: Survival, warnings: list[Notice]) -> FollowUpReading:
    follow_up = FollowUp(times, np.where(np.isnan(times), UNKNOWN, status.ending).astype(np.int8))
    return FollowUpReading(timed_outcome(asked).as_recorded(follow_up), status.event, warnings, status, follow_up)


def _read(table: StoredTable, request: FitRequest, asked: Survival, rows: Ints) -> FollowUpReading:
    times = read_times(table, asked, rows)
    status = read_status(table, request, asked, rows, ~np.isnan(times))
    refuse_telling_blanks(times[rows], status.ending[rows], asked.time)
    return _reading(times, status, asked, [*status.warnings, *spell_warnings(table, asked, status.ending)])


def read_follow_up_as_fitted(
    table: StoredTable, request: FitRequest, asked: Survival, fitted: FitResult, rows: Ints
) -> FollowUpReading:
    placed, event = fitted.diagnostics.survival, fitted.outcome_level
    assert placed is not None and event is not None
    times, column = read_times(table, asked, rows), table.categories(request.outcome, "/outcome")
    status = placed_status(column, ~np.isnan(times), event, placed.competing_levels, placed.censored_levels)
    return _reading(times, status, asked, [])


def roles_of(request: FitRequest, asked: Survival) -> list[Role]:
    roles = [Role("/survival/time", asked.time, "the time")]
    if asked.start is not None and asked.start not in request.covariates:
        roles.append(Role("/survival/start", asked.start, "the start"))
    return roles


def select_followed(table: StoredTable, request: FitRequest, asked: Survival, meets: frozenset[Need]) -> FollowedRows:
    """A row with no time or no status is one with no outcome."""
    offer = offered_rows(table, request, meets, roles_of(request, asked), partial(_read, table, request, asked))
    assert isinstance(offer.reading, FollowUpReading)
    followed = FollowedRows(select_rows(table, request, offer), offer.reading.status, offer.reading.follow_up)
    check_horizon(followed.by_arm, offer.arms.names, asked.horizon)
    return followed
