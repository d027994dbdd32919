"""Applies a policy to new rows. The server, a bundle, an evaluation and an audit all score through this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.applied import AppliedPolicy
from oddshift.estimation.columns import Bools, Column, Floats, Frame, Ints
from oddshift.estimation.draws import drawn_arms, held_out_by_id, uniforms_by_id
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.notices import Notice, quoted
from oddshift.schemas.policies import AnySpec, Drawing
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.policies import checks, specs
from oddshift.services.scores import unfamiliar
from oddshift.services.scores.new_rows import Labelled, NewRows
from oddshift.services.scores.predictor import Predictor
from oddshift.services.scores.study import FittedStudy
from oddshift.services.support import Option

_UNSEEN = "The propensity pools such levels, and the policy takes them as none of the levels that it names."


@dataclass(frozen=True)
class ScoredRows:
    """The first three have the shape (arms beyond the reference, rows); one row of multipliers serves every arm.

    Those who are `held_out` also have a draw, which is not to be acted on.
    """

    propensities: Floats | None
    odds_ratios: Floats | None
    probabilities: Floats
    arms: Arms
    warnings: list[Notice]
    ids: pl.Series | None = None
    drawn: Ints | None = None
    held_out: Bools | None = None


def _policy_under(study: FittedStudy, spec: AnySpec) -> Policy:
    try:
        policy = specs.to_policy(spec, study.table, study, "")
    except InvalidInputError as error:
        # The spec is not in this request, so what can be changed is the fit.
        raise InvalidInputError(error.code, error.detail, "/fit_id") from None
    if not isinstance(policy, DirectPolicy):
        study.capabilities.require(Option.INCREMENTAL_POLICY, "/fit_id")
    return policy


def is_blank_id(name: str | None) -> bool:
    return not name or name.isspace()


def _draw_by_id(scored: ScoredRows, ids: pl.Series, seed: int, holdout: float | None) -> ScoredRows:
    names = [name and name.strip() for name in ids.to_list()]
    if blank := [row for row, name in enumerate(names) if is_blank_id(name)]:
        detail = (
            f"A draw by id needs every row's id, and {len(blank):,} have none. The first is row {blank[0]} (from 0)."
        )
        raise InvalidInputError("missing_id", detail, "/id_column")
    held_out = None if holdout is None else held_out_by_id(seed, names, holdout)
    drawn, warnings = drawn_arms(scored.probabilities, uniforms_by_id(seed, names)), [*scored.warnings]
    if all(name.endswith(".0") and name[:-2].isdigit() for name in names):
        message = (
            f"The ids are written like {quoted(names[0])}, as whole numbers are when they were kept as decimals. They "
            "draw otherwise than the same ids without the .0, so write them as your other systems do."
        )
        warnings.append(Notice("ids_as_decimals", message))
    return replace(scored, ids=pl.Series(names, dtype=pl.String), drawn=drawn, held_out=held_out, warnings=warnings)


class Scorer:
    """It changes nothing in itself, so threads can share one."""

    def __init__(self, spec: AnySpec, study: FittedStudy) -> None:
        self.spec, self.study, self.policy = spec, study, _policy_under(study, spec)
        self._of_study = [*study.table.lost_row_warnings(), *specs.label_warnings(spec, study.table)]

    @property
    def is_direct(self) -> bool:
        return isinstance(self.policy, DirectPolicy)

    def new_rows(self, source: StoredTable | Sequence[dict[str, Any]], labelled: Labelled, pointer: str) -> NewRows:
        return NewRows(source, self.study.table, labelled, pointer)

    def uses(self, others: Sequence[str] | set[str] = ()) -> list[checks.Use]:
        """Where the policy reads columns. `others` are those that the rows have, beside the study's."""
        columns = self.study.table.columns
        uses = checks.column_uses(self.policy, {*others, *columns})
        checks.check_columns([use for use in uses if use.column in columns], columns, None)
        return uses

    def reads_levels(self, name: str, uses: list[checks.Use]) -> bool:
        """Whether a column is read as levels, and not as numbers: as the study, or else the policy, takes it."""
        own, described = [use for use in uses if use.column == name], self.study.table.columns.get(name)
        is_category = described.type == "category" if described else any(use.levels for use in own)
        return is_category or name in self.study.known_levels or any(use.names_arms for use in own)

    def _column(self, rows: NewRows, name: str, uses: list[checks.Use]) -> Column:
        if not self.reads_levels(name, uses):
            return rows.numbers(name)
        named = [level for use in uses if use.column == name for level in use.levels or ()]
        return rows.categories(name, self.study.known_levels.get(name, []), named)

    def _level_warnings(self, frame: Frame) -> Iterator[Notice]:
        known = self.study.known_levels
        yield from unfamiliar.level_warnings(frame, known, _UNSEEN)
        yield from checks.absent_level_warnings(self.policy, {name: frame[name] for name in frame if name in known})

    def chances(self, rows: NewRows) -> ScoredRows:
        """Each row's chance of every arm."""
        uses = self.uses(rows.names)
        names = list(dict.fromkeys([*self.study.propensity_columns, *(use.column for use in uses)]))
        rows.require(names)
        frame = {name: self._column(rows, name, uses) for name in names}
        checks.check_values(self.policy, frame, rows.pointer)

        propensities = Predictor(self.study, rows).propensities(frame)
        if propensities is None and not self.is_direct:
            raise InvalidInputError(
                "needs_every_propensity",
                "The fit's propensity is logged, so it is known only for rows that have the treatment and the logged "
                "chance. Send those columns, or use a fit with another propensity_model.",
                rows.pointer,
            )
        applied = AppliedPolicy.to_rows(self.policy, frame, len(self.study.arms), rows.count, propensities)

        of_arms = {use.column for use in uses if use.names_arms}
        warnings = [
            *self._of_study,
            *rows.warnings(names),
            *self._level_warnings({name: frame[name] for name in frame if name not in of_arms}),
            *unfamiliar.range_warnings(frame, self.study.fitted_ranges),
            *unfamiliar.blank_warnings(frame, rows.count, self.study.table, "who is treated"),
            *checks.missing_input_warnings(self.policy, frame),
        ]
        return ScoredRows(
            propensities, applied.odds_ratios, applied.probabilities, self.study.arms, list(dict.fromkeys(warnings))
        )

    def score(self, rows: NewRows, asked: Drawing, first_row: int = 0) -> ScoredRows:
        """The chances and, with a seed, the arm drawn. A shard draws as it would within its whole table."""
        scored = self.chances(rows)
        if asked.id_column is not None:
            scored = replace(scored, ids=rows.identifiers(asked.id_column))
        if asked.seed is None:
            return scored
        if asked.draw == "by_id":
            assert scored.ids is not None
            return _draw_by_id(scored, scored.ids, asked.seed, asked.holdout)
        uniforms = np.random.Generator(np.random.PCG64(asked.seed).advance(first_row)).random(rows.count)
        return replace(scored, drawn=drawn_arms(scored.probabilities, uniforms))
