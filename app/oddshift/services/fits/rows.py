"""From a fit's request to the rows and observations of its study. Everything that can be wrong is refused here."""

from dataclasses import replace

import numpy as np

from oddshift.errors import InvalidInputError, not_over_time
from oddshift.estimation.columns import Bools, Categories, Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice, joined, listed
from oddshift.nuisance.folds import check_folds
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.models import LoggedPropensity
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, choose_arms, evident_yes, named_level, names_in_messages
from oddshift.services.fits.conditions import rows_meeting, selection_warnings
from oddshift.services.fits.counts import pieces, read_counts
from oddshift.services.fits.design import is_weighty, read_clusters, read_weights, zero_weights_notice
from oddshift.services.fits.ledger import Ledger
from oddshift.services.fits.models import logged_chances
from oddshift.services.fits.selection import Offer, StudyRows
from oddshift.services.studies.over_time.carried import SubjectTable
from oddshift.services.studies.over_time.select import select_panel

# Each takes 16 bytes, several times over while a fit is checked.
_MOST_ARM_ROWS = 200_000_000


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


def _levels_among(treatment: Categories, rows: Ints) -> list[str]:
    return [level for level, count in zip(treatment.levels, treatment[rows].counts(), strict=True) if count]


def _other_arms_warning(levels: list[str], count: int, arms: Arms) -> Notice:
    others = [level for level in levels if level not in arms.levels]
    return Notice(
        "other_arms_dropped",
        f"{count:,} rows with the treatment {listed(others)} were left out. Read the results as being about the people "
        f"in the {'two ' * (len(arms) == 2)}named arms.",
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


def _offer(table: StoredTable, request: FitRequest) -> Offer:
    ledger = Ledger(table.dataset.rows)
    meets, by_condition = rows_meeting(table, request.where or [])
    rows = ledger.keep(np.arange(table.dataset.rows), meets, "where")
    if request.frequency is not None:
        rows = ledger.keep(rows, read_counts(table, request.frequency, rows) > 0, "zero_frequency")
    treatment = table.categories(request.treatment, "/treatment")
    levels = _levels_among(treatment, rows)
    arms = choose_arms(request, levels, table.columns[request.treatment])
    _check_log(request, levels, arms)
    taken = treatment.recode(arms.levels)
    outcome, event = _outcome(table, request)

    warnings = list(selection_warnings(request, by_condition))
    is_other = (taken[rows] < 0) & (treatment.codes[rows] >= 0)
    if is_other.any():
        warnings.append(_other_arms_warning(levels, int(is_other.sum()), arms))
    rows = ledger.keep(rows, ~is_other, "other_arms")
    return Offer(rows, arms, taken, outcome, event, by_condition, ledger, warnings)


def _at_one_time(table: StoredTable, request: FitRequest, offer: Offer) -> StudyRows:
    ledger, arms, taken, warnings = offer.ledger, offer.arms, offer.taken, list(offer.warnings)
    rows = ledger.keep(offer.rows, taken[offer.rows] >= 0, "missing_treatment")
    if count := len(offer.rows) - len(rows):
        warnings.append(Notice("missing_treatment", f"{count:,} rows have no treatment and were left out. Check why."))
    if (missing := np.isnan(offer.outcome[rows])).any():
        warnings.append(_missing_outcome_warning(taken[rows], missing, arms, request.missing_outcome == "drop"))
        if request.missing_outcome == "drop":
            rows = ledger.keep(rows, ~missing, "missing_outcome")
    weights = None
    if request.weights is not None:
        weights = read_weights(table, request.weights, rows)
        counts = is_weighty(weights)
        warnings += zero_weights_notice(int((~counts).sum()))
        rows, weights = ledger.keep(rows, counts, "zero_weight"), weights[counts]
        weights = weights / weights.mean() if len(weights) else weights

    clusters = None if request.clusters is None else read_clusters(table, request.clusters, rows)
    seen = Observations((taken[rows] > 0) * 1.0, offer.outcome[rows], weights, clusters)
    if len(arms) > 2:
        seen = replace(seen, arm=taken[rows].astype(np.int16), arm_names=names_in_messages(arms.levels))
        if isinstance(request.propensity_model, LoggedPropensity) and len(rows):
            seen = replace(seen, logged=logged_chances(request.propensity_model, table.at(rows).complete_numbers))
    if request.frequency is not None and len(rows):
        places, seen = _as_people(read_counts(table, request.frequency, rows), seen, request)
        rows = rows[places]
    _check_size(len(rows), len(arms), request.repeats)
    check_folds(seen, request.folds)
    return StudyRows(rows, seen, offer, ledger.summary(), warnings)


def study_table(table: StoredTable, request: FitRequest) -> StoredTable:
    """The dataset as this kind of study reads it."""
    return table if request.over_time is None else SubjectTable.of(table, request)


def select_rows(table: StoredTable, request: FitRequest) -> StudyRows:
    """`table` is the `study_table`."""
    _check_roles(table, request)
    if request.over_time is None:
        return _at_one_time(table, request, _offer(table, request))
    if request.frequency is not None:
        raise not_over_time("A frequency", "/frequency")
    assert isinstance(table, SubjectTable)
    return select_panel(table, request, request.over_time, _offer(table, request))
