"""The people of an audit, one row each: what was drawn for them, what they got, and how they fared."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.draws import drawn_arms, held_out_by_id, uniforms_by_id
from oddshift.notices import Notice, listed, quoted
from oddshift.services.audits.outcomes import has_outcome, outcome_columns, read_outcome
from oddshift.services.audits.plan import AuditPlan
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.as_scored import on_these_arms
from oddshift.services.fits.opened import OpenFit
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.scorer import is_blank_id

POINTER = "/dataset_id"
UNKNOWN = -1
_TELLING_BLANKS = 10


@dataclass(frozen=True)
class Records:
    """`chances` are the policy's, of shape (every arm, people).

    `taken` is `UNKNOWN` where the treatment is blank, and `outcome` is NaN where there is none yet.
    """

    chances: Floats
    drawn: Ints
    held_out: Bools
    taken: Ints
    outcome: Floats

    def __len__(self) -> int:
        return len(self.drawn)


@dataclass(frozen=True)
class People(Records):
    """With their columns. `usual` has the chances of current practice."""

    table: StoredTable
    rows: NewRows
    usual: Floats | None
    counts: "HeadCount"
    warnings: list[Notice]


@dataclass(frozen=True)
class HeadCount:
    """The fields of `AuditedPeople`, and how many people have rows that disagree."""

    rows: int = 0
    without_id: int = 0
    repeated: int = 0
    people: int = 0
    held_out: int = 0
    without_treatment: int = 0
    without_outcome: int = 0
    disagreeing: int = 0


def _taken(opened: OpenFit, rows: NewRows) -> Ints:
    name, levels = opened.fit.treatment, opened.arms.levels
    column = rows.categories(name, levels, ())
    if others := column.levels[len(levels) :]:
        detail = f"'{name}' has {listed(others)}, and the fit's arms are {listed(levels)}. Spell them alike."
        raise InvalidInputError("unknown_arm", detail, POINTER)
    blanks = int((column.codes == UNKNOWN).sum())
    if blanks >= _TELLING_BLANKS and (column.codes > 0).any() and not (column.codes == 0).any():
        detail = (
            f"'{name}' is blank for {blanks:,} people and {quoted(levels[0])} for none, so a blank seems to mean "
            f"{quoted(levels[0])}. Fill it in."
        )
        raise InvalidInputError("missing_values", detail, POINTER)
    return column.codes


def has_id(ids: pl.Series) -> Bools:
    return ~np.array(list(map(is_blank_id, ids.to_list())), dtype=bool)


def _one_row_each(opened: OpenFit, table: StoredTable, rows: NewRows, id_column: str) -> tuple[Ints, int, int]:
    """Each person's first row with an outcome, or else their first. Also how many rows have no id, and how many people
    have rows that disagree."""
    ids = rows.identifiers(id_column)
    results = table.series([opened.fit.treatment, *outcome_columns(opened.fit)]).hash_rows()
    listed_rows = pl.DataFrame({"id": ids, "is_open": ~has_outcome(opened, rows), "results": results}).with_row_index()
    named = listed_rows.filter(has_id(ids))
    first = named.sort("is_open", maintain_order=True).unique("id", keep="first")
    kinds = named.filter(~pl.col("is_open")).group_by("id").agg(pl.col("results").n_unique())
    return np.sort(first["index"].to_numpy()), len(ids) - len(named), int((kinds["results"] > 1).sum())


def count_warnings(counts: HeadCount, id_column: str, is_timed: bool) -> Iterator[Notice]:
    if counts.without_id:
        yield Notice("missing_id", f"{counts.without_id:,} rows have no {quoted(id_column)}, and were left out.")
    if counts.repeated:
        message = f"{counts.repeated:,} rows repeat an id. Each person counts once, by their first row with an outcome."
        if counts.disagreeing:
            message += (
                f" For {counts.disagreeing:,} people the rows disagree on the treatment or the outcome. If those are "
                "separate purchases or visits, add them up for each person first."
            )
        yield Notice("repeated_ids", message)
    if counts.without_treatment:
        yield Notice(
            "missing_treatment",
            f"The treatment is blank for {counts.without_treatment:,} people. They were left out of the adherence, the "
            "shares and any figure that is net of costs. If a blank means no treatment, fill that in.",
        )
    if is_timed and counts.without_outcome == counts.people:
        yield Notice("outcomes_pending", "Too few have been followed to the horizon for anything to be said yet.")
    elif counts.without_outcome:
        yield Notice(
            "outcomes_pending",
            f"{counts.without_outcome:,} people have no outcome yet, and were left out of what was delivered. If a "
            "blank means none, fill in the zeros.",
        )


def no_ids(id_column: str) -> InvalidInputError:
    return InvalidInputError("missing_id", f"No row has a value for '{id_column}'.", "/id_column")


def read_people(opened: OpenFit, plan: AuditPlan, whole: StoredTable) -> People:
    """Raises whatever is wrong with the rows of `whole`, which are the audit's table or a part of it."""
    request, fit = plan.request, opened.fit
    every_row = NewRows(whole, opened.whole_table, request.labelled, POINTER)
    every_row.require([fit.treatment, *outcome_columns(fit), *fit.covariates], "the audit's table")
    kept, without_id, disagreeing = _one_row_each(opened, whole, every_row, request.id_column)
    if not len(kept):
        raise no_ids(request.id_column)

    table, scorer = whole.at(kept), plan.source.open(opened.store)
    rows = NewRows(table, opened.whole_table, request.labelled, POINTER)
    scored, ids = (
        scorer.chances(scorer.new_rows(table, request.labelled, POINTER)),
        rows.identifiers(request.id_column).to_list(),
    )

    def on_the_fits_arms(chances: Floats) -> Floats:
        return with_reference(on_these_arms(chances, scored.arms, opened.arms, "/fit_id")[:, None])[:, 0]

    # The draw is made among the policy's own arms, in their order.
    drawn = drawn_arms(scored.probabilities, uniforms_by_id(request.seed, ids))
    drawn = on_the_fits_arms((drawn == np.arange(1, len(scored.arms))[:, None]) * 1.0).argmax(axis=0)
    held_out = held_out_by_id(request.seed, ids, request.holdout or 0)
    taken, outcome = _taken(opened, rows), read_outcome(opened, rows, held_out)
    counts = HeadCount(
        rows=whole.height,
        without_id=without_id,
        repeated=whole.height - without_id - len(kept),
        people=len(kept),
        held_out=held_out.sum(),
        without_treatment=(taken == UNKNOWN).sum(),
        without_outcome=np.isnan(outcome).sum(),
        disagreeing=disagreeing,
    )
    usual = (
        None
        if scored.propensities is None or scored.arms.levels != opened.arms.levels
        else on_the_fits_arms(scored.propensities)
    )
    chances = on_the_fits_arms(scored.probabilities)
    return People(chances, drawn, held_out, taken, outcome, table, rows, usual, counts, scored.warnings)
