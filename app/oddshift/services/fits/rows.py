"""From a fit's request to the rows and observations of its study. Everything that can be wrong is refused here."""

from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Floats, Ints
from oddshift.estimation.sample import Observations
from oddshift.notices import Notice, listed
from oddshift.nuisance.folds import check_folds
from oddshift.schemas.common import Level
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable, find_level

_NO_AND_YES = (("0", "1"), ("false", "true"), ("no", "yes"))


@dataclass(frozen=True)
class StudyRows:
    rows: Ints
    observations: Observations
    treated_level: str
    control_level: str
    outcome_level: str | None
    warnings: list[Notice]


def _evident_yes(levels: tuple[str, ...]) -> str | None:
    """The level that means yes, where the coding leaves no doubt."""
    spelt = {level.casefold(): level for level in levels}
    return next((spelt.get(yes, yes) for no, yes in _NO_AND_YES if set(spelt) <= {no, yes}), None)


def _named_level(table: StoredTable, name: str, column: Categories, level: Level, field: str) -> str:
    if (found := find_level(level, column.levels, table.columns[name])) is None:
        raise InvalidInputError(
            "unknown_level", f"Column '{name}' has no level '{level}'. It has {listed(column.levels)}.", f"/{field}"
        )
    return found


def _arm_levels(table: StoredTable, request: FitRequest, column: Categories) -> tuple[str, str]:
    name, levels = request.treatment, column.levels
    if len(levels) < 2:
        raise InvalidInputError(
            "one_arm", f"The treatment '{name}' needs two levels, and has {listed(levels) or 'none'}.", "/treatment"
        )
    treated, control = (
        None if level is None else _named_level(table, name, column, level, field)
        for level, field in ((request.treated_level, "treated_level"), (request.control_level, "control_level"))
    )
    if len(levels) > 2 and (treated is None or control is None):
        raise InvalidInputError(
            "too_many_arms",
            f"The treatment '{name}' has {len(levels):,} levels: {listed(levels)}. Name the two to compare with "
            "treated_level and control_level; the other rows are then left out.",
            "/treated_level" if treated is None else "/control_level",
        )
    if treated is None:
        treated = _evident_yes(levels) if control is None else next(level for level in levels if level != control)
    if treated is None:
        raise InvalidInputError(
            "treated_level_required",
            f"The treatment '{name}' has the levels {listed(levels)}. Say which is treated with treated_level.",
            "/treated_level",
        )
    if treated == control:
        raise InvalidInputError("invalid_request", "treated_level and control_level are the same.", "/control_level")
    return treated, control or next(level for level in levels if level != treated)


def _outcome(table: StoredTable, request: FitRequest) -> tuple[Floats, str | None]:
    """The values and, for an outcome of levels, the level that counts as 1."""
    name = request.outcome
    if request.outcome_level is None and table.describe(name, "/outcome").type != "category":
        return table.numbers(name, "/outcome"), None
    column = table.categories(name, "/outcome")
    if request.outcome_level is not None:
        event: str | None = _named_level(table, name, column, request.outcome_level, "outcome_level")
    elif (event := _evident_yes(column.levels)) is None:
        raise InvalidInputError(
            "outcome_level_required",
            f"The outcome '{name}' has the levels {listed(column.levels)}. Say which counts with outcome_level.",
            "/outcome_level",
        )
    return np.where(column.codes < 0, np.nan, column.recode([str(event)]) == 0), event


def _check_roles(table: StoredTable, request: FitRequest) -> None:
    for field in ("treatment", "outcome", "weights", "clusters"):
        if (name := getattr(request, field)) is not None:
            table.describe(name, f"/{field}")
    taken = {request.treatment: "the treatment"}
    roles = [("/outcome", request.outcome, "the outcome")]
    roles += [(f"/covariates/{index}", name, "a covariate") for index, name in enumerate(request.covariates)]
    for pointer, name, role in roles:
        table.describe(name, pointer)
        if name in taken:
            raise InvalidInputError("column_used_twice", f"'{name}' is {taken[name]} already. Name it once.", pointer)
        taken[name] = role
    for index, name in enumerate(request.categorical):
        table.describe(name, f"/categorical/{index}")
        if name not in request.covariates:
            raise InvalidInputError(
                "not_a_covariate", f"'{name}' is in categorical but not in covariates.", f"/categorical/{index}"
            )


def _missing_outcome_warning(treated: Floats, missing: np.ndarray, dropped: bool) -> Notice:
    counts = " and ".join(
        f"{int(missing[treated == arm].sum()):,} of {int((treated == arm).sum()):,} {name}"
        for arm, name in ((1, "treated"), (0, "control"))
    )
    if dropped:
        return Notice(
            "missing_outcome_dropped",
            f"{counts} rows have no outcome and were left out, which biases values if those rows differ from the "
            'rest. Set missing_outcome to "weight" to correct for that.',
        )
    return Notice(
        "missing_outcome_weighted",
        f"{counts} rows have no outcome. Values assume that it is missing at random given the covariates and the "
        "treatment, so include whatever predicts that it is missing.",
    )


def _weights(table: StoredTable, name: str, rows: Ints) -> Floats:
    weights = table.numbers(name, "/weights")[rows]
    if bad := int(np.count_nonzero(~(weights >= 0))):
        raise InvalidInputError(
            "invalid_weights", f"The weights '{name}' are negative or missing in {bad:,} rows.", "/weights"
        )
    return weights


def _clusters(table: StoredTable, name: str, rows: Ints) -> Ints:
    values = table.identifiers(table.series([name]).to_series(), any_case=True)[rows]
    if values.null_count():
        raise InvalidInputError(
            "missing_values", f"The clusters '{name}' are missing in {values.null_count():,} rows.", "/clusters"
        )
    return values.rank("dense").to_numpy().astype(np.int64)


def select_rows(table: StoredTable, request: FitRequest) -> StudyRows:
    _check_roles(table, request)
    treatment = table.categories(request.treatment, "/treatment")
    treated_level, control_level = _arm_levels(table, request, treatment)
    arm, (outcome, event) = treatment.recode([control_level, treated_level]), _outcome(table, request)

    warnings = []
    if count := int((treatment.codes < 0).sum()):
        warnings.append(Notice("missing_treatment", f"{count:,} rows have no treatment and were left out. Check why."))
    if others := [level for level in treatment.levels if level not in (treated_level, control_level)]:
        message = (
            f"{int((arm < 0).sum()) - count:,} rows with the treatment {listed(others)} were left out. "
            "Read the results as being about the people in the two named arms."
        )
        warnings.append(Notice("other_arms_dropped", message))
    rows = np.flatnonzero(arm >= 0)
    if (missing := np.isnan(outcome[rows])).any():
        warnings.append(_missing_outcome_warning(arm[rows] * 1.0, missing, request.missing_outcome == "drop"))
        rows = rows[~missing] if request.missing_outcome == "drop" else rows

    weights = None
    if request.weights is not None:
        weights = _weights(table, request.weights, rows)
        counts = weights > 1e-30 * weights.max(initial=0)
        if not counts.all():
            message = (
                f"{int((~counts).sum()):,} rows have a weight of zero and were left out. Check that this is meant."
            )
            warnings.append(Notice("zero_weights", message))
        rows, weights = rows[counts], weights[counts] / (weights[counts].mean() if counts.any() else 1)
    clusters = None if request.clusters is None else _clusters(table, request.clusters, rows)
    observations = Observations(arm[rows].astype(float), outcome[rows], weights, clusters)
    check_folds(observations, request.folds)
    return StudyRows(rows, observations, treated_level, control_level, event, warnings)
