"""Y* for two groups that were formed at random, with no covariates: each group's own life table is its model."""

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.survival.follow_up import FollowUp, TimedOutcome
from oddshift.nuisance.settings import Auto, Supplied
from oddshift.nuisance.study import Study
from oddshift.nuisance.survival.crossfit import SurvivalStudy


def by_life_tables(follow_up: FollowUp, group: Bools, outcome: TimedOutcome) -> Floats:
    """`follow_up` is cut at the horizon. Each group's mean is then its Kaplan–Meier or Aalen–Johansen estimate."""
    seen = Observations(group * 1.0, outcome.as_recorded(follow_up))
    study = Study({}, seen, Supplied((np.full(len(seen), 0.5),)), Auto(), weighs_missing=False)
    transformed = SurvivalStudy(study, follow_up, outcome).fit_without(np.zeros(len(seen), dtype=int), 0, 0).transformed
    return np.where(follow_up.is_known, transformed[0], np.nan)
