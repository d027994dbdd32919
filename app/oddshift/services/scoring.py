"""Applies a policy to new rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Categories, Column, Floats, Frame, as_categories, level_as_number
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import DirectPolicy
from oddshift.notices import Notice, listed
from oddshift.nuisance.crossfit import FoldModel, mean_propensity
from oddshift.schemas.common import Level
from oddshift.schemas.datasets import DatasetColumn
from oddshift.schemas.fits import PropensityColumn
from oddshift.schemas.policies import ScoreRequest
from oddshift.services import specs
from oddshift.services.context import Context
from oddshift.services.fits import OpenFit, check_propensity, open_fit
from oddshift.services.records import DATASETS, POLICIES, find
from oddshift.services.stored_table import StoredTable, level_text, match_level, unknown_column

_MAX_MATCHED_LEVELS = 1000


@dataclass(frozen=True)
class ScoredRows:
    propensity: Floats
    odds_ratio: Floats | None
    probability: Floats
    treat: Bools | None
    warnings: list[Notice]


def _inline_column(rows: list[dict[str, Level | None]], name: str, markers: list[str]) -> Categories:
    """Every cell as text, so that one rule converts inline rows and datasets alike."""
    positions: dict[str, int] = {}
    texts = ("" if (cell := row.get(name)) is None else level_text(cell).strip() for row in rows)
    codes = [-1 if not text or text in markers else positions.setdefault(text, len(positions)) for text in texts]
    return Categories(np.array(codes), tuple(positions))


def _days_since_1970(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return level_as_number(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86_400


def _as_numbers(column: Column, described: DatasetColumn, pointer: str) -> Floats:
    if not isinstance(column, Categories):
        return column
    convert = _days_since_1970 if described.type == "date" else level_as_number
    numbers = [convert(level) for level in column.levels]
    if bad := [code for code, number in enumerate(numbers) if not abs(number) <= 1e100]:
        row = int(np.isin(column.codes, bad).argmax())
        raise InvalidInputError(
            "not_numeric",
            f"'{described.name}' was a {described.type} in the fit, but row {row} (from 0) holds "
            f"'{column.levels[column.codes[row]][:100]}'. Use null for a missing value.",
            pointer,
        )
    return np.array([*numbers, np.nan])[column.codes]


def _as_levels(column: Column, known: list[str], described: DatasetColumn) -> Categories:
    """Levels respelt as the fit knew them."""
    column, exact = as_categories(column), set(known)
    strangers = [level for level in column.levels if level not in exact][:_MAX_MATCHED_LEVELS]
    respelt = {level: match_level(level, known, described.codes) or level for level in strangers}
    levels, codes = np.unique(np.array([respelt.get(v, v) for v in column.levels], dtype=object), return_inverse=True)
    return Categories(np.append(codes, -1)[column.codes], tuple(levels))


def _new_columns(context: Context, request: ScoreRequest) -> tuple[set[str], int, StoredTable | None]:
    if request.rows is not None:
        return {name for row in request.rows for name in row}, len(request.rows), None
    table = StoredTable(context.store, find(context, DATASETS, str(request.dataset_id), "/dataset_id"))
    return set(table.columns), table.dataset.rows, table


def _known_levels(opened: OpenFit, models: list[FoldModel]) -> dict[str, list[str]]:
    """For each category, the levels that some fold's model learned or, for other columns, that the dataset lists."""
    learned: dict[str, set[str]] = {}
    for model in models:
        for category in model.encoder.categories:
            learned.setdefault(category.name, set()).update(category.levels)
    listed_levels = {column.name: column.levels for column in opened.dataset.columns if column.levels is not None}
    return listed_levels | {name: sorted(levels) for name, levels in learned.items()}


def _novelty_warnings(frame: Frame, known: dict[str, list[str]], models: list[FoldModel]) -> Iterator[Notice]:
    for name, column in frame.items():
        if isinstance(column, Categories) and (unseen := sorted(set(column.levels) - set(known.get(name, ())))):
            yield Notice(
                "unseen_level",
                f"Column '{name}' has {listed(unseen)}, which the fit saw rarely or never. The propensity pools such "
                "levels, and the policy takes them as none of the levels that it names. Check the spelling.",
            )
    far = [
        number.name
        for number in models[0].encoder.numbers
        if number.name in frame and number.distinct > 1
        if np.any(
            np.abs((np.asarray(frame[number.name]) - number.centre) / number.scale) > 2 * (number.high - number.low)
        )
    ]
    if far:
        yield Notice("outside_fitted_range", f"{listed(far)}: some values lie far from those fitted. Check the units.")


def score(context: Context, policy_id: str, request: ScoreRequest) -> ScoredRows:
    stored = find(context, POLICIES, policy_id)
    if (fit_id := request.fit_id or stored.fit_id) is None:
        raise InvalidInputError(
            "fit_required",
            "This policy was not learned on a fit. Give fit_id, which supplies the propensity.",
            "/fit_id",
        )
    opened, policy = open_fit(context, fit_id, "/fit_id"), specs.to_policy(stored.spec)
    available, rows, table = _new_columns(context, request)
    pointer = "/rows" if table is None else "/dataset_id"

    described = {column.name: column for column in opened.dataset.columns}
    uses = specs.column_uses(policy, available | set(described))
    specs.check_columns([use for use in uses if use.column in described], described, None)
    supplied = opened.fit.propensity_model if isinstance(opened.fit.propensity_model, PropensityColumn) else None
    names = list(
        dict.fromkeys([*([supplied.column] if supplied else opened.fit.covariates), *(u.column for u in uses)])
    )
    for name in names:
        if name not in available:
            raise unknown_column(name, available - set(names) or available, "the rows to score", pointer)

    models = opened.models()
    known = _known_levels(opened, models)
    by_level = {use.column for use in uses if use.levels is not None and use.column not in described}
    levelled = {name for name in names if name in known or name in by_level}
    markers = opened.dataset.reading.missing or []
    raw = table.frame(names, levelled) if table else {n: _inline_column(request.rows or [], n, markers) for n in names}
    frame: dict[str, Column] = {}
    for name, column in raw.items():
        about = described.get(name) or DatasetColumn(
            name=name, type="number", missing=0, levels=None, distinct=None, codes=None
        )
        frame[name] = (
            _as_levels(column, known.get(name, []), about) if name in levelled else _as_numbers(column, about, pointer)
        )
    specs.check_values(policy, frame, pointer)

    if supplied is None:
        propensity = mean_propensity(models, frame, rows)
    elif np.isnan(values := np.asarray(frame[supplied.column])).any():
        raise InvalidInputError(
            "missing_values", f"The propensity '{supplied.column}' is missing in some rows.", pointer
        )
    else:
        propensity = check_propensity(supplied.column, values, pointer)
    if isinstance(policy, DirectPolicy):
        odds_ratio, probability = None, policy.probability(frame, rows)
    else:
        odds_ratio = policy.odds_ratio(frame, rows)
        probability = shifted_probability(odds_ratio, propensity)
    treat = None if request.seed is None else np.random.default_rng(request.seed).random(rows) < probability
    fitted_columns = {name: column for name, column in frame.items() if name in described}
    warnings = [*_novelty_warnings(fitted_columns, known, models), *specs.missing_input_warnings(policy, frame)]
    return ScoredRows(propensity, odds_ratio, probability, treat, warnings)
