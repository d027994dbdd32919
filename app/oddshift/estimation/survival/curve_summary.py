"""From the moments of policies' risks over time to what is reported of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from oddshift.estimation.columns import Floats
from oddshift.estimation.evaluation import doubt_of_correction
from oddshift.estimation.inference import Estimate, critical_value, interval, simultaneous_critical_value
from oddshift.estimation.moments import Moments
from oddshift.estimation.sample import Sample
from oddshift.estimation.summary import Band, Evaluation, band_around

# With fewer events behind a risk than this, its estimate is too skewed for a symmetric interval.
_FEW_EVENTS = 20
_ROUNDING = 1e-12


@dataclass(frozen=True)
class RiskAtTime:
    """`band` holds for all of a policy's times at once."""

    value: Estimate
    difference: Estimate
    band: Band | None


def _wilson(risk: Estimate, size: float, reach: float) -> tuple[float, float]:
    """Limits that keep their width where no event has happened yet. `size` is the policy's effective sample size."""
    share, variance = risk.estimate, (risk.std_error or 0) ** 2
    if variance > _ROUNDING**2 and 0 < share < 1:
        size = min(size, share * (1 - share) / variance)
    pull = reach**2 / max(size, _ROUNDING)
    middle, half_width = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max(float(middle - half_width) / (1 + pull), 0.0), min(float(middle + half_width) / (1 + pull), 1.0)


def _allowing_for_few_events(risk: Estimate, size: float, reach: float) -> Estimate:
    if risk.lower is None or risk.upper is None or size * min(risk.estimate, 1 - risk.estimate) >= _FEW_EVENTS:
        return risk
    lower, upper = _wilson(risk, size, reach)
    return replace(risk, lower=min(risk.lower, lower), upper=max(risk.upper, upper))


def _band(risk: Estimate, size: float, reach: float | None) -> Band | None:
    band = band_around(risk, reach, 0.0, 1.0)
    if band is None or reach is None:
        return None
    lower, upper = _wilson(risk, size, reach)
    return Band(min(band.lower, lower), max(band.upper, upper))


def _never_falling(risks: Floats) -> Floats:
    """The last one stays as it is, since it may be the policy's value."""
    earlier = isotonic_regression(risks[:-1]).x if len(risks) > 1 else []
    return np.append(np.minimum(earlier, risks[-1]), risks[-1]).clip(0, 1)


def _doubts(evaluation: Evaluation, sample: Sample) -> tuple[Floats, Floats]:
    """What doubt about the models' error adds to the variance of each policy's value, and of its difference."""
    everyone = [evaluation.baseline, *evaluation.results]
    shares = np.array([[share.estimate for share in found.arm_shares] for found in everyone])
    doubt = np.zeros((len(everyone), len(everyone))) + doubt_of_correction(shares, sample, None)
    is_other = np.arange(len(everyone)) > 0
    return doubt[0, 0] + is_other * (2 * doubt[0] + doubt.diagonal()), is_other * doubt.diagonal()


def summarise_curves(
    by_policy: Sequence[Moments], shared: Floats, evaluation: Evaluation, sample: Sample, level: float
) -> list[list[RiskAtTime]]:
    """For the moments of `Curves` at rising times. `evaluation` is of the same policies, and `sample` its study."""
    times, everyone = len(shared), [evaluation.baseline, *evaluation.results]
    of_values, of_differences = _doubts(evaluation, sample)
    held = [_never_falling(moments.mean[:times]) for moments in by_policy]

    def curve(policy: int) -> list[RiskAtTime]:
        moments, size = by_policy[policy], everyone[policy].effective_sample_size
        df = 0 if evaluation.baseline.value.std_error is None else moments.df
        covariance = moments.covariance + of_values[policy] * np.outer(shared, shared)
        variances = moments.others[0] + of_differences[policy] * shared**2
        reach = simultaneous_critical_value(covariance, df, level, _ROUNDING) if df >= 1 else None
        points = []
        for time, risk in enumerate(held[policy].tolist()):
            value = interval(moments.mean[time], covariance[time, time], df, level).moved_to(risk).within(0.0, 1.0)
            difference = interval(moments.mean[times + time], variances[time], df, level)
            difference = difference.moved_to(risk - float(held[0][time])).within(-1.0, 1.0)
            widened = _allowing_for_few_events(value, size, critical_value(level, max(df, 1)))
            points.append(RiskAtTime(widened, difference, _band(value, size, reach)))
        return points

    return [curve(policy) for policy in range(len(everyone))]
