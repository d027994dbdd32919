"""The rows that a fit's request offers to its study, whatever the kind: those that meet `where` and have an arm."""

from collections.abc import Callable, Sequence

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Floats, Ints
from oddshift.notices import Notice, listed
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.models import OutcomeColumns
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.conditions import rows_meeting, selection_warnings
from oddshift.services.fits.counts import read_counts
from oddshift.services.fits.ledger import Ledger
from oddshift.services.fits.levels import choose_arms, evident_yes, named_level
from oddshift.services.fits.propensities import source_of
from oddshift.services.fits.selection import Offer, Reading, Role
from oddshift.services.support import Capabilities, Need, Option


def at_level(column: Categories, level: str) -> Floats:
    """1 at this level, 0 at any other, and NaN for a blank."""
    return np.where(column.codes < 0, np.nan, column.recode([level]) == 0)


def read_as_fitted(table: StoredTable, name: str, level: str | None) -> Floats:
    """An outcome whose `level` that counts as 1, if it has levels, has been settled."""
    return table.numbers(name, None) if level is None else at_level(table.categories(name, None), level)


def read_outcome(table: StoredTable, request: FitRequest) -> Reading:
    """As a number, or as 1 at one level and 0 at any other."""
    name = request.outcome
    if request.outcome_level is None and table.describe(name, "/outcome").type != "category":
        return Reading(table.numbers(name, "/outcome"), None, [])
    column = table.categories(name, "/outcome")
    if request.outcome_level is not None:
        event: str | None = named_level(request.outcome_level, column.levels, table.columns[name], "/outcome_level")
    elif (event := evident_yes(column.levels)) is None:
        raise InvalidInputError(
            "outcome_level_required",
            f"The outcome '{name}' has the levels {listed(column.levels)}. Say which counts with outcome_level.",
            "/outcome_level",
        )
    return Reading(at_level(column, str(event)), event, [])


def _roles(request: FitRequest) -> list[Role]:
    roles = [Role("/treatment", request.treatment, "the treatment"), Role("/outcome", request.outcome, "the outcome")]
    roles += [Role(f"/covariates/{index}", name, "a covariate") for index, name in enumerate(request.covariates)]
    for index, name in enumerate(request.other_outcomes or ()):
        roles.append(Role(f"/other_outcomes/{index}", name, "among the other outcomes"))
    for name in source_of(request).columns_after_treatment():
        roles.append(Role("/propensity_model/column", name, "the logged chance"))
    if request.frequency is not None:
        roles.append(Role("/frequency", request.frequency, "the frequency"))
    return roles


def _check_columns(table: StoredTable, request: FitRequest, further_roles: Sequence[Role]) -> None:
    """Every column that the request names must exist, and none may have two roles."""
    for field in ("treatment", "outcome", "weights", "clusters", "frequency"):
        if (name := getattr(request, field)) is not None:
            table.describe(name, f"/{field}")
    taken: dict[str, str] = {}
    for role in (*_roles(request), *further_roles):
        table.describe(role.column, role.pointer)
        if role.column in taken:
            detail = f"'{role.column}' is {taken[role.column]} already. Name it once."
            raise InvalidInputError("column_used_twice", detail, role.pointer)
        taken[role.column] = role.in_words
    for index, name in enumerate(request.categorical):
        pointer = f"/categorical/{index}"
        table.describe(name, pointer)
        if name not in request.covariates:
            raise InvalidInputError("not_a_covariate", f"'{name}' is in categorical but not in covariates.", pointer)


def _check_support(request: FitRequest, arms: Arms, meets: frozenset[Need]) -> None:
    source = source_of(request)
    capabilities = Capabilities(meets | arms.meets | source.meets, len(arms))
    if request.frequency is not None:
        capabilities.require(Option.FREQUENCY, "/frequency")
    if request.survival is not None:
        capabilities.require(Option.SURVIVAL, "/survival")
    if request.other_outcomes:
        capabilities.require(Option.OTHER_OUTCOMES, "/other_outcomes")
    arms.check_support(capabilities)
    if isinstance(request.outcome_model, OutcomeColumns):
        capabilities.require(Option.OUTCOME_COLUMNS, "/outcome_model")
    source.check_support(capabilities)


def checked_arms(table: StoredTable, request: FitRequest, levels: list[str], meets: frozenset[Need]) -> Arms:
    """`levels` are those of the treatment, among the rows that meet `where`."""
    arms = choose_arms(request, levels, table.columns[request.treatment])
    _check_support(request, arms, meets)
    is_chosen_by_arm = any(condition.column == request.treatment for condition in request.where or ())
    if len(levels) > len(arms) or is_chosen_by_arm:
        source_of(request).check_left_out_arms(request.treatment)
    return arms


def _levels_among(treatment: Categories, rows: Ints) -> list[str]:
    return [level for level, count in zip(treatment.levels, treatment[rows].counts(), strict=True) if count]


def other_arms_warning(levels: list[str], count: int, arms: Arms) -> Notice:
    others = [level for level in levels if level not in arms.levels]
    return Notice(
        "other_arms_dropped",
        f"{count:,} rows with the treatment {listed(others)} were left out. Read the results as being about the people "
        f"in the {arms.words.named_arms}.",
    )


def offered_rows(
    table: StoredTable,
    request: FitRequest,
    meets: frozenset[Need],
    further_roles: Sequence[Role] = (),
    read: Callable[[Ints], Reading] | None = None,
) -> Offer:
    """Checks the request against its dataset. The last three arguments are those of the kind of study.

    `read` is given the rows on offer, and reads an outcome that is more than one plain column.
    """
    _check_columns(table, request, further_roles)
    ledger = Ledger(table.dataset.rows)
    is_met, by_condition = rows_meeting(table, request.where or [])
    rows = ledger.keep(np.arange(table.dataset.rows), is_met, "where")
    if request.frequency is not None:
        rows = ledger.keep(rows, read_counts(table, request.frequency, rows) > 0, "zero_frequency")

    treatment = table.categories(request.treatment, "/treatment")
    levels = _levels_among(treatment, rows)
    arms = checked_arms(table, request, levels, meets)
    taken = treatment.recode(arms.levels)

    warnings = list(selection_warnings(request, by_condition))
    is_other = (taken[rows] < 0) & (treatment.codes[rows] >= 0)
    if is_other.any():
        warnings.append(other_arms_warning(levels, int(is_other.sum()), arms))
    rows = ledger.keep(rows, ~is_other, "other_arms")
    reading = read(rows) if read else read_outcome(table, request)
    return Offer(rows, arms, taken, reading, by_condition, ledger, [*warnings, *reading.warnings])


def offered_in_shard(table: StoredTable, request: FitRequest, arms: Arms, read: Callable[[Ints], Reading]) -> Offer:
    """The same for a shard, once the arms and the reading of the outcome are settled. It has no warnings of its own."""
    ledger = Ledger(table.height)
    is_met, by_condition = rows_meeting(table, request.where or [], is_shard=True)
    rows = ledger.keep(np.arange(table.height), is_met, "where")
    treatment = table.categories(request.treatment, "/treatment")
    taken = treatment.recode(arms.levels)
    rows = ledger.keep(rows, (taken[rows] >= 0) | (treatment.codes[rows] < 0), "other_arms")
    return Offer(rows, arms, taken, read(rows), by_condition, ledger, [])
