"""The distribution of the outcome under a policy: tail shares and quantiles."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.inference import Estimate, critical_value, moments_of
from oddshift.estimation.influence import Shift, value_scores
from oddshift.estimation.sample import Sample, over_repeats

Weighting = Literal["propensity", "agreement"]

_REFERENCE_ROWS = 20_000


def outcome_weights(shift: Shift, sample: Sample, weighting: Weighting) -> Floats:
    """Weights under which the observed outcomes stand for the policy's. `agreement` omits the propensity."""
    weight = shift.weight
    if weighting == "agreement":
        weight = np.where(sample.observations.treated == 1, shift.probability, 1 - shift.probability)
    return over_repeats(weight * sample.presence) * sample.observations.shares


def event_sample(sample: Sample, event: np.ndarray, threshold: float) -> Sample:
    """The sample with the outcome replaced by `event`, an indicator of which side of `threshold` it fell.

    No model is refitted. Each arm's chance of the event comes from its stored regression: the residuals'
    distribution is moved to the row's mean, and a three-term least-squares line recalibrates the result.
    """
    outcome, treated = sample.observations.outcome, sample.observations.treated
    chances = []
    for arm, means in enumerate((sample.nuisances.mu0, sample.nuisances.mu1)):
        mean = over_repeats(means)
        rows = np.flatnonzero((treated == arm) & ~np.isnan(outcome))
        rows = rows[:: len(rows) // _REFERENCE_ROWS + 1]
        residuals = np.sort(outcome[rows] - mean[rows])
        below = np.searchsorted(residuals, threshold - mean) / max(len(rows), 1)
        terms = np.column_stack([np.ones(len(mean)), below, (mean - mean.mean()) / (mean.std() or 1)])
        line = np.linalg.lstsq(terms[rows], event[rows].astype(float))[0]
        chances.append(np.broadcast_to(np.clip(terms @ line, 0, 1), means.shape))
    return Sample(
        replace(sample.observations, outcome=np.where(np.isnan(outcome), np.nan, event)),
        replace(sample.nuisances, mu0=chances[0], mu1=chances[1], error_covariance=0.0),
    )


def outcome_quantiles(
    shift: Shift, sample: Sample, probabilities: Sequence[float], weighting: Weighting, level: float | None
) -> list[Estimate] | None:
    """Weighted quantiles, or None where no row followed the policy.

    The interval, left out where `level` is None, inverts the one-step interval of P(Y(d) ≤ quantile).
    """
    outcome = sample.observations.outcome
    weights = outcome_weights(shift, sample, weighting)
    order = np.flatnonzero(weights > 0)
    if not len(order):
        return None
    order = order[np.argsort(outcome[order])]
    ordered, cumulative = outcome[order], np.cumsum(weights[order]) / weights[order].sum()

    def quantile(probability: float) -> float:
        return float(ordered[min(int(np.searchsorted(cumulative, probability - 1e-10)), len(ordered) - 1)])

    def estimate(probability: float) -> Estimate:
        point = quantile(probability)
        if level is None or weighting == "agreement":
            return Estimate(point)
        below = event_sample(sample, outcome <= point, point)
        moments = moments_of(over_repeats(value_scores(shift, below, "one_step"))[None, :], sample.observations)
        multiplier = critical_value(level, moments.df)
        reach = multiplier * np.sqrt(max(moments.covariance[0, 0], 0))
        centre = probability - (moments.mean[0] - cumulative[np.searchsorted(ordered, point, side="right") - 1])
        # Too few rows lie beyond an extreme quantile to bound it on that side.
        if not reach < centre < 1 - reach or min(probability, 1 - probability) * len(ordered) < 3:
            return Estimate(point)
        lower, upper = min(point, quantile(centre - reach)), max(point, quantile(centre + reach))
        return Estimate(point, (upper - lower) / (2 * multiplier), lower, upper)

    return [estimate(probability) for probability in probabilities]
