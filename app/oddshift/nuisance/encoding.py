"""Covariates to arrays. An encoder is learned on a training fold and applied unchanged to any other rows."""

from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Categories, Floats, Frame, Ints, Selection, as_categories, as_numbers

MAX_LEVELS = 1000
# Guard: keeps a standardised value within single precision.
FARTHEST = 1e30
_MAX_LEVELS_IN_ALL = 1500
_MIN_LEVEL_ROWS = 3
_SUMMARY_ROWS = 50_000
_ENCODED_ROWS = 32_768
_KNOT_PROBABILITIES = np.array([0, 0.002, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.998, 1])


@dataclass(frozen=True)
class NumberScale:
    """Standardises a column, holds it within [low, high], and maps it through knots to a position in [−1, 1]."""

    name: str
    centre: float
    scale: float
    low: float
    high: float
    knots: tuple[float, ...]
    positions: tuple[float, ...]
    distinct: int
    has_missing: bool
    observed_range: tuple[float, float]


@dataclass(frozen=True)
class LevelCodes:
    """Code 0 pools rare and unseen levels, code 1 is missing, and `levels` follow, commonest first."""

    name: str
    levels: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.levels) + 2


@dataclass(frozen=True)
class Encoded:
    """Arrays of shape (columns, rows). `standard` keeps NaN for the trees; `linear` and `position` impute."""

    standard: Floats
    linear: Floats
    position: Floats
    codes: Ints

    def __len__(self) -> int:
        return self.standard.shape[1]

    def __getitem__(self, rows: Selection) -> "Encoded":
        parts = (self.standard, self.linear, self.position, self.codes)
        if isinstance(rows, slice):
            return Encoded(*(np.ascontiguousarray(part[:, rows]) for part in parts))  # type: ignore[arg-type]
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Encoded(*(part.take(positions, axis=1) for part in parts))  # type: ignore[arg-type]

    def view(self, rows: slice) -> "Encoded":
        """Without copying."""
        return Encoded(self.standard[:, rows], self.linear[:, rows], self.position[:, rows], self.codes[:, rows])

    def is_category(self, axis: int) -> bool:
        """Axes count the numbers, then the categories, then whether each number is blank."""
        return 0 <= axis - len(self.linear) < len(self.codes)

    def levels(self, axis: int) -> Ints:
        return self.codes[axis - len(self.linear)]

    def line(self, axis: int) -> Floats:
        if axis < len(self.linear):
            return self.linear[axis]
        return np.isnan(self.standard[axis - len(self.linear) - len(self.codes)]) * np.float32(2) - 1

    def place(self, axis: int) -> Floats:
        return self.position[axis] if axis < len(self.linear) else self.line(axis)


@dataclass(frozen=True)
class Encoder:
    numbers: tuple[NumberScale, ...]
    categories: tuple[LevelCodes, ...]

    def axes(self) -> dict[int, int]:
        """The axes that vary, each with its number of distinct values or levels."""
        counts = [number.distinct for number in self.numbers]
        counts += [category.size * bool(category.levels) for category in self.categories]
        counts += [2 * number.has_missing for number in self.numbers]
        return {axis: count for axis, count in enumerate(counts) if count > 1}

    def name(self, axis: int) -> str:
        columns: list[NumberScale | LevelCodes] = [*self.numbers, *self.categories, *self.numbers]
        return columns[axis].name

    def encode(self, frame: Frame, rows: int) -> Encoded:
        standard, linear, position = np.empty((3, len(self.numbers), rows), dtype=np.float32)
        for index, number in enumerate(self.numbers):
            values = as_numbers(frame[number.name])
            # A stretch of rows at a time, which stays in the cache through all the steps.
            for start in range(0, rows, _ENCODED_ROWS):
                some = index, slice(start, start + _ENCODED_ROWS)
                standard[some] = np.clip((values[some[1]] - number.centre) / number.scale, -FARTHEST, FARTHEST)
                np.clip(standard[some], number.low, number.high, out=linear[some])
                linear[some][np.isnan(linear[some])] = 0
                position[some] = _interpolate(linear[some], number.knots, number.positions)
        codes = np.empty((len(self.categories), rows), dtype=np.int32)
        for index, category in enumerate(self.categories):
            column = as_categories(frame[category.name])
            known = column.recode(category.levels)
            codes[index] = np.where(known >= 0, known + 2, column.codes < 0)
        return Encoded(standard, linear, position, codes)


def _interpolate(values: Floats, knots: tuple[float, ...], positions: tuple[float, ...]) -> Floats:
    """np.interp as a sum of ramps, which has no branch to mispredict and is several times faster."""
    result = np.full(len(values), positions[0], dtype=np.float32)
    ramp = np.empty_like(result)
    for index in range(len(knots) - 1):
        start, end = knots[index], knots[index + 1]
        values.clip(start, end, out=ramp)
        ramp -= start
        ramp *= (positions[index + 1] - positions[index]) / (end - start)
        result += ramp
    return result


def _fit_scale(name: str, column: Floats) -> NumberScale:
    values = column[~np.isnan(column)]
    has_missing = len(values) < len(column)
    extremes = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if extremes[0] == extremes[1]:
        return NumberScale(name, extremes[0], 1.0, 0, 0, (0.0,), (0.0,), 1, has_missing, extremes)
    ordered = np.sort(np.concatenate([values[:: len(values) // _SUMMARY_ROWS + 1], extremes]))
    quantiles = ordered[np.round(_KNOT_PROBABILITIES * (len(ordered) - 1)).astype(int)]
    # A wild value may not set the scale, nor pull a prediction far beyond the bulk of the data.
    spread = (quantiles[-3] - quantiles[2]) or np.inf
    low, high = max(ordered[0], quantiles[2] - spread), min(ordered[-1], quantiles[-3] + spread)
    held = ordered.clip(low, high)
    centre, scale = float(held.mean()), float(held.std()) or 1.0
    knots, inverse = np.unique(((quantiles.clip(low, high) - centre) / scale).round(5), return_inverse=True)
    ranks = np.bincount(inverse, _KNOT_PROBABILITIES) / np.bincount(inverse)
    # Halfway between ranks and values: skew is tamed, yet the tails keep room for a curve to bend.
    positions = sum((part - part[0]) / (np.ptp(part) or 1) for part in (ranks, knots)) - 1
    distinct = 1 + int(np.count_nonzero(np.diff(ordered)))
    bounds = float((low - centre) / scale), float((high - centre) / scale)
    curve = tuple(knots.tolist()), tuple(np.ravel(positions).tolist())
    return NumberScale(name, centre, scale, *bounds, *curve, distinct, has_missing, extremes)


def fit_encoder(frame: Frame) -> Encoder:
    numbers = tuple(_fit_scale(name, col) for name, col in frame.items() if not isinstance(col, Categories))
    categorical = {name: column for name, column in frame.items() if isinstance(column, Categories)}
    counts = np.sort(np.concatenate([[0], *(column.counts() for column in categorical.values())]))[::-1]
    min_rows = max(_MIN_LEVEL_ROWS, int(counts[_MAX_LEVELS_IN_ALL]) + 1 if len(counts) > _MAX_LEVELS_IN_ALL else 0)
    categories = tuple(LevelCodes(name, col.common_levels(MAX_LEVELS, min_rows)) for name, col in categorical.items())
    return Encoder(numbers, categories)
