"""Applies a policy to new rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.applied import AppliedPolicy
from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.notices import Notice, listed
from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.policies import Policy as StoredPolicy
from oddshift.schemas.policies import ScoreRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies import checks, specs
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.predictor import Predictor
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, POLICIES, find
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option


@dataclass(frozen=True)
class ScoredRows:
    """The first three have the shape (arms beyond the reference, rows); one row of multipliers serves every arm."""

    propensities: Floats | None
    odds_ratios: Floats | None
    probabilities: Floats
    drawn: Ints | None
    arms: Arms
    ids: pl.Series | None
    warnings: list[Notice]


def _known_levels(opened: OpenFit, models: list[FoldModel]) -> dict[str, list[str]]:
    """The levels that some fold's model learned or, for other columns, that the dataset lists in full."""
    learned: dict[str, set[str]] = {}
    for model in models:
        for category in model.encoder.categories:
            learned.setdefault(category.name, set()).update(category.levels)
    complete = {c.name: c.levels for c in opened.dataset.columns if c.levels and len(c.levels) == c.distinct}
    return complete | {name: sorted(levels) for name, levels in learned.items()}


def _level_warnings(policy: Policy, frame: Frame, known: dict[str, list[str]]) -> Iterator[Notice]:
    for name, column in frame.items():
        if isinstance(column, Categories) and name in known and (unseen := column.levels[len(known[name]) :]):
            yield Notice(
                "unseen_level",
                f"Column '{name}' has {listed(unseen)}, which the fit saw rarely or never. The propensity pools such "
                "levels, and the policy takes them as none of the levels that it names. Check the spelling.",
            )
    yield from checks.absent_level_warnings(policy, {name: frame[name] for name in frame if name in known})


def _range_warnings(frame: Frame, models: list[FoldModel]) -> Iterator[Notice]:
    far = []
    for scales in zip(*(model.encoder.numbers for model in models), strict=True):
        ranges = np.array([scale.observed_range for scale in scales])
        low, high, name = ranges.min(), ranges.max(), scales[0].name
        if name in frame and np.any(np.abs(np.asarray(frame[name]) - (low + high) / 2) > high - low):
            far.append(name)
    if far:
        yield Notice("outside_fitted_range", f"{listed(far)}: some values lie far from those fitted. Check the units.")


def _draw(probabilities: Floats, seed: int) -> Ints:
    """The reference comes last in the running sum, so the same seed treats the same people however arms are split."""
    passed = (np.random.default_rng(seed).random(probabilities.shape[1]) >= probabilities.cumsum(axis=0)).sum(axis=0)
    return (passed + 1) % (len(probabilities) + 1)


def _new_rows(context: Context, request: ScoreRequest, study: StoredTable) -> NewRows:
    if request.dataset_id is None:
        return NewRows(request.rows or [], study, request.labelled, "/rows")
    table = StoredTable(context.store, find(context, DATASETS, request.dataset_id, "/dataset_id"))
    return NewRows(table, study, request.labelled, "/dataset_id")


def _fit_for(context: Context, stored: StoredPolicy, request: ScoreRequest) -> OpenFit:
    fit_id = request.fit_id or stored.fit_id
    if fit_id is None:
        detail = "This policy was not learned on a fit. Give fit_id for the propensity."
        raise InvalidInputError("fit_required", detail, "/fit_id")
    opened = open_fit(context, fit_id, "/fit_id")
    opened.capabilities.require(Option.SCORING, "/fit_id")
    return opened


def _policy_under(opened: OpenFit, study: StoredTable, stored: StoredPolicy) -> Policy:
    try:
        policy = specs.to_policy(stored.spec, study, opened, "")
    except InvalidInputError as error:
        # The spec is not in this request, so what can be changed is the fit.
        raise InvalidInputError(error.code, error.detail, "/fit_id") from None
    if not isinstance(policy, DirectPolicy):
        opened.capabilities.require(Option.INCREMENTAL_POLICY, "/fit_id")
    return policy


def _read_column(
    rows: NewRows, study: StoredTable, name: str, uses: list[checks.Use], known: dict[str, list[str]]
) -> Column:
    """As levels or as numbers, whichever the study or else the policy takes it for."""
    own_uses = [use for use in uses if use.column == name]
    named = [level for use in own_uses for level in use.levels or ()]
    is_category = study.columns[name].type == "category" if name in study.columns else bool(named)
    if is_category or name in known or any(use.names_arms for use in own_uses):
        return rows.categories(name, known.get(name, []), named)
    return rows.numbers(name)


def _applied(policy: Policy, frame: Frame, propensities: Floats | None, predictor: Predictor) -> AppliedPolicy:
    if propensities is None and not isinstance(policy, DirectPolicy):
        raise InvalidInputError(
            "needs_every_propensity",
            "The fit's propensity is logged, so it is known only for rows that have the treatment and the logged "
            "chance. Send those columns, or use a fit with another propensity_model.",
            predictor.rows.pointer,
        )
    return AppliedPolicy.to_rows(policy, frame, len(predictor.opened.arms), predictor.rows.count, propensities)


def score(context: Context, policy_id: str, request: ScoreRequest) -> ScoredRows:
    """Gives each new row its chance of every arm under a stored policy and, with a seed, draws one."""
    stored = find(context, POLICIES, policy_id)
    opened = _fit_for(context, stored, request)
    study = opened.whole_table
    policy = _policy_under(opened, study, stored)
    rows = _new_rows(context, request, study)
    predictor = Predictor(opened, study, rows)

    uses = checks.column_uses(policy, rows.names | set(study.columns))
    checks.check_columns([use for use in uses if use.column in study.columns], study.columns, None)
    names = list(dict.fromkeys([*predictor.propensity_columns, *(use.column for use in uses)]))
    rows.require(names)
    ids = None if request.id_column is None else rows.identifiers(request.id_column)
    known = _known_levels(opened, predictor.models)
    frame = {name: _read_column(rows, study, name, uses, known) for name in names}
    checks.check_values(policy, frame, rows.pointer)

    propensities = predictor.propensities(frame)
    applied = _applied(policy, frame, propensities, predictor)
    drawn = None if request.seed is None else _draw(applied.probabilities, request.seed)

    of_arms = {use.column for use in uses if use.names_arms}
    warnings = [
        *dict.fromkeys([*study.lost_row_warnings(), *rows.warnings(names)]),
        *_level_warnings(policy, {name: frame[name] for name in frame if name not in of_arms}, known),
        *specs.label_warnings(stored.spec, study),
        *_range_warnings(frame, predictor.models),
        *checks.missing_input_warnings(policy, frame),
    ]
    return ScoredRows(propensities, applied.odds_ratios, applied.probabilities, drawn, opened.arms, ids, warnings)
