"""A bound on how far a policy may move an outcome from its value under the baseline."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Selection
from oddshift.estimation.inference import Estimate, mean_interval
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.sample import Sample
from oddshift.learning.baseline import Baseline
from oddshift.learning.limits import Limit

# In units. The baseline itself meets a bound of zero, but only to within rounding.
_ROUNDING = 1e-8


def usual_effect(sample: Sample) -> float:
    """About how far a good policy could move this outcome."""
    return float(np.abs(sample.effect).mean() + 0.1 * np.abs(sample.residual).mean()) or 1.0


def with_propensity_of(sample: Sample, outcome: Sample) -> Sample:
    """Another outcome of the same rows, under the propensity of `sample`, which may have fewer repeats."""
    own = outcome.nuisances.at(slice(sample.repeats), slice(None))
    return replace(outcome, nuisances=replace(own, propensity=sample.nuisances.propensity))


def scores_from_mu0(shift: Shift, outcome: Sample) -> Floats:
    """Measured so, a large mean outcome costs no precision."""
    return over_repeats(value_scores(shift, outcome, "one_step") - outcome.nuisances.mu0)


@dataclass(frozen=True)
class Guardrail:
    """`sign` times the difference in `outcome` is at most `max`, so a sign of −1 sets a least difference.

    Every figure here has that sign, so that higher is always nearer to breaking the bound.
    """

    outcome: Sample
    max: float
    unit: float
    sign: Literal[1, -1] = 1
    baseline: Baseline = field(default_factory=Baseline)
    confidence: float | None = None

    @classmethod
    def of(
        cls, outcome: Sample, difference: float, at_least: bool, baseline: Baseline, confidence: float | None = None
    ) -> "Guardrail":
        sign: Literal[1, -1] = -1 if at_least else 1
        return cls(outcome, sign * difference, usual_effect(outcome) / 10, sign, baseline, confidence)

    def __getitem__(self, rows: Selection) -> "Guardrail":
        return replace(self, outcome=self.outcome[rows], baseline=self.baseline[rows])

    @property
    def bound(self) -> float:
        return self.max + _ROUNDING * self.unit

    def scores(self, shift: Shift, sample: Sample) -> Floats:
        outcome = with_propensity_of(sample, self.outcome)
        return self.sign * (scores_from_mu0(shift, outcome) - scores_from_mu0(self.baseline.shift(sample), outcome))

    def limits(self, sample: Sample) -> list[Limit]:
        outcome, loadings = with_propensity_of(sample, self.outcome), self.sign * sample.observations.shares
        offset = -float(loadings @ scores_from_mu0(self.baseline.shift(sample), outcome)) - self.bound
        return [Limit(loadings[None, :], np.ones((1, 1)), self.unit, offset, outcome=outcome)]

    def measure(self, shift: Shift, sample: Sample) -> float:
        return sample.observations.mean(self.scores(shift, sample))

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        return mean_interval(self.scores(shift, sample), sample.observations, level)
