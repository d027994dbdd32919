"""Per-row scores from which the mean effect of any group of people follows.

Each row has a weight w and a weighted effect s, and a group's effect is Σs / Σw. Among the rows on the arm or the
reference, with π the chance of the arm between those two, and Ã = A − π:

    overlap     w = Ã²     s = Ã(Y − μ_A) + Ã²(μ₁ − μ₀)       the R-learner, which divides by no propensity
    everyone    w = 1      s = the AIPW score of the arm, less that of the reference

Under `overlap` a person counts in proportion to π(1 − π), so those who are never or always treated do not count.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Floats, Selection
from oddshift.estimation.inference import Estimate, interval
from oddshift.estimation.influence import direct_shift, value_scores
from oddshift.estimation.moments import moments_of
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import NO_OVERLAP, Sample

Weighting = Literal["overlap", "everyone"]

# Chosen: a group with less than this for either arm gets no interval. In an even trial it is ten people in each.
LEAST_EVIDENCE = 5.0
# Chosen: nor does one with fewer events, since a group that happened to have none would seem to be known exactly.
_FEWEST_EVENTS = 10


@dataclass(frozen=True)
class Contrast:
    """One arm against the reference, and whom its effect is averaged over."""

    arm: int = 1
    weighting: Weighting = "overlap"


@dataclass(frozen=True)
class EffectScores:
    """`mass` is what `weight` is expected to be, given the covariates. Neither includes the sampling weights.

    `evidence` has a row for the reference and one for the arm: for those who took it, their chance of the other.
    `doubt` is the standard error of the correction for the models' error, which moves every effect alike.
    """

    weighted_effect: Floats
    weight: Floats
    mass: Floats
    evidence: Floats
    seen: Observations
    doubt: float = 0.0

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: Selection) -> "EffectScores":
        parts = self.weighted_effect[rows], self.weight[rows], self.mass[rows], self.evidence[:, rows]
        return EffectScores(*parts, self.seen[rows], self.doubt)

    @cached_property
    def mean_weight(self) -> float:
        return self.seen.mean(self.weight)

    @cached_property
    def average(self) -> float:
        return self.seen.mean(self.weighted_effect) / self.mean_weight

    @cached_property
    def excess(self) -> Floats:
        """Each row's score of how far its effect is above the average. Its mean is zero."""
        return (self.weighted_effect - self.average * self.weight) / self.mean_weight

    @cached_property
    def population(self) -> Floats:
        """Each row's share of the people whom the answers describe."""
        shares = self.seen.shares * self.mass
        return shares / shares.sum()

    @property
    def shift(self) -> float:
        """The share of the study's people who would have to be exchanged to make them like those described."""
        return float(np.abs(self.population - self.seen.shares).sum() / 2)

    def least_evidence(self, members: Floats | float = 1.0) -> float:
        """Σπ(1 − π) over a group's people, as the arm that has less of it shows."""
        people = members if self.seen.counts is None else members * self.seen.counts
        return float((self.evidence * people).sum(axis=1).min())

    @cached_property
    def _events(self) -> Floats:
        """1 for those whose outcome is not the usual one. For a yes or no, a second row has everyone else."""
        outcome = self.seen.outcome
        if self.seen.outcome_is_share:
            return np.array([outcome > 0.5, outcome <= 0.5]) * 1.0
        return (np.abs(outcome - np.nanmedian(outcome)) > 0)[None] * 1.0

    def supports_interval(self, members: Floats) -> bool:
        """Whether a group has enough people in both arms, and enough events."""
        people = members * (self.weight > 0) * (1 if self.seen.counts is None else self.seen.counts)
        return self.least_evidence(members) >= LEAST_EVIDENCE and (self._events @ people).min() >= _FEWEST_EVENTS

    def variance(self, errors: Floats) -> tuple[float, float]:
        """That of the mean of one score for each row, and its degrees of freedom."""
        moments = moments_of(errors[None], self.seen)
        return float(moments.covariance[0, 0]), moments.df

    def group_errors(self, members: Floats) -> tuple[float, Floats]:
        """A group's effect, and each row's part in its error. `members` says how far each row is in the group."""
        size = self.seen.mean(members * self.weight)
        effect = self.seen.mean(members * self.weighted_effect) / size
        return effect, members * (self.weighted_effect - effect * self.weight) / size

    def degrees_of_freedom(self, members: Floats, of_all: float) -> float:
        """A group may lie in a few of the clusters, or have few people in one arm."""
        if self.seen.clusters is not None:
            of_all = len(np.unique(self.seen.clusters[members * self.weight > 0])) - 1
        # In an even trial, a unit of evidence is two people in each arm.
        people = 4 * self.least_evidence(members)
        return min(of_all, people) if people < 1000 else of_all

    def effect_of(self, members: Floats, level: float, added_variance: float = 0.0) -> Estimate | None:
        """The mean effect in a group. None if it has nobody in one of the arms."""
        if self.least_evidence(members) <= 0:
            return None
        effect, errors = self.group_errors(members)
        if not self.supports_interval(members):
            return Estimate(effect)
        variance, df = self.variance(errors)
        return interval(effect, variance + added_variance + self.doubt**2, self.degrees_of_freedom(members, df), level)


def _everyone_on(arm: int, sample: Sample) -> Floats:
    """The AIPW scores of giving everyone one arm."""
    chances = (np.arange(1, sample.observations.arms) == arm)[:, None] * 1.0
    return over_repeats(value_scores(direct_shift(chances, sample, NO_OVERLAP), sample, "one_step"))


def _with_overlap_weights(sample: Sample, arm: int, scores: EffectScores) -> EffectScores:
    seen, error = sample.observations, sample.nuisances.error
    own, reference = sample.nuisances.propensities[arm - 1], sample.reference_propensity
    either = np.where(own + reference > 0, own + reference, np.inf)
    surprise = np.select([seen.taken == arm, seen.taken == 0], [reference / either, -own / either], 0.0)
    modelled = sample.effects[arm - 1] - (error.covariance_by_arm[arm - 1] if error else 0.0)
    return replace(
        scores,
        weighted_effect=over_repeats(surprise * sample.residual + surprise**2 * modelled),
        weight=over_repeats(surprise**2),
        mass=over_repeats(own * reference / either),
    )


def _evidence(sample: Sample, arm: int) -> Floats:
    seen = sample.observations
    took = np.array([seen.taken == 0, seen.taken == arm]) & ~np.isnan(seen.outcome)
    if seen.is_log:
        # The other arm's chance is not known, so it is taken to be even.
        return took / 2
    chances = np.array(
        [over_repeats(sample.nuisances.propensities[arm - 1]), over_repeats(sample.reference_propensity)]
    )
    return took * chances / np.maximum(chances.sum(axis=0), 1e-300)


def effect_scores(sample: Sample, contrast: Contrast) -> EffectScores:
    """The scores of one arm's effect against the reference."""
    arm, error, ones = contrast.arm, sample.nuisances.error, np.ones(len(sample))
    doubt = float(np.hypot(error.doubt[0], error.doubt[arm])) if error else 0.0
    scores = EffectScores(ones, ones, ones, _evidence(sample, arm), sample.observations, doubt)
    if contrast.weighting == "overlap":
        return _with_overlap_weights(sample, arm, scores)
    return replace(scores, weighted_effect=_everyone_on(arm, sample) - _everyone_on(0, sample))
