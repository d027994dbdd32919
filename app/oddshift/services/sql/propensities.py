"""The propensity that an incremental policy multiplies, as expressions."""

from oddshift.errors import InvalidInputError
from oddshift.schemas import models
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.predictor import Predictor
from oddshift.services.scores.study import FittedStudy
from oddshift.services.sql import expressions as sql
from oddshift.services.sql.columns import Columns
from oddshift.services.sql.expressions import Sql

_POINTER = "/propensity_column"


def _not_in_sql(study: FittedStudy) -> InvalidInputError:
    how = "is a learned model" if study.source.is_learned else "was logged"
    named = (
        "the column that holds it" if len(study.arms) == 2 else "P, for a column P_ARM for each arm but the reference"
    )
    return InvalidInputError(
        "needs_propensity_column",
        f"This policy multiplies a propensity that {how}, which SQL cannot express. Export it with format=bundle, "
        f"or give propensity_column: {named}.",
        _POINTER,
    ).mended_by(_POINTER)


def propensities(study: FittedStudy, columns: Columns, given: str | None) -> list[Sql]:
    """For each arm beyond the reference. `given` is the request's `propensity_column`."""
    arms, model = study.arms, study.propensity_model
    if given is not None:
        return [columns.chance(given if len(arms) == 2 else f"{given}_{level}") for level in arms.levels[1:]]
    if isinstance(model, models.PropensityColumn):
        return [columns.chance(model.column)]
    if isinstance(model, models.ArmColumns):
        stated = list(map(columns.chance, arms.for_every(model.columns, _POINTER, study.other_levels)))
        return [sql.quotient(chance, sql.total(stated)) for chance in stated[1:]]
    # Where it reads no column, everyone has the chances of a row with none.
    blank = NewRows([{}], study.table, None, _POINTER)
    if study.propensity_columns or (chances := Predictor(study, blank).propensities({})) is None:
        raise _not_in_sql(study)
    return [sql.cast(sql.number(chance), "double") for chance in chances[:, 0]]
