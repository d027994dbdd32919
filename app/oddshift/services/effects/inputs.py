"""What an `effects` request names, read from its fit."""

import numpy as np

from oddshift.effects.scores import Contrast
from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Categories, Floats
from oddshift.schemas.effects import EffectsRequest
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.support import Option


def contrast_of(opened: OpenFit, request: EffectsRequest) -> Contrast:
    """For a request whose defaults have been filled in."""
    assert request.arm is not None
    assert request.weighting is not None
    return Contrast(opened.arms.number(request.arm, "/arm"), request.weighting)


def lacks_overlap(opened: OpenFit, contrast: Contrast) -> Bools | None:
    """For each row, whether its like almost never had the arm or the reference. A log of several arms cannot say."""
    if not opened.capabilities.allows(Option.OTHER_WEIGHTINGS):
        return None
    return np.asarray(opened.fitted.sample.lacks_overlap()[[0, contrast.arm]].any(axis=0))


def read_rankings(opened: OpenFit, names: list[str]) -> dict[str, Floats]:
    """Each column of `rank_by`, with NaN for a blank."""
    refuse_results_as_inputs(opened, names, "/rank_by", "before treatment")
    rankings = {}
    for index, name in enumerate(names):
        opened.table.describe(name, f"/rank_by/{index}")
        column = opened.table.frame([name])[name]
        if isinstance(column, Categories):
            detail = f"Column '{name}' must hold numbers, so that people can be put in order, but it is a category."
            raise InvalidInputError("not_numeric", detail, f"/rank_by/{index}")
        rankings[name] = column
    return rankings
