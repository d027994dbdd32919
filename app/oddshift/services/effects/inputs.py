"""What an `effects` request names, read from its fit."""

from oddshift.effects.scores import Contrast
from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Floats
from oddshift.schemas.effects import EffectsRequest
from oddshift.services.fits.adjustment import refuse_results_as_inputs
from oddshift.services.fits.opened import OpenFit


def contrast_of(opened: OpenFit, request: EffectsRequest) -> Contrast:
    """For a request whose defaults have been filled in."""
    assert request.arm is not None
    assert request.weighting is not None
    return Contrast(opened.arms.number(request.arm, "/arm"), request.weighting)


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
