"""Values in another population, of which only the covariates are known.

With r the density ratio of the target to the study, a value is the target's mean of m = Σ dₐμₐ, plus the study's mean
of ξ − m under weights r. The two samples are independent, so their variances add.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.assignment import assignment_of
from oddshift.estimation.columns import Floats, Frame, Ints
from oddshift.estimation.evaluation import doubt_of_correction
from oddshift.estimation.policies import Policy
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.estimation.summary import Evaluation, Support, estimates_from, summarise
from oddshift.estimation.thin_overlap import has_thin_overlap
from oddshift.estimation.totals import RowScores, total_scores


def unobserved(
    nuisances: Nuisances, study: Sample, weights: Floats | None = None, counts: Floats | None = None
) -> Sample:
    """Rows with predictions alone. Their treatment stands at the reference, and is never read."""
    rows, seen = nuisances.mu0.shape[1], study.observations
    nothing = Observations(np.zeros(rows), np.full(rows, np.nan), weights, counts=counts, arm_names=seen.arm_names)
    return Sample(nothing, nuisances, seen.arm_shares)


def reweighted(study: Sample, ratios: Floats) -> Sample:
    seen = study.observations
    weights = ratios if seen.weights is None else ratios * seen.weights
    return replace(study, observations=replace(seen, weights=weights), whole_shares=seen.arm_shares)


@dataclass(frozen=True)
class Transported:
    """`study` is `reweighted`, and `target` is `unobserved`. Rows are numbered through one and then the other."""

    study: Sample
    study_frame: Frame
    target: Sample
    target_frame: Frame
    policies: Sequence[Policy]
    level: float = 0.95
    floor: float = 0.01

    def evaluate(self, rows: Ints | None = None, simultaneous: bool = True) -> Evaluation:
        """The baseline comes first among `policies`."""
        size = len(self.study)
        own, others = (None, None) if rows is None else (rows[rows < size], rows[rows >= size] - size)
        modelled = total_scores(self.target, self.target_frame, self.policies, "outcome_regression", self.floor, others)
        corrected = total_scores(self.study, self.study_frame, self.policies, "correction", self.floor, own)

        changes = modelled.changes.finish() + corrected.changes.finish()
        found = estimates_from(changes, modelled.arm_shares.finish() + corrected.arm_shares.finish())
        found = replace(found, covariance=found.covariance + doubt_of_correction(found.arm_shares, self.study, own))
        if has_thin_overlap(self.study, own):
            found = replace(found, df=0)
        outcomes = self.study.observations.outcome_tally
        unsupported = assignment_of(self.target.observations).unsupported_shares(modelled.weights)
        support = Support(corrected.weights.effective_sizes, unsupported, outcomes)
        return summarise(found, support, outcomes.is_share, self.level, simultaneous)

    def of_outcome(self, study: Sample, target: Sample) -> "Transported":
        """For another outcome of the same rows. `study` is not yet reweighted."""
        seen = replace(study.observations, weights=self.study.observations.weights)
        return replace(
            self, study=replace(study, observations=seen, whole_shares=self.study.whole_shares), target=target
        )

    def row_scores(self) -> list[RowScores]:
        return [
            RowScores(self.study, self.study_frame, self.policies[0], "correction", self.floor),
            RowScores(self.target, self.target_frame, self.policies[0], "outcome_regression", self.floor),
        ]
