"""The propensities of new rows, from whatever model the fit has."""

from collections.abc import Sequence

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Frame
from oddshift.notices import listed
from oddshift.nuisance.crossfit import FoldModel, mean_propensity
from oddshift.nuisance.sharp_rules import as_decided
from oddshift.schemas import models
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.models import chance_of_treatment, logged_chances, other_levels, stated_propensities
from oddshift.services.fits.opened import OpenFit
from oddshift.services.scores.new_rows import NewRows


def propensity_columns(opened: OpenFit) -> list[str]:
    """Those that new rows must have."""
    match model := opened.fit.propensity_model:
        case models.PropensityColumn():
            return [model.column]
        case models.ArmColumns():
            return [name for level, name in model.columns.items() if opened.arms.find(level) is not None]
    return opened.fit.covariates if isinstance(model, models.LearnedModel) else []


def new_propensities(
    opened: OpenFit, study: StoredTable, fold_models: Sequence[FoldModel], rows: NewRows, frame: Frame
) -> Floats | None:
    """Of shape (arms beyond the reference, rows). A log gives them only for two arms and logged rows."""
    model, arms = opened.fit.propensity_model, opened.arms

    def read(name: str, _pointer: str) -> Floats:
        if np.isnan(values := rows.numbers(name)).any():
            raise InvalidInputError("missing_values", f"The propensity '{name}' is missing in some rows.")
        return values

    def supplied() -> Floats | None:
        if not isinstance(model, models.LoggedPropensity):
            return stated_propensities(model, arms, other_levels(study, arms), read)
        if len(arms) > 2 or not {model.column, opened.fit.treatment} <= rows.names:
            return None
        if ((taken := rows.categories(opened.fit.treatment, arms.levels, ()).recode(arms.levels)) < 0).any():
            raise InvalidInputError(
                "unknown_arm", f"'{opened.fit.treatment}' must be {listed(arms.levels)} in every row."
            )
        return chance_of_treatment(logged_chances(model, read), taken)[None]

    if isinstance(model, models.LearnedModel):
        return as_decided(np.atleast_2d(mean_propensity(fold_models, frame, rows.count)), opened.decided_arms)
    try:
        found = supplied()
    except InvalidInputError as error:
        raise InvalidInputError(error.code, error.detail, rows.pointer) from None
    return None if found is None else np.broadcast_to(found, (len(found), rows.count))
