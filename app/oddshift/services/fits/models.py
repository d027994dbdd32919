"""From a fit's request to its learners, and to the predictions that the user supplies."""

from collections.abc import Callable, Mapping
from itertools import starmap
from typing import TypeVar

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.nuisance import settings
from oddshift.nuisance.crossfit import Study
from oddshift.schemas import models
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable, find_level
from oddshift.services.fits.arms import Arms, pointer_to

T = TypeVar("T")
# Reads a column of numbers, none of them missing, by its name and the pointer to the field that names it.
ReadNumbers = Callable[[str, str], Floats]

_LEARNERS: dict[str, type[settings.Learner]] = {
    "auto": settings.Auto,
    "linear": settings.Linear,
    "xgboost": settings.Boosting,
    "forest": settings.Forest,
}
_POINTER = "/propensity_model"
_LEAST_LOGGED = 1e-30


def rounding_allowed(arms: int) -> float:
    """How far from 1 chances may sum, if each was rounded to two decimals."""
    return min(0.005 * arms, 0.05) + 1e-9


def _chances(name: str, values: Floats, pointer: str) -> Floats:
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


def logged_chances(model: models.LoggedPropensity, read: ReadNumbers) -> Floats:
    chances = _chances(model.column, read(model.column, pointer := f"{_POINTER}/column"), pointer)
    if count := int((chances < _LEAST_LOGGED).sum()):
        detail = f"The logged chance '{model.column}' is 0 in {count:,} rows, yet their action was taken."
        raise InvalidInputError("invalid_propensity", detail, pointer)
    return chances


def _of_arms(by_name: Mapping[str, T], arms: Arms, others: list[str], pointer: str) -> list[T]:
    """An entry for one of the treatment's `others`, which are not among the arms, is of no use and no harm."""
    kept = {
        name: v
        for name, v in by_name.items()
        if arms.find(name) is not None or not find_level(name, others, arms.treatment)
    }
    return arms.for_every(kept, pointer)


def _scaled(chances: Floats, may_fall_short: bool, pointer: str) -> Floats:
    """Where levels were left out, these become the chances among the arms that remain."""
    total, allowed = chances.sum(axis=0), rounding_allowed(len(chances))
    if (bad := (total > 1 + allowed) | (total <= (0 if may_fall_short else 1 - allowed))).any():
        where = f" in {int(bad.sum()):,} rows they do not: in the first," if len(total) > 1 else ""
        detail = f"The arms' propensities must sum to 1, and{where} they sum to {total[bad][0]:g}."
        raise InvalidInputError("invalid_propensity", detail, pointer)
    return chances[1:] / total


def stated_propensities(
    model: models.PropensityModel, arms: Arms, others: list[str], read: ReadNumbers
) -> Floats | None:
    """Of shape (arms beyond the reference, rows or 1), where the model gives them whatever arm was taken."""
    match model:
        case models.PropensityColumn():
            arms.require_two("A propensity column", "arm_columns or logged", _POINTER)
            return _chances(model.column, read(model.column, pointer := f"{_POINTER}/column"), pointer)[None]
        case models.KnownPropensity(probabilities=dict(by_name)):
            pointer = f"{_POINTER}/probabilities"
            return _scaled(np.array(_of_arms(by_name, arms, others, pointer))[:, None], bool(others), pointer)
        case models.KnownPropensity():
            arms.require_two("One probability", "probabilities", f"{_POINTER}/probability")
            return np.array([[model.probability]])
        case models.ArmColumns():
            names = _of_arms(model.columns, arms, others, pointer := f"{_POINTER}/columns")
            places = [pointer_to(pointer, level) for level in arms.levels]
            columns = [_chances(name, read(name, at), at) for name, at in zip(names, places, strict=True)]
            return _scaled(np.array(columns), bool(others), pointer)
    return None


def chance_of_treatment(logged: Floats, taken: Ints) -> Floats:
    """With two arms, the chance of the one taken gives the other's."""
    return np.where(taken == 1, logged, 1 - logged)


def other_levels(table: StoredTable, arms: Arms) -> list[str]:
    """The treatment's levels, in the whole dataset, that are not among the arms."""
    if (arms.treatment.distinct or np.inf) <= len(arms):
        return []
    return [level for level in table.at(None).categories(arms.treatment.name, None).levels if level not in arms.levels]


def _learner(model: models.PropensityModel | models.OutcomeModel) -> settings.Learner:
    return _LEARNERS[model.type](**model.model_dump(exclude={"type"}))


def outcome_columns(table: StoredTable, model: models.OutcomeModel, arms: Arms) -> list[tuple[str, str]]:
    """For each arm, the column that supplies its mean and the pointer to it. Empty for a learned model."""
    if isinstance(model, models.OutcomeColumns):
        arms.require_two("The columns outcome model", "arm_columns", "/outcome_model")
        return [(getattr(model, arm), f"/outcome_model/{arm}") for arm in ("control", "treated")]
    if isinstance(model, models.ArmColumns):
        names = _of_arms(model.columns, arms, other_levels(table, arms), pointer := "/outcome_model/columns")
        return [(name, pointer_to(pointer, level)) for name, level in zip(names, arms.levels, strict=True)]
    return []


def load_models(
    table: StoredTable, request: FitRequest, arms: Arms, seen: Observations
) -> tuple[settings.Learner | settings.Supplied, settings.Learner | settings.Supplied]:
    """For the propensity and the outcome. `table` is already cut down to the rows of `seen`."""
    read = table.complete_numbers

    def of_propensity(model: models.PropensityModel) -> settings.Learner | settings.Supplied:
        if isinstance(model, models.LearnedModel):
            return _learner(model)
        if not isinstance(model, models.LoggedPropensity):
            stated = stated_propensities(model, arms, other_levels(table, arms), read)
        elif seen.logged is None:
            stated = chance_of_treatment(logged_chances(model, read), seen.taken)[None]
        else:
            # No other chance is known, and under these δ = 1 leaves everyone as they were.
            stated = seen.assigned[:, 0]
        assert stated is not None
        by_design = isinstance(model, models.KnownPropensity | models.LoggedPropensity)
        return settings.Supplied(tuple(np.broadcast_to(stated, (len(stated), len(seen)))), by_design)

    means = outcome_columns(table, request.outcome_model, arms)
    outcome = settings.Supplied(tuple(starmap(read, means))) if means else _learner(request.outcome_model)
    return of_propensity(request.propensity_model), outcome


def load_study(table: StoredTable, request: FitRequest, arms: Arms, seen: Observations) -> Study:
    covariates, learners = table.frame(request.covariates, request.categorical), load_models(table, request, arms, seen)
    return Study(covariates, seen, *learners, request.seed, counted=request.frequency is not None).grouped()
