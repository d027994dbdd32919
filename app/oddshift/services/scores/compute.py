"""Applies a policy to new rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Categories, Column, Floats, Frame
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.notices import Notice, listed
from oddshift.nuisance.crossfit import FoldModel, mean_propensity
from oddshift.schemas.fits import PropensityColumn
from oddshift.schemas.policies import ScoreRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import check_propensity
from oddshift.services.fits.opened import OpenFit, open_fit
from oddshift.services.policies import specs
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import POLICIES, find


@dataclass(frozen=True)
class ScoredRows:
    propensity: Floats
    odds_ratio: Floats | None
    probability: Floats
    treat: Bools | None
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
    yield from specs.absent_level_warnings(policy, {name: frame[name] for name in frame if name in known})


def _range_warnings(frame: Frame, models: list[FoldModel]) -> Iterator[Notice]:
    far = []
    for scales in zip(*(model.encoder.numbers for model in models), strict=True):
        ranges = np.array([scale.observed_range for scale in scales])
        low, high, name = ranges.min(), ranges.max(), scales[0].name
        if name in frame and np.any(np.abs(np.asarray(frame[name]) - (low + high) / 2) > high - low):
            far.append(name)
    if far:
        yield Notice("outside_fitted_range", f"{listed(far)}: some values lie far from those fitted. Check the units.")


def _supplied_propensity(name: str, frame: Frame, pointer: str) -> Floats:
    if np.isnan(values := np.asarray(frame[name])).any():
        raise InvalidInputError("missing_values", f"The propensity '{name}' is missing in some rows.", pointer)
    return check_propensity(name, values, pointer)


def score(context: Context, policy_id: str, request: ScoreRequest) -> ScoredRows:
    stored = find(context, POLICIES, policy_id)
    if (fit_id := request.fit_id or stored.fit_id) is None:
        raise InvalidInputError(
            "fit_required", "This policy was not learned on a fit. Give fit_id for the propensity.", "/fit_id"
        )
    opened = open_fit(context, fit_id, "/fit_id")
    study = StoredTable(context.store, opened.dataset)
    policy, rows, described = specs.to_policy(stored.spec, study), NewRows(context, request, study), study.columns
    uses = specs.column_uses(policy, rows.names | set(described))
    specs.check_columns([use for use in uses if use.column in described], described, None)
    model = opened.fit.propensity_model
    supplied = model.column if isinstance(model, PropensityColumn) else None
    names = list(dict.fromkeys([*([supplied] if supplied else opened.fit.covariates), *(use.column for use in uses)]))
    rows.require(names)

    models = opened.models()
    known = _known_levels(opened, models)

    def column(name: str) -> Column:
        named = [level for use in uses if use.column == name for level in use.levels or ()]
        levelled = name in known or (described[name].type == "category" if name in described else named)
        return rows.categories(name, known.get(name, []), named) if levelled else rows.numbers(name)

    ids = None if request.id_column is None else rows.identifiers(request.id_column)
    frame = {name: column(name) for name in names}
    specs.check_values(policy, frame, rows.pointer)
    propensity = (
        _supplied_propensity(supplied, frame, rows.pointer) if supplied else mean_propensity(models, frame, rows.count)
    )
    if isinstance(policy, DirectPolicy):
        odds_ratio, probability = None, policy.probability(frame, rows.count)
    else:
        odds_ratio = policy.odds_ratio(frame, rows.count)
        probability = shifted_probability(odds_ratio, propensity)
    treat = None if request.seed is None else np.random.default_rng(request.seed).random(rows.count) < probability
    warnings = [
        *rows.warnings(names),
        *_level_warnings(policy, frame, known),
        *specs.label_warnings(stored.spec, study),
        *_range_warnings(frame, models),
        *specs.missing_input_warnings(policy, frame),
    ]
    return ScoredRows(propensity, odds_ratio, probability, treat, ids, warnings)
