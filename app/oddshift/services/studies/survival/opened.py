"""A finished fit of time to an event. Its outcome is Y*, so it is an ordinary fit that also has curves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.survival.follow_up import FollowUp
from oddshift.nuisance.survival.crossfit import FittedHazards
from oddshift.schemas.survival import Survival
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.values import Values
from oddshift.services.shared.progress import Progress
from oddshift.services.studies.one_time.kind import OneTimeFit
from oddshift.services.studies.survival.curves import SurvivalCurves
from oddshift.services.studies.survival.select import timed_outcome
from oddshift.services.support import Need
from oddshift.storage.fit_files import FittedRows


@dataclass(frozen=True)
class SurvivalFit(OneTimeFit):
    asked: Survival

    meets = frozenset({Need.ONE_TIME, Need.FOLLOW_UP})

    @cached_property
    def fitted(self) -> FittedRows:
        fitted = super().fitted
        seen = replace(fitted.sample.observations, is_risk=self.asked.measure == "risk")
        return replace(fitted, sample=replace(fitted.sample, observations=seen))

    @cached_property
    def _stored_follow_up(self) -> tuple[FollowUp, Floats]:
        return self.files.load_follow_up()

    @cached_property
    def _recorded(self) -> Observations:
        outcome = timed_outcome(self.asked).as_recorded(self._stored_follow_up[0])
        return replace(self.fitted.sample.observations, outcome=outcome)

    def observations_of(self, people: Ints) -> Observations:
        """With their outcomes as recorded, in which the events can be counted."""
        return self._recorded[people]

    def download_columns(self) -> dict[str, np.ndarray]:
        return {"transformed_outcome": self.fitted.sample.observations.outcome, "uncensored": self._stored_follow_up[1]}

    def _hazards(self) -> FittedHazards:
        return FittedHazards(
            models=[self.files.load_hazards(part) for part in self.parts],
            folds=self.fitted.folds,
            covariates=self.table.frame(self.fit.covariates, self.fit.categorical),
            taken=self.fitted.sample.observations.taken,
            follow_up=self._stored_follow_up[0].up_to(self.asked.horizon),
            outcome=timed_outcome(self.asked),
        )

    def values(self, inputs: Inputs, progress: Progress) -> Values:
        values, times = super().values(inputs, progress), inputs.request.times
        if times is None:
            assert self.result.diagnostics.survival is not None
            times = [each.time for each in self.result.diagnostics.survival.times]
        if not times:
            return values
        # Curves are of the risk itself, whatever cost the request charges.
        weights = values.samples[0].observations.weights
        seen = replace(self.fitted.sample.observations, weights=weights)
        study = replace(values.samples[0], observations=seen, nuisances=self.fitted.sample.nuisances)
        return replace(values, curves=SurvivalCurves(inputs, study, self._hazards, times))
