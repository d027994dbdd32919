"""Constraints on a policy. Each is a bound on a few sums that are linear in d, w or ξ for each row."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from oddshift.estimation.axes import over_arms, over_repeats, separate_arms
from oddshift.estimation.columns import Categories, Floats, Selection
from oddshift.estimation.inference import Estimate, gaussian_draws, mean_interval
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.moments import Moments, moments_of
from oddshift.estimation.quantiles import Weighting, outcome_weights
from oddshift.estimation.sample import Observations, Sample
from oddshift.estimation.thresholds import event_sample
from oddshift.learning.guardrail import Guardrail
from oddshift.learning.limits import Limit

# A bound of zero on a gap can only be met to within rounding.
_ZERO = 1e-9
_LEAST_LEVEL = 1e-9
_DENSE_CELLS = 2_000_000

GapMeasure = Literal["root_sum_of_squares", "largest_gap"]


def each_rate(by_arm: Floats) -> Floats:
    """Of any treatment, whose gaps are the reference's, and of each arm where there are several."""
    rates = over_repeats(by_arm)
    return np.vstack([rates.sum(axis=0), rates[separate_arms(len(rates))]])


@dataclass(frozen=True)
class Fairness:
    """Demographic parity or, `among_treated`, equal opportunity: the groups' rates are within `max`.

    By `gap_measure`, that bounds √Σ(group's rate − overall rate)², or the highest rate minus the lowest.
    With more than two arms, it holds for the rate of each.
    `adjusted` says that the groups are covariates. Otherwise the propensity is not each group's own, and an
    incremental policy's rates have no valid interval.
    """

    groups: Categories
    max: float
    among_treated: bool = False
    adjusted: bool = True
    confidence: float | None = None
    gap_measure: GapMeasure = "root_sum_of_squares"

    def __getitem__(self, rows: Selection) -> "Fairness":
        return replace(self, groups=self.groups[rows])

    @property
    def bound(self) -> float:
        return max(self.max, _ZERO)

    def size(self, gaps: Floats) -> Floats:
        """The measure, from each group's rate minus the overall rate along the last axis."""
        return np.ptp(gaps, axis=-1) if self.gap_measure == "largest_gap" else np.linalg.norm(gaps, axis=-1)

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

    def limits(self, sample: Sample) -> list[Limit]:
        loadings, shares = self._rate_loadings(sample)
        is_small = len(shares) * len(sample) <= _DENSE_CELLS
        of_treatment = Limit(loadings.toarray() if is_small else loadings, np.eye(len(shares)) - shares, unit=0.1)
        if self.gap_measure == "largest_gap":
            of_treatment = replace(of_treatment, span=self.bound, reach=self.bound * (1 - shares))
        else:
            reach = self.bound * np.sqrt(np.maximum(1 - shares**2 / (shares @ shares), 1e-12))
            of_treatment = replace(of_treatment, radius=self.bound, reach=reach)
        treated_arms = sample.observations.arms - 1
        alone = np.eye(treated_arms)[separate_arms(treated_arms), :, None, None]
        return [of_treatment, *(replace(of_treatment, by_arm=factors, arm=arm) for arm, factors in enumerate(alone))]

    def rates(self, probability: Floats, sample: Sample) -> Floats:
        return self._rate_loadings(sample)[0] @ probability

    def measure(self, shift: Shift, sample: Sample) -> float:
        loadings, shares = self._rate_loadings(sample)
        rates = loadings @ each_rate(shift.probabilities).T
        return float(self.size((rates - shares @ rates).T).max())

    def counted(self, sample: Sample) -> Floats:
        """1 for each row that a rate is taken over."""
        return sample.observations.treated if self.among_treated else np.ones(len(sample))

    def rate_scores(self, shift: Shift, sample: Sample) -> Floats:
        """For each rate, the scores whose sum in a group, over that of `counted`, is the group's rate."""
        correction = (shift.shares - shift.probabilities) * self.adjusted
        likely = over_arms(sample.nuisances.propensities) if self.among_treated else 1
        return each_rate(self.counted(sample) * shift.probabilities + correction * likely)

    def _gaps(self, scores: Floats, counted: Floats, observations: Observations) -> Moments:
        def of_members(member: np.ndarray) -> Floats:
            size = observations.mean(member * counted)
            rate = observations.mean(member * scores) / size
            return rate + member * (scores - rate * counted) / size

        overall = of_members(np.ones(len(scores)))
        present = np.unique(self.groups.codes[counted > 0])
        return moments_of(np.array([of_members(self.groups.codes == g) - overall for g in present]), observations)

    def _gap(self, gaps: Moments, level: float) -> Estimate:
        gap = float(self.size(gaps.mean))
        radius = float(np.quantile(self.size(gaussian_draws(gaps.covariance, gaps.df)), level))
        variance = np.trace(gaps.covariance)
        if self.gap_measure == "largest_gap":
            each = np.eye(len(gaps.mean))
            ends = each[gaps.mean.argmax()] - each[gaps.mean.argmin()]
            variance = ends @ gaps.covariance @ ends
        return Estimate(gap, float(np.sqrt(max(variance, 0))), max(gap - radius, 0.0), gap + radius)

    def widest_gap(self, by_rate: list[Moments], level: float) -> Estimate:
        """The interval is the gap ± the radius that holds the error of the groups' rates, valid even at a gap of 0."""
        gaps = [self._gap(each, 1 - (1 - level) / len(by_rate)) for each in by_rate]
        widest = max(gaps, key=lambda gap: gap.estimate)
        return replace(widest, lower=max(gap.lower or 0 for gap in gaps), upper=max(gap.upper or 0 for gap in gaps))

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        if not self.adjusted and (shift.shares != shift.probabilities).any():
            return Estimate(self.measure(shift, sample))
        counted = self.counted(sample)
        by_rate = [self._gaps(scores, counted, sample.observations) for scores in self.rate_scores(shift, sample)]
        return self.widest_gap(by_rate, level)


@dataclass(frozen=True)
class Budget:
    """The mean of d × cost is at most `max`. `cost` has the shape (rows,) for any treatment, or (every arm, rows)."""

    max: float
    cost: Floats | None = None
    confidence: float | None = None

    def __getitem__(self, rows: Selection) -> "Budget":
        return self if self.cost is None else replace(self, cost=self.cost[..., rows])

    @property
    def bound(self) -> float:
        return self.max

    @property
    def most(self) -> float:
        """That any policy could spend."""
        return 1.0 if self.cost is None else np.inf

    def _base_and_extra(self) -> tuple[Floats, Floats]:
        """What the reference costs, and what each other arm adds."""
        cost = np.ones(1) if self.cost is None else self.cost
        return (np.zeros(1), cost[None, None, :]) if cost.ndim == 1 else (cost[0], (cost[1:] - cost[0])[:, None, :])

    def spent(self, chances: Floats) -> Floats:
        base, extra = self._base_and_extra()
        return base + over_repeats(over_arms(chances * extra))

    def limits(self, sample: Sample) -> list[Limit]:
        (base, extra), shares = self._base_and_extra(), sample.observations.shares
        unit = float((shares * np.abs(extra).mean(axis=(0, 1))).sum()) / 10 or 1.0
        return [Limit(shares[None, :], np.ones((1, 1)), unit, float((shares * base).sum()) - self.max, by_arm=extra)]

    def measure(self, shift: Shift, sample: Sample) -> float:
        return sample.observations.mean(self.spent(shift.probabilities))

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        spent = mean_interval(self.spent(shift.shares), sample.observations, level)
        return spent.within(0.0, self.most)


@dataclass(frozen=True)
class TailRisk:
    """At most `level` of the population does worse than `threshold`."""

    level: float
    threshold: float
    higher_is_better: bool = True
    weighting: Weighting = "propensity"
    confidence: float | None = None

    def __getitem__(self, rows: Selection) -> "TailRisk":
        return self

    @property
    def bound(self) -> float:
        return self.level

    def worse(self, sample: Sample) -> np.ndarray:
        outcome = sample.observations.outcome
        return outcome < self.threshold if self.higher_is_better else outcome > self.threshold

    def limits(self, sample: Sample) -> list[Limit]:
        # Σ c·worse / Σ c ≤ level is Σ c·(worse − level) ≤ 0. Weights reach the searches with `presence` in them.
        seen = sample.observations
        loadings = seen.shares * (self.worse(sample) - self.level)
        if self.weighting == "propensity":
            return [Limit(loadings[None, :], np.ones((1, 1)), 0.1, on="weight")]
        loadings, untreated = loadings * over_repeats(sample.presence), 1 - seen.treated
        return [
            Limit(
                loadings[None, :], np.ones((1, 1)), 0.1, float(loadings @ untreated), by_arm=seen.assigned - untreated
            )
        ]

    def measure(self, shift: Shift, sample: Sample) -> float:
        weights = outcome_weights(shift, sample, self.weighting)
        # Where no row followed the policy, nothing shows that it is safe.
        return float(weights @ self.worse(sample) / weights.sum()) if weights.any() else 1.0

    def estimate(self, shift: Shift, sample: Sample, level: float) -> Estimate:
        worse = event_sample(sample, self.worse(sample), self.threshold)
        scores = over_repeats(value_scores(shift, worse, "one_step"))
        return mean_interval(scores, sample.observations, level).within(0.0, 1.0)


Constraint = Fairness | Budget | TailRisk | Guardrail


def as_asked(constraint: Constraint, figure: float) -> float:
    """One of its figures, with the sign that its request gave it."""
    return constraint.sign * figure + 0.0 if isinstance(constraint, Guardrail) else figure


def asked_bound(constraint: Constraint) -> float:
    """Without any allowance for rounding."""
    return constraint.level if isinstance(constraint, TailRisk) else as_asked(constraint, constraint.max)


def with_bound(constraint: Constraint, value: float) -> Constraint:
    """The constraint at one point of a sweep."""
    if isinstance(constraint, TailRisk):
        return replace(constraint, threshold=value)
    return replace(constraint, max=as_asked(constraint, value))


def is_stricter(one: Constraint, other: Constraint) -> bool:
    """Of two points of a sweep."""
    if isinstance(one, TailRisk) and isinstance(other, TailRisk):
        return one.threshold > other.threshold if one.higher_is_better else one.threshold < other.threshold
    return one.bound < other.bound


def lowered(constraint: Constraint, bound: float) -> Constraint:
    """The constraint with a lower `bound`, or with the lowest that it can have."""
    if isinstance(constraint, TailRisk):
        return replace(constraint, level=max(bound, _LEAST_LEVEL))
    return replace(constraint, max=bound if isinstance(constraint, Guardrail) else max(bound, 0.0))
