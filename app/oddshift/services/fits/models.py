"""From a fit's request to its learners, and to the predictions that the user supplies."""

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.estimation.sample import Observations
from oddshift.nuisance import settings
from oddshift.nuisance.crossfit import Study
from oddshift.schemas.fits import FitRequest, LearnedModel, OutcomeColumns, PropensityColumn
from oddshift.services.datasets.table import StoredTable

_LEARNERS: dict[str, type[settings.Learner]] = {
    "auto": settings.Auto,
    "linear": settings.Linear,
    "xgboost": settings.Boosting,
    "forest": settings.Forest,
}


def check_propensity(name: str, values: Floats, pointer: str) -> Floats:
    if values.min() < 0 or values.max() > 1:
        percentage = (
            " It looks like a percentage: divide it by 100." if 0 <= values.min() <= values.max() <= 100 else ""
        )
        raise InvalidInputError(
            "invalid_propensity",
            f"The propensity '{name}' must lie between 0 and 1, and runs from {values.min():g} to {values.max():g}."
            + percentage,
            pointer,
        )
    return values


def learner(
    table: StoredTable, model: LearnedModel | PropensityColumn | OutcomeColumns
) -> settings.Learner | settings.Supplied:
    if isinstance(model, PropensityColumn):
        pointer = "/propensity_model/column"
        return settings.Supplied((check_propensity(model.column, table.numbers(model.column, pointer, True), pointer),))
    if isinstance(model, OutcomeColumns):
        arms = ("control", "treated")
        return settings.Supplied(
            tuple(table.numbers(getattr(model, arm), f"/outcome_model/{arm}", True) for arm in arms)
        )
    return _LEARNERS[model.type](**model.model_dump(exclude={"type"}))


def load_study(table: StoredTable, request: FitRequest, observations: Observations) -> Study:
    """`table` is already cut down to the rows of `observations`."""
    learners = learner(table, request.propensity_model), learner(table, request.outcome_model)
    return Study(table.frame(request.covariates, request.categorical), observations, *learners, request.seed).grouped()
