"""An evaluation's curves of the risk, in the study or in a target population."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from oddshift.estimation.columns import Floats, Ints, take
from oddshift.estimation.influence import Score
from oddshift.estimation.moments import Moments, ScoreAccumulator
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Evaluation
from oddshift.estimation.survival.curve_summary import summarise_curves
from oddshift.estimation.survival.curves import Curves, RowRisks, shared_parts
from oddshift.nuisance.survival.crossfit import FittedHazards
from oddshift.nuisance.survival.hazards import risks_of_new_rows
from oddshift.schemas.evaluations import TimeResult
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.target import TargetRows


@dataclass(frozen=True)
class SurvivalCurves:
    """Results have the times in the order in which they were `asked` for. `load_hazards` is called once, if need be."""

    inputs: Inputs
    study: Sample
    load_hazards: Callable[[], FittedHazards]
    asked: list[float]

    @cached_property
    def _hazards(self) -> FittedHazards:
        return self.load_hazards()

    @cached_property
    def _times(self) -> Floats:
        return np.unique(self.asked)

    @cached_property
    def shared(self) -> Floats:
        return shared_parts(self._hazards.follow_up, self._hazards.outcome, self._times)

    def _curves(self, shared: Floats) -> Curves:
        return Curves(self.inputs.plan.policies, shared, self.inputs.request.propensity_floor)

    def sums(self, shared: Floats) -> list[ScoreAccumulator]:
        """In a target population, they are of the correction to what the models say of it."""
        estimator: Score = self.inputs.request.estimator if self.inputs.target is None else "correction"
        return self._curves(shared).sums(
            self.study, self.inputs.frame, partial(self._hazards.risks, self._times), estimator
        )

    def _in_target(self, target: TargetRows) -> list[Moments]:
        hazards = self._hazards

        def risks_of(rows: Ints) -> RowRisks:
            return risks_of_new_rows(hazards.models, take(target.frame, rows), len(rows), hazards.outcome, self._times)

        return self._curves(self.shared).moments(target.predicted, target.policy_frame, risks_of, "outcome_regression")

    def results(self, found: Evaluation, sums: list[ScoreAccumulator] | None = None) -> list[list[TimeResult]]:
        moments = [total.finish() for total in sums or self.sums(self.shared)]
        if self.inputs.target is not None:
            moments = [
                own + correction for own, correction in zip(self._in_target(self.inputs.target), moments, strict=True)
            ]
        summaries = summarise_curves(moments, self.shared, found, self.study, self.inputs.request.level)
        places = np.searchsorted(self._times, self.asked)
        return [[TimeResult(time=self._times[at], **vars(curve[at])) for at in places] for curve in summaries]
