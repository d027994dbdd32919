"""Applies a policy to new rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError, not_over_time
from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints
from oddshift.estimation.influence import shifted_probabilities
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.notices import Notice, listed
from oddshift.nuisance.crossfit import FoldModel
from oddshift.schemas.policies import ScoreRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.opened import OpenFit, open_fit, refuse_on_log
from oddshift.services.policies import checks, specs
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.propensity import new_propensities, propensity_columns
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, POLICIES, find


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


def score(context: Context, policy_id: str, request: ScoreRequest) -> ScoredRows:
    stored = find(context, POLICIES, policy_id)
    if (fit_id := request.fit_id or stored.fit_id) is None:
        raise InvalidInputError(
            "fit_required", "This policy was not learned on a fit. Give fit_id for the propensity.", "/fit_id"
        )
    opened = open_fit(context, fit_id, "/fit_id")
    if opened.fit.over_time:
        raise not_over_time("Scoring", "/fit_id")
    study = StoredTable(context.store, opened.dataset)
    try:
        policy, described = specs.to_policy(stored.spec, study, opened, ""), study.columns
    except InvalidInputError as error:
        raise InvalidInputError(error.code, error.detail, "/fit_id") from None
    if not isinstance(policy, DirectPolicy):
        refuse_on_log(opened, "An incremental policy", "/fit_id")
    rows = _new_rows(context, request, study)
    uses = checks.column_uses(policy, rows.names | set(described))
    checks.check_columns([use for use in uses if use.column in described], described, None)
    names = list(dict.fromkeys([*propensity_columns(opened), *(use.column for use in uses)]))
    rows.require(names)

    models = opened.models()
    known, of_arms = _known_levels(opened, models), {use.column for use in uses if use.names_arms}

    def column(name: str) -> Column:
        named = [level for use in uses if use.column == name for level in use.levels or ()]
        levelled = (
            name in known or name in of_arms or (described[name].type == "category" if name in described else named)
        )
        return rows.categories(name, known.get(name, []), named) if levelled else rows.numbers(name)

    ids = None if request.id_column is None else rows.identifiers(request.id_column)
    frame = {name: column(name) for name in names}
    checks.check_values(policy, frame, rows.pointer)
    propensities = new_propensities(opened, study, models, rows, frame)
    if isinstance(policy, DirectPolicy):
        odds_ratios, probabilities = (
            None,
            np.broadcast_to(policy.probability(frame, rows.count), (len(opened.arms) - 1, rows.count)),
        )
    elif propensities is None:
        raise InvalidInputError(
            "needs_every_propensity",
            "The fit's propensity is logged, so it is known only for rows that have the treatment and the logged "
            "chance. Send those columns, or use a fit with another propensity_model.",
            rows.pointer,
        )
    else:
        odds_ratios = np.atleast_2d(policy.odds_ratio(frame, rows.count))
        probabilities = shifted_probabilities(odds_ratios[:, None], propensities[:, None])[:, 0]
    drawn = None if request.seed is None else _draw(probabilities, request.seed)
    warnings = [
        *dict.fromkeys([*study.lost_row_warnings(), *rows.warnings(names)]),
        *_level_warnings(policy, {name: frame[name] for name in frame if name not in of_arms}, known),
        *specs.label_warnings(stored.spec, study),
        *_range_warnings(frame, models),
        *checks.missing_input_warnings(policy, frame),
    ]
    return ScoredRows(propensities, odds_ratios, probabilities, drawn, opened.arms, ids, warnings)
