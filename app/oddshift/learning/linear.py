"""The search over δ(x) = exp(linear), from several starts."""

from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.moments import moments_of
from oddshift.estimation.policies import MAX_DELTA, IncrementalLinear, IncrementalPolicy, of_arms
from oddshift.learning.features import FeatureScaling, benefit_direction, extremes
from oddshift.learning.problem import Problem
from oddshift.learning.solver import Solution, assess, climb
from oddshift.learning.surface import Surface

# No standardised coefficient goes past this: steeper policies only chase single rows.
_STEEPEST = 40.0
# With no more coefficients than this there is little to overfit, and the highest optimum is taken as it is.
_FEW_COEFFICIENTS = 3


def _clearly_better(surface: Surface, rival: Solution, anchor: Solution) -> bool:
    """The one-step objective is rough, and its highest peak is often noise, so a rival must win by a margin."""
    if rival.merit.violation or anchor.merit.violation:
        return rival.merit < anchor.merit
    observations = surface.problem.sample.observations
    gains = (surface.rewards(rival.beta) - surface.rewards(anchor.beta)) / observations.shares
    moments = moments_of(gains[None, :], observations)
    margin = np.clip(len(anchor.beta) - _FEW_COEFFICIENTS, 0, 2)
    return bool(moments.mean[0] > margin * np.sqrt(max(moments.covariance[0, 0], 0)))


def _best_climb(surface: Surface, scout: Surface, random: np.random.Generator) -> Floats:
    """Starts are tried on `scout`, which may hold fewer rows; the finalists are finished and judged on `surface`."""
    arms, features = scout.problem.treated_arms, scout.design.shape[1]
    size, reach = arms * features, min(scout.bound, 5)
    guided = reach * benefit_direction(scout.problem, scout.design)
    scattered = random.standard_normal((12 if size <= _FEW_COEFFICIENTS else 1, size)) * reach / np.sqrt(features)
    best = min(
        (climb(scout, start, _STEEPEST) for start in (np.zeros(size), guided, *scattered)), key=lambda s: s.merit
    )
    if scout is not surface:
        best = climb(surface, best.beta, _STEEPEST)
    # Current practice, and the class's extremes, where the gradient vanishes, are tried outright.
    corners = (
        assess(surface, np.outer(intercepts, np.eye(features)[0]).ravel())
        for intercepts in (np.zeros(arms), *surface.bound * extremes(arms))
    )
    best = min(*corners, best, key=lambda solution: solution.merit)
    if surface.problem.estimator != "one_step":
        return best.beta
    smooth = Surface(replace(scout.problem, estimator="outcome_regression"), scout.design, scout.bound)
    anchor = climb(surface, climb(smooth, guided, _STEEPEST).beta, _STEEPEST)
    return best.beta if _clearly_better(surface, best, anchor) else anchor.beta


@dataclass(frozen=True)
class LinearClass:
    max_odds_ratio: float | None = 100.0

    def search(self, problem: Problem, random: np.random.Generator) -> IncrementalPolicy:
        bound = float(np.log(self.max_odds_ratio or MAX_DELTA))
        scaling = FeatureScaling(problem.features)
        surface = scout = Surface(problem, scaling.design(problem.features, len(problem)), bound)
        if (part := problem.scouting(random)) is not problem:
            scout = Surface(part, scaling.design(part.features, len(part)), bound)
        by_arm = _best_climb(surface, scout, random).reshape(problem.treated_arms, -1)
        return of_arms([IncrementalLinear(*scaling.in_data_units(beta), self.max_odds_ratio) for beta in by_arm])
