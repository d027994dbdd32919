"""Submitting `effects` jobs."""

from oddshift.effects.scores import effect_scores
from oddshift.errors import InvalidInputError
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.notices import listed, quoted
from oddshift.nuisance.folds import units_for_folds
from oddshift.schemas.effects import Effects, EffectsRequest
from oddshift.services.effects.inputs import contrast_of, read_rankings
from oddshift.services.fits.adjustment import refuse_results_as_inputs, weighting_for
from oddshift.services.fits.opened import OpenFit
from oddshift.services.optimizations.nesting import MIN_NESTED_FOLDS
from oddshift.services.shared import jobs
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import EFFECTS
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option

# In the units of `least_evidence`. In an even trial it is twenty people in each arm.
_LEAST_EVIDENCE = 10


def _arm(opened: OpenFit, request: EffectsRequest) -> str:
    reference, *others = opened.arms.levels
    if request.arm is None and len(others) > 1:
        detail = f"Name the arm to set against {quoted(reference)}. The fit has {listed(others)}."
        raise InvalidInputError("arm_required", detail, "/arm")
    number = 1 if request.arm is None else opened.arms.number(request.arm, "/arm")
    if number == 0:
        detail = f"{quoted(reference)} is the reference, against which effects are measured. Name {listed(others)}."
        raise InvalidInputError("arm_required", detail, "/arm")
    return opened.arms.levels[number]


def _modifiers(opened: OpenFit, request: EffectsRequest) -> list[str]:
    names = list(dict.fromkeys(opened.fit.covariates if request.modifiers is None else request.modifiers))
    if not names:
        detail = "Name the columns that the effect may vary with, as modifiers. They must be known before treatment."
        raise InvalidInputError("no_modifiers", detail, "/modifiers")
    for index, name in enumerate(names):
        opened.table.describe(name, f"/modifiers/{index}")
    refuse_results_as_inputs(opened, names, "/modifiers", "before treatment")
    opened.table.check_magnitudes([name for name in names if name not in opened.fit.covariates])
    return names


def _check_size(opened: OpenFit, request: EffectsRequest) -> None:
    sample = opened.fitted.sample
    if units_for_folds(opened.as_dealt) < MIN_NESTED_FOLDS:
        detail = f"Predicting effects out of fold needs {MIN_NESTED_FOLDS} rows, or clusters, in each arm."
        raise InvalidInputError("too_few_rows", detail, "/fit_id")
    scores = effect_scores(sample, contrast_of(opened, request))
    if has_thin_overlap(sample) or scores.least_evidence() < _LEAST_EVIDENCE:
        raise InvalidInputError(
            "too_little_overlap",
            f"Too few people could have had either {quoted(request.arm)} or {quoted(opened.arms.levels[0])} to show "
            "how the effect varies. It takes the equal of an even trial with 20 people in each arm, at the very least.",
            "/fit_id",
        )


def submit_effects(context: Context, request: EffectsRequest, idempotency_key: str | None) -> Effects:
    """Checks the request against its fit, fills in its modifiers, arm and weighting, and queues it."""

    def check() -> tuple[EffectsRequest, int]:
        opened = open_fit(context, request.fit_id, "/fit_id").sampled
        opened.capabilities.require(Option.EFFECTS, "/fit_id")
        filled = {"arm": _arm(opened, request), "modifiers": _modifiers(opened, request)}
        filled |= {
            "weighting": weighting_for(opened, request.weighting),
            "rank_by": list(dict.fromkeys(request.rank_by)),
        }
        complete = request.model_copy(update=filled)
        read_rankings(opened, request.rank_by)
        _check_size(opened, complete)
        return complete, 0

    return jobs.submit(context, EFFECTS, idempotency_key, request, check)
