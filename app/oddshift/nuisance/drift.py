"""How far the people whom a policy meets have moved from those of its study."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints, is_missing, stacked, take
from oddshift.estimation.observations import Observations
from oddshift.nuisance.density_ratio import density_ratio

# A column has moved once its distance passes this by so many standard errors. The whole has once this share of people
# would have to be exchanged to make the two alike, which a move of a quarter of a standard deviation also takes.
_FAR, _BEYOND_CHANCE, _FAR_IN_ALL = 0.2, 3.0, 0.1
_COMPARED_LEVELS, _MODELLED_ROWS = 20, 8000
# With fewer people than this on either side, the model of the whole is mostly noise.
_LEAST_MODELLED = 1000


@dataclass(frozen=True)
class ColumnDrift:
    """`distance` is the difference of the means, in pooled standard deviations.

    For a category, the means are the shares of the `level` that moved most. For blanks, that is "(missing)".
    """

    column: str
    level: str | None
    study_mean: float
    mean: float
    distance: float
    has_moved: bool


def _measures(both: Column) -> dict[str | None, Floats]:
    measures: dict[str | None, Floats] = {"(missing)": is_missing(both) * 1.0}
    if not isinstance(both, Categories):
        return {None: both} | measures
    return {level: (both.recode([level]) == 0) * 1.0 for level in both.common_levels(_COMPARED_LEVELS, 1)} | measures


def _summary(values: Floats, weights: Floats, units: float) -> tuple[float, float, float]:
    """The mean and the variance of the values that are known, and how many units those stand for."""
    known = ~np.isnan(values)
    mean = np.average(values[known], weights=weights[known])
    return float(mean), float(np.average((values[known] - mean) ** 2, weights=weights[known])), units * known.mean()


def _units(seen: Observations) -> float:
    """How many independent people the study is worth, erring low."""
    if seen.clusters is not None:
        return float(1 / np.square(np.bincount(seen.clusters, seen.shares)).sum())
    return float(1 / (seen.shares**2 / (1 if seen.counts is None else seen.counts)).sum())


def column_drift(name: str, study: Column, seen: Observations, now: Column) -> ColumnDrift:
    found, size = [], len(seen)
    for level, values in _measures(stacked(study, now)).items():
        if np.isnan(values[:size]).all() or np.isnan(values[size:]).all():
            continue
        before, spread_before, units_before = _summary(values[:size], seen.shares, _units(seen))
        after, spread_after, units_after = _summary(values[size:], np.ones(len(now)), len(now))
        spread = np.sqrt((spread_before + spread_after) / 2)
        distance = (after - before) / (spread or abs(after - before) or 1)
        noise = np.sqrt(1 / units_before + 1 / units_after)
        has_moved = bool(abs(distance) > _FAR + _BEYOND_CHANCE * noise)
        found.append(ColumnDrift(name, level, before, after, float(distance), has_moved))
    return max(found, key=lambda drift: (drift.has_moved, abs(drift.distance)))


def _some(count: int) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(count)[:_MODELLED_ROWS])


def population_shift(study: Frame, seen: Observations, now: Frame, people: int) -> float | None:
    """The share of people who would have to be exchanged to make the two alike, by the model of their density ratio."""
    if not study or min(_units(seen), people) < _LEAST_MODELLED:
        return None
    earlier, later = _some(len(seen)), _some(people)
    shares = np.full(len(later), 1 / len(later))
    ratios = density_ratio(take(study, earlier), seen[earlier], take(now, later), shares).ratios
    return float(1 - seen[earlier].mean(np.minimum(ratios, 1)))


def has_shifted(shift: float | None) -> bool:
    return shift is not None and shift > _FAR_IN_ALL
