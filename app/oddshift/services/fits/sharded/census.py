"""The first pass over a large table, which counts the rows on offer and so settles the arms and the sample's rates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.estimation.columns import Bools, Categories, Floats, Ints, level_as_number
from oddshift.schemas.fits import FitRequest, LeftOut
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.conditions import levels_present, named_levels, require_rows, rows_meeting
from oddshift.services.fits.offer import checked_arms
from oddshift.services.studies.interface import ShardableKind

# A column with more values than this is no column of levels, and is refused for that.
_MOST_WITNESSES = 3000
_LISTED_LEVELS = 30
# No arm gets less than this share of the sample, if it has the rows. Among many arms, half of an even share.
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Witnesses:
    """The first row of each sort that decides how a table is read, such as each level of its treatment.

    They are always sampled, so that the sample is read, or refused, just as the whole table would be.
    """

    first_rows: dict[str, int]

    def __add__(self, later: "Witnesses") -> "Witnesses":
        return Witnesses(later.first_rows | self.first_rows)


@dataclass(frozen=True)
class Census:
    """`dropped` is by condition, and so are `where_levels`, which are some of each one's column's.

    `by_level` has each level of the treatment among the rows that meet them all, with how many could be used.
    """

    dropped: Ints
    where_levels: list[dict[str, int]]
    by_level: dict[str, int]
    witnesses: Witnesses


@dataclass(frozen=True)
class SamplePlan:
    """`rates` are each arm's chance of being sampled, of the `candidates`. `levels` are all of the treatment's."""

    arms: tuple[str, ...]
    levels: list[str]
    rates: Floats
    candidates: int
    witnesses: Ints
    dropped: Ints

    def by_condition(self, request: FitRequest) -> list[LeftOut]:
        counts = zip(request.where or (), self.dropped.tolist(), strict=True)
        return [LeftOut(column=condition.column, rows_dropped=count) for condition, count in counts]


def candidates_in(kind: ShardableKind, table: StoredTable, is_met: Bools) -> Bools:
    """The rows that are worth sampling, if they have one of the arms."""
    is_candidate, request = is_met.copy(), kind.request
    if kind.leaves_out_blank_outcomes():
        is_candidate &= table.series([request.outcome]).to_series().is_not_null().to_numpy()
    if request.weights is not None:
        is_candidate &= table.numbers(request.weights, "/weights") != 0
    return is_candidate


def _first_rows(name: str, sorts: pl.DataFrame, start: int) -> dict[str, int]:
    first = sorts.with_row_index("first").unique(sorts.columns, keep="first", maintain_order=True)
    return {repr((name, *sort)): start + row for row, *sort in first.head(_MOST_WITNESSES).iter_rows()}


def _witnesses(kind: ShardableKind, table: StoredTable, is_met: Bools, start: int) -> dict[str, int]:
    request = kind.request
    sorts = pl.DataFrame({"is_met": is_met, "arm": table.series([request.treatment]).to_series()})
    found = _first_rows("", sorts, start)
    others = request.other_outcomes or []
    for values in table.series([request.outcome, *others, *(role.column for role in kind.further_roles())]):
        is_by_level = (
            kind.reads_outcome_by_level(table) if values.name == request.outcome else values.dtype == pl.String
        )
        found |= _first_rows(values.name, sorts.with_columns(own=values if is_by_level else values.is_null()), start)
    return found


def _by_level(treatment: Categories, is_met: Bools, is_candidate: Bools) -> dict[str, int]:
    counts = zip(treatment.levels, treatment[is_met].counts(), treatment[is_candidate].counts().tolist(), strict=True)
    return {level: usable for level, met, usable in counts if met}


def take_census(kind: ShardableKind, table: StoredTable, start: int) -> Census:
    """Of the shard that begins at row `start`."""
    conditions = kind.request.where or []
    is_met, left_out = rows_meeting(table, conditions, is_shard=True)
    witnesses = _witnesses(kind, table, is_met, start)
    where_levels: list[dict[str, int]] = []
    for condition in conditions:
        if condition.levels is None:
            where_levels.append({})
            continue
        column = table.categories(condition.column, None)
        present = levels_present(table, condition, column.levels)
        named, first = np.unique(column.recode(present), return_index=True)
        witnesses |= {
            repr((condition.column, present[own])): start + int(row)
            for own, row in zip(named, first, strict=True)
            if own >= 0
        }
        where_levels.append(dict.fromkeys([*column.levels[:_LISTED_LEVELS], *present], 1))
    treatment = table.categories(kind.request.treatment, "/treatment")
    dropped = np.array([each.rows_dropped for each in left_out], dtype=np.int64)
    by_level = _by_level(treatment, is_met, candidates_in(kind, table, is_met))
    return Census(dropped, where_levels, by_level, Witnesses(witnesses))


def plan_sample(kind: ShardableKind, table: StoredTable, census: Census, size: int) -> SamplePlan:
    """For a sample of about `size` rows, or a little more where some arm is rare. `table` is not read."""
    request = kind.request
    for index, (condition, known) in enumerate(zip(request.where or (), census.where_levels, strict=True)):
        named_levels(table, condition, sorted(known), f"/where/{index}")
    dropped = zip(request.where or (), census.dropped.tolist(), strict=True)
    require_rows([LeftOut(column=own.column, rows_dropped=count) for own, count in dropped], table.height)

    is_number = table.columns[request.treatment].type == "number"
    levels = sorted(census.by_level, key=level_as_number) if is_number else sorted(census.by_level)
    arms = checked_arms(table, request, levels, kind.meets).levels
    counts = np.maximum([census.by_level[arm] for arm in arms], 1)
    least = size * min(_LEAST_SHARE, 0.5 / len(arms))
    rates = np.minimum(np.maximum(size / counts.sum(), least / counts), 1)
    witnesses = np.unique(list(census.witnesses.first_rows.values()))
    return SamplePlan(arms, levels, rates, int(counts.sum()), witnesses, census.dropped)
