"""From a fit's request to its learners, and to the predictions that the user supplies."""

from dataclasses import replace
from itertools import starmap

import numpy as np

from oddshift.estimation.observations import Observations
from oddshift.nuisance import settings
from oddshift.nuisance.crossfit import Study
from oddshift.schemas import models
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms, pointer_to
from oddshift.services.fits.propensities import PropensityRows, source_of

NuisanceModel = settings.Learner | settings.Supplied

_LEARNERS: dict[str, type[settings.Learner]] = {
    "auto": settings.Auto,
    "linear": settings.Linear,
    "xgboost": settings.Boosting,
    "forest": settings.Forest,
}


def other_levels(table: StoredTable, arms: Arms) -> list[str]:
    """The treatment's levels, in the whole dataset, that are not among the arms."""
    if (arms.treatment.distinct or np.inf) <= len(arms):
        return []
    whole = table.like or table.at(None)
    return [level for level in whole.categories(arms.treatment.name, None).levels if level not in arms.levels]


def _learner(model: models.PropensityModel | models.OutcomeModel) -> settings.Learner:
    return _LEARNERS[model.type](**model.model_dump(exclude={"type"}))


def outcome_columns(table: StoredTable, model: models.OutcomeModel, arms: Arms) -> list[tuple[str, str]]:
    """For each arm, the column that supplies its mean and the pointer to it. Empty for a learned model."""
    if isinstance(model, models.OutcomeColumns):
        return [(model.control, "/outcome_model/control"), (model.treated, "/outcome_model/treated")]
    if isinstance(model, models.ArmColumns):
        pointer = "/outcome_model/columns"
        names = arms.for_every(model.columns, pointer, other_levels(table, arms))
        return [(name, pointer_to(pointer, level)) for name, level in zip(names, arms.levels, strict=True)]
    return []


def propensity_model(table: StoredTable, request: FitRequest, arms: Arms, seen: Observations) -> NuisanceModel:
    """The learner of the propensity, or the chances that the request gives for the rows of `seen`."""
    source = source_of(request)
    if source.is_learned:
        return _learner(request.propensity_model)
    stated = source.stated(PropensityRows(arms, other_levels(table, arms), table.complete_numbers, lambda: seen.taken))
    if stated is None:
        # Only the chance of the arm taken is known. Under these, δ = 1 leaves everyone as they were.
        stated = seen.assigned[:, 0]
    return settings.Supplied(tuple(np.broadcast_to(stated, (len(stated), len(seen)))), source.is_exact)


def load_models(
    table: StoredTable, request: FitRequest, arms: Arms, seen: Observations
) -> tuple[NuisanceModel, NuisanceModel]:
    """The models of the propensity and of the outcome. `table` is already cut down to the rows of `seen`."""
    columns = outcome_columns(table, request.outcome_model, arms)
    if columns:
        outcome: NuisanceModel = settings.Supplied(tuple(starmap(table.complete_numbers, columns)))
    else:
        outcome = _learner(request.outcome_model)
    return propensity_model(table, request, arms, seen), outcome


def study_to_predict(table: StoredTable, request: FitRequest, arms: Arms, seen: Observations) -> Study:
    """All that trained models need to predict these rows."""
    covariates = table.frame(request.covariates, request.categorical)
    propensity, outcome = load_models(table, request, arms, seen)
    return Study(covariates, seen, propensity, outcome, request.seed, corrects_bias=request.bias_correction)


def load_study(table: StoredTable, request: FitRequest, arms: Arms, seen: Observations) -> Study:
    """All that cross-fitting needs, for a study in which each row is a person."""
    study = study_to_predict(table, request, arms, seen)
    return replace(study, counted=request.frequency is not None).grouped()
