"""An evaluation's curves of the risk, in the study or in a target population."""

from functools import partial

import numpy as np

from oddshift.estimation.columns import Floats, Ints, take
from oddshift.estimation.moments import Moments
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.survival.curve_summary import summarise_curves
from oddshift.estimation.survival.curves import Curves, RowRisks, shared_parts
from oddshift.nuisance.survival.crossfit import FittedHazards
from oddshift.nuisance.survival.hazards import risks_of_new_rows
from oddshift.schemas.evaluations import TimeResult
from oddshift.services.evaluations.inputs import Inputs


def _moments(inputs: Inputs, study: Sample, hazards: FittedHazards, curves: Curves, times: Floats) -> list[Moments]:
    in_study = partial(curves.moments, study, inputs.frame, partial(hazards.risks, times))
    if (target := inputs.target) is None:
        return in_study(inputs.request.estimator)

    def of_target(rows: Ints) -> RowRisks:
        return risks_of_new_rows(hazards.models, take(target.frame, rows), len(rows), hazards.outcome, times)

    modelled = curves.moments(target.predicted, target.policy_frame, of_target, "outcome_regression")
    return [own + correction for own, correction in zip(modelled, in_study("correction"), strict=True)]


def risk_curves(
    inputs: Inputs, study: Sample, hazards: FittedHazards, asked: list[float], found: Evaluation
) -> list[list[TimeResult]]:
    """The baseline's comes first. Each has the times in the order in which they were `asked` for."""
    request = inputs.request
    times, places = np.unique(asked, return_inverse=True)
    shared = shared_parts(hazards.follow_up, hazards.outcome, times)
    curves = Curves(inputs.plan.policies, shared, request.propensity_floor)
    summaries = summarise_curves(_moments(inputs, study, hazards, curves, times), shared, found, study, request.level)
    return [[TimeResult(time=times[place], **vars(curve[place])) for place in places] for curve in summaries]
