"""Constraints on a policy. Each is a bound on a few sums that are linear in d, or in w, for each row."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Categories, Floats, Selection
from oddshift.estimation.events import event_sample
from oddshift.estimation.inference import Estimate, gaussian_draws, mean_interval, moments_of
from oddshift.estimation.influence import Shift, share_scores, value_scores
from oddshift.estimation.quantiles import Weighting, outcome_weights
from oddshift.estimation.sample import Sample, over_repeats

# A bound of zero on a gap can only be met to within rounding.
_ZERO = 1e-9
_DENSE_CELLS = 2_000_000


@dataclass(frozen=True)
class Limit:
    """A constraint as the searches see it, on the moments m = `mix` · `loadings` · (d or w) + `offset`.

    With a `radius`, ‖m‖ ≤ radius, and `reach` is the most that each |m_j| can then be. Without, m ≤ 0.
    `unit` is the size of a violation that counts as large.
    """

    loadings: Floats | sparse.csr_array
    mix: Floats
    unit: float
    offset: float = 0.0
    on: Literal["probability", "weight"] = "probability"
    radius: float | None = None
    reach: Floats | None = None

    def excess(self, moments: Floats) -> Floats:
        """How far outside the limit the moments (..., m) are, in units; at most zero inside."""
        size = moments[..., 0] if self.radius is None else np.linalg.norm(moments, axis=-1) - self.radius
        return size / self.unit


@dataclass(frozen=True)
class Fairness:
    """Demographic parity or, `among_treated`, equal opportunity: √Σ(group's rate − overall rate)² ≤ `max`.

    `adjusted` says that the groups are covariates. Otherwise the propensity is not each group's own, and an
    incremental policy's rates have no valid interval.
    """

    groups: Categories
    max: float
    among_treated: bool = False
    adjusted: bool = True

    def __getitem__(self, rows: Selection) -> "Fairness":
        return replace(self, groups=self.groups[rows])

    @property
    def bound(self) -> float:
        return max(self.max, _ZERO)

    def _rate_loadings(self, sample: Sample) -> tuple[sparse.csr_array, Floats]:
        """Rows that average within each group that occurs, and each group's share."""
        mass = sample.observations.shares * (sample.observations.treated if self.among_treated else 1)
        totals = np.bincount(self.groups.codes, mass)
        rows = np.flatnonzero(mass > 0)
        codes = self.groups.codes[rows]
        position = np.cumsum(totals > 0) - 1
        shape = (int(position[-1]) + 1, len(mass))
        loadings = sparse.csr_array((mass[rows] / totals[codes], (position[codes], rows)), shape=shape)
        return loadings, totals[totals > 0] / totals.sum()

    def limit(self, sample: Sample) -> Limit:
        loadings, shares = self._rate_loadings(sample)
        return Limit(
            loadings.toarray() if len(shares) * len(sample) <= _DENSE_CELLS else loadings,
            np.eye(len(shares)) - shares,
            unit=0.1,
            radius=self.bound,
            reach=self.bound * np.sqrt(np.maximum(1 - shares**2 / (shares @ shares), 1e-12)),
        )

    def rates(self, probability: Floats, sample: Sample) -> Floats:
        return self._rate_loadings(sample)[0] @ probability

    def measure(self, shift: Shift, sample: Sample) -> float:
        loadings, shares = self._rate_loadings(sample)
        rates = loadings @ over_repeats(shift.probability)
        return float(np.linalg.norm(rates - shares @ rates))

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        """The interval is the gap ± the radius that holds the error of the groups' rates, valid even at a gap of 0."""
        observations = sample.observations
        counted = observations.treated if self.among_treated else np.ones(len(sample))
        correction = shift.share - shift.probability
        if not self.adjusted and correction.any():
            return Estimate(self.measure(shift, sample))
        scores = over_repeats(
            counted * shift.probability + correction * (sample.nuisances.propensity if self.among_treated else 1)
        )

        def rate_scores(member: np.ndarray) -> Floats:
            size = observations.mean(member * counted)
            rate = observations.mean(member * scores) / size
            return rate + member * (scores - rate * counted) / size

        overall = rate_scores(np.ones(len(sample)))
        present = np.unique(self.groups.codes[counted > 0])
        gaps = moments_of(np.array([rate_scores(self.groups.codes == g) - overall for g in present]), observations)
        gap = float(np.linalg.norm(gaps.mean))
        radius = float(np.quantile(np.linalg.norm(gaussian_draws(gaps.covariance, gaps.df), axis=1), level))
        return Estimate(gap, float(np.sqrt(max(np.trace(gaps.covariance), 0))), max(gap - radius, 0.0), gap + radius)


@dataclass(frozen=True)
class Budget:
    """The mean of d × cost is at most `max`."""

    max: float
    cost: Floats | None = None

    def __getitem__(self, rows: Selection) -> "Budget":
        return self if self.cost is None else replace(self, cost=self.cost[rows])

    @property
    def bound(self) -> float:
        return self.max

    def _costs(self, probability: Floats) -> Floats:
        return probability if self.cost is None else probability * self.cost

    def limit(self, sample: Sample) -> Limit:
        loadings = self._costs(sample.observations.shares)
        return Limit(loadings[None, :], np.ones((1, 1)), float(np.abs(loadings).sum()) / 10 or 1.0, -self.max)

    def measure(self, shift: Shift, sample: Sample) -> float:
        return sample.observations.mean(self._costs(over_repeats(shift.probability)))

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        spent = mean_interval(self._costs(over_repeats(share_scores(shift, "one_step"))), sample.observations, level)
        return spent.within(0.0, 1.0 if self.cost is None else np.inf)


@dataclass(frozen=True)
class TailRisk:
    """At most `level` of the population does worse than `threshold`."""

    level: float
    threshold: float
    higher_is_better: bool = True
    weighting: Weighting = "propensity"

    def __getitem__(self, rows: Selection) -> "TailRisk":
        return self

    @property
    def bound(self) -> float:
        return self.level

    def _worse(self, sample: Sample) -> np.ndarray:
        outcome = sample.observations.outcome
        return outcome < self.threshold if self.higher_is_better else outcome > self.threshold

    def limit(self, sample: Sample) -> Limit:
        # Σ c·worse / Σ c ≤ level is Σ c·(worse − level) ≤ 0. Weights reach the searches with `presence` in them.
        loadings = sample.observations.shares * (self._worse(sample) - self.level)
        if self.weighting == "propensity":
            return Limit(loadings[None, :], np.ones((1, 1)), 0.1, on="weight")
        loadings = loadings * over_repeats(sample.presence)
        treated = sample.observations.treated
        return Limit((loadings * (2 * treated - 1))[None, :], np.ones((1, 1)), 0.1, float(loadings @ (1 - treated)))

    def measure(self, shift: Shift, sample: Sample) -> float:
        weights = outcome_weights(shift, sample, self.weighting)
        # Where no row followed the policy, nothing shows that it is safe.
        return float(weights @ self._worse(sample) / weights.sum()) if weights.any() else 1.0

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        worse = event_sample(sample, self._worse(sample), self.threshold)
        scores = over_repeats(value_scores(shift, worse, "one_step"))
        return mean_interval(scores, sample.observations, level).within(0.0, 1.0)


Constraint = Fairness | Budget | TailRisk


def with_bound(constraint: Constraint, value: float) -> Constraint:
    """The constraint at one point of a sweep."""
    if isinstance(constraint, TailRisk):
        return replace(constraint, threshold=value)
    return replace(constraint, max=value)
