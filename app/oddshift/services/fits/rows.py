"""From a fit's request to the rows and observations of its study. Everything that can be wrong is refused here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.errors import InvalidInputError, not_over_time
from oddshift.estimation.columns import Bools, Categories, Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice, joined, listed
from oddshift.nuisance.folds import check_folds
from oddshift.schemas.fits import FitRequest, LeftOut
from oddshift.schemas.models import LoggedPropensity
from oddshift.schemas.over_time import OverTime
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, choose_arms, evident_yes, named_level, names_in_messages
from oddshift.services.fits.conditions import cut_short_warnings, rows_meeting, selection_warnings
from oddshift.services.fits.counts import pieces, read_counts
from oddshift.services.fits.layout import Layout, lay_out
from oddshift.services.fits.models import logged_chances

# Each takes 16 bytes, several times over while a fit is checked.
_MOST_ARM_ROWS = 200_000_000


@dataclass(frozen=True)
class StudyRows:
    """A row of a table of counts is in `rows` several times."""

    rows: Ints
    observations: Observations
    arms: Arms
    outcome_level: str | None
    left_out: list[LeftOut]
    warnings: list[Notice]
    layout: Layout | None = None


def _outcome(table: StoredTable, request: FitRequest) -> tuple[Floats, str | None]:
    """The values and, for an outcome of levels, the level that counts as 1."""
    name = request.outcome
    if request.outcome_level is None and table.describe(name, "/outcome").type != "category":
        return table.numbers(name, "/outcome"), None
    column = table.categories(name, "/outcome")
    if request.outcome_level is not None:
        event: str | None = named_level(request.outcome_level, column.levels, table.columns[name], "/outcome_level")
    elif (event := evident_yes(column.levels)) is None:
        raise InvalidInputError(
            "outcome_level_required",
            f"The outcome '{name}' has the levels {listed(column.levels)}. Say which counts with outcome_level.",
            "/outcome_level",
        )
    return np.where(column.codes < 0, np.nan, column.recode([str(event)]) == 0), event


def _check_roles(table: StoredTable, request: FitRequest) -> None:
    for field in ("treatment", "outcome", "weights", "clusters", "frequency"):
        if (name := getattr(request, field)) is not None:
            table.describe(name, f"/{field}")
    taken = {request.treatment: "the treatment"}
    roles = [("/outcome", request.outcome, "the outcome")]
    roles += [(f"/covariates/{index}", name, "a covariate") for index, name in enumerate(request.covariates)]
    if isinstance(request.propensity_model, LoggedPropensity):
        # It gives away which action was taken.
        roles.append(("/propensity_model/column", request.propensity_model.column, "the logged chance"))
    if request.frequency is not None:
        roles.append(("/frequency", request.frequency, "the frequency"))
    if request.over_time is not None:
        roles.append(("/over_time/subject", request.over_time.subject, "the subject"))
        if request.over_time.time not in request.covariates:
            roles.append(("/over_time/time", request.over_time.time, "the time"))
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


def _missing_outcome_warning(taken: Ints, missing: Bools, arms: Arms, dropped: bool) -> Notice:
    by_arm = zip(np.bincount(taken, missing, len(arms)), np.bincount(taken, None, len(arms)), strict=True)
    parts = [
        f"{some:,.0f} of {every:,} {name}"
        for (some, every), name in zip(by_arm, names_in_messages(arms.levels), strict=True)
    ]
    counts = " and ".join(reversed(parts)) if len(arms) == 2 else joined(parts, 10)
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


def _levels_among(treatment: Categories, rows: Ints) -> list[str]:
    return [level for level, count in zip(treatment.levels, treatment[rows].counts(), strict=True) if count]


def _treatment_warnings(treatment: Categories, rows: Ints, arms: Arms) -> Iterator[Notice]:
    if count := int((treatment.codes[rows] < 0).sum()):
        yield Notice("missing_treatment", f"{count:,} rows have no treatment and were left out. Check why.")
    if others := [level for level in _levels_among(treatment, rows) if level not in arms.levels]:
        yield Notice(
            "other_arms_dropped",
            f"{int((treatment[rows].recode(others) >= 0).sum()):,} rows with the treatment {listed(others)} were left "
            f"out. Read the results as being about the people in the {'two ' * (len(arms) == 2)}named arms.",
        )


def _check_log(request: FitRequest, levels: list[str], arms: Arms) -> None:
    is_cut = len(levels) > len(arms) or any(condition.column == request.treatment for condition in request.where or ())
    if isinstance(request.propensity_model, LoggedPropensity) and is_cut:
        raise InvalidInputError(
            "logged_needs_every_arm",
            "A logged chance is one among all the actions, so none can be left out. List every level of "
            f"'{request.treatment}' in arms, or give each arm's chance with arm_columns.",
            "/arms",
        )


def _check_size(rows: int, arms: int, repeats: int) -> None:
    if arms > 2 and rows * arms * repeats > _MOST_ARM_ROWS:
        raise InvalidInputError(
            "too_many_arm_rows",
            f"Rows × arms × repeats is {rows * arms * repeats:,}, and the limit is {_MOST_ARM_ROWS:,}. Merge arms, or "
            "study a sample of the rows.",
            "/arms",
        )


def _as_people(counts: Floats, seen: Observations, request: FitRequest) -> tuple[Ints, Observations]:
    """Each person's, or each piece's, position among the counted rows; and their observations."""
    repeats, each = pieces(counts, request.folds, len(request.covariates))
    seen = seen[places := np.repeat(np.arange(len(counts)), repeats)]
    weights = each if seen.weights is None else seen.weights if each is None else seen.weights * each
    return places, replace(seen, counts=each, weights=None if weights is None else weights / weights.mean())


def _over_time(table: StoredTable, request: FitRequest, asked: OverTime, offered: StudyRows) -> StudyRows:
    if len(offered.arms) > 2 or request.frequency:
        raise not_over_time(*(("A frequency", "/frequency") if request.frequency else ("A third arm", "/arms")))
    if not len(seen := offered.observations):
        check_folds(seen, request.folds)
    layout = lay_out(table.at(offered.rows), asked, seen.outcome, {"weights": seen.weights, "clusters": seen.clusters})
    seen, rows = seen[layout.places], offered.rows[layout.places]
    by_subject = replace(seen, clusters=layout.panel.subject, cluster_name="subject")
    check_folds(by_subject if seen.clusters is None else seen, request.folds)
    warnings = [*offered.warnings, *layout.warnings, *cut_short_warnings(table, request, asked)]
    return replace(offered, rows=rows, observations=seen, warnings=warnings, layout=layout)


def select_rows(table: StoredTable, request: FitRequest) -> StudyRows:
    _check_roles(table, request)
    kept, left_out = rows_meeting(table, request.where or [])
    rows, treatment = np.flatnonzero(kept), table.categories(request.treatment, "/treatment")
    if request.frequency is not None:
        rows = rows[read_counts(table, request.frequency, rows) > 0]
    arms = choose_arms(request, levels := _levels_among(treatment, rows), table.columns[request.treatment])
    _check_log(request, levels, arms)
    taken, (outcome, event) = treatment.recode(arms.levels), _outcome(table, request)
    warnings = [*selection_warnings(request, left_out), *_treatment_warnings(treatment, rows, arms)]

    rows = rows[taken[rows] >= 0]
    if (missing := np.isnan(outcome[rows])).any() and not request.over_time:
        warnings.append(_missing_outcome_warning(taken[rows], missing, arms, request.missing_outcome == "drop"))
        rows = rows[~missing] if request.missing_outcome == "drop" else rows
    weights = None
    if request.weights is not None:
        weights = _weights(table, request.weights, rows)
        if not (matter := weights > 1e-30 * weights.max(initial=0)).all():
            message = (
                f"{int((~matter).sum()):,} rows have a weight of zero and were left out. Check that this is meant."
            )
            warnings.append(Notice("zero_weights", message))
        rows, weights = rows[matter], weights[matter] / (weights[matter].mean() if matter.any() else 1)

    clusters = None if request.clusters is None else _clusters(table, request.clusters, rows)
    seen = Observations((taken[rows] > 0) * 1.0, outcome[rows], weights, clusters)
    if request.over_time:
        return _over_time(table, request, request.over_time, StudyRows(rows, seen, arms, event, left_out, warnings))
    if len(arms) > 2:
        seen = replace(seen, arm=taken[rows].astype(np.int16), arm_names=names_in_messages(arms.levels))
        if isinstance(request.propensity_model, LoggedPropensity) and len(rows):
            seen = replace(seen, logged=logged_chances(request.propensity_model, table.at(rows).complete_numbers))
    if request.frequency is not None and len(rows):
        places, seen = _as_people(read_counts(table, request.frequency, rows), seen, request)
        rows = rows[places]
    _check_size(len(rows), len(arms), request.repeats)
    check_folds(seen, request.folds)
    return StudyRows(rows, seen, arms, event, left_out, warnings)
