"""The columns that each term stands for, as single-precision arrays of shape (columns, rows)."""

from functools import reduce

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.terms import FACTOR_LEVELS, SURFACE_STEPS, Arm, Part, Term, width

# Format: where the soft steps of a surface lie, how steep they are, and what their products are divided by.
_SURFACE_CENTRES = np.linspace(-0.8, 0.8, SURFACE_STEPS, dtype=np.float32)[:, None]
_SURFACE_STEEPNESS, _SURFACE_SCALE = 5, 4
# Format: in standard deviations, how far a line reaches inside an interaction.
_LINE_REACH = 4
# Format: half the distance between neighbouring bumps, in their own standard deviations.
_BUMP_SPACING = 0.6
# Format: a bell is cut off at this exponent, because products of numbers near underflow are very slow.
_FARTHEST = 16


def _factor(data: Encoded, index: int, straight: bool) -> Floats:
    """One side of a product: a number's position or value, or whether a category has one of its commonest levels."""
    if index < len(data.position):
        return data.linear[index].clip(-_LINE_REACH, _LINE_REACH) if straight else data.position[index] * np.float32(2)
    category, rank = divmod(index - len(data.position), FACTOR_LEVELS)
    return (data.codes[category] == rank + 2).astype(np.float32) * 2 - 1


def legendre(position: Floats, degrees: int) -> Floats:
    """Legendre polynomials of degree 1, 2, …, scaled so that a ridge penalty favours smoothness."""
    out = np.empty((degrees, len(position)), dtype=np.float32)
    previous, current = np.ones_like(position), position
    for degree in range(1, degrees + 1):
        np.multiply(current, (2 * degree + 1) ** 0.5 / max(degree - 1, 1), out=out[degree - 1])
        following = position * current
        following *= (2 * degree + 1) / (degree + 1)
        following -= previous * (degree / (degree + 1))
        previous, current = current, following
    return out


def _bells(points: Floats, centres: Floats) -> Floats:
    """exp(−distance² / 2), from points of shape (dimensions, rows) and centres of shape (dimensions, columns)."""
    ones, lengths = np.ones(points.shape[1], dtype=np.float32), np.square(points).sum(axis=0)
    by_centre = np.vstack([centres, np.square(centres).sum(axis=0) / -2, np.full(centres.shape[1], -0.5, dtype="f4")])
    exponents = by_centre.T @ np.vstack([points, ones, lengths])
    return np.exp(np.maximum(exponents, -_FARTHEST, out=exponents), out=exponents)


def closeness(points: Floats, centres: Floats) -> Floats:
    """−distance² / 2 from each centre to each point, up to a constant for the point. Both are (dimensions, count)."""
    products = centres.T @ points
    products -= np.square(centres).sum(axis=0)[:, None] / 2
    return products


def _nearness(part: Part, data: Encoded) -> Floats:
    points = data.linear[list(part.axes)] * np.array(part.weights, dtype=np.float32)[:, None]
    shares = closeness(points, np.array(part.points, dtype=np.float32).reshape(len(points), -1))
    shares -= shares.max(axis=0)
    np.exp(np.maximum(shares, -_FARTHEST, out=shares), out=shares)
    shares /= shares.sum(axis=0)
    return shares


def cells(part: Part, data: Encoded) -> Ints:
    """Which of its columns each row falls in, for a part that is `levels` or `values`."""
    if part.basis == "levels":
        return data.levels(part.axes[0])
    known, line = np.array(part.points, dtype=np.float32), data.line(part.axes[0])
    found = np.searchsorted(known, line).clip(None, len(known) - 1)
    return np.where(known[found] == line, found, len(known))


def score_of(part: Part, encoder: Encoder, data: Encoded) -> Floats:
    inputs = np.vstack([term_columns(term, encoder, data) for term in part.inputs])
    # A score can be steep, so it is summed in double precision.
    return np.array(part.weights) @ inputs


def _part_columns(part: Part, encoder: Encoder, data: Encoded) -> np.ndarray:
    axis = part.axes[0]
    match part.basis:
        case "line":
            return data.line(axis)[None].clip(-_LINE_REACH, _LINE_REACH)
        case "slope":
            return data.place(axis)[None] * np.float32(2)
        case "bend":
            return np.vstack([np.ones(len(data), dtype=np.float32), legendre(data.place(axis), part.size - 1)])
        case "bumps":
            stretch = _BUMP_SPACING * (part.size - 1)
            return _bells(data.place(axis)[None] * stretch, np.linspace(-stretch, stretch, part.size, dtype="f4")[None])
        case "stairs":
            climbed = (data.place(axis) + 1) * (part.size / 2) - np.arange(part.size, dtype=np.float32)[:, None]
            return climbed.clip(0, 1) - np.float32(0.5)
        case "wave":
            multiples = np.arange(1, part.size // 2 + 1, dtype=np.float32)[:, None]
            phases = multiples * (data.line(axis) * part.at)
            return np.vstack([np.sin(phases) / multiples, np.cos(phases) / multiples])
        case "phases":
            turns = data.line(axis).astype(float) * (part.at / (2 * np.pi)) + part.points[0]
            return np.floor(turns * part.size) % part.size == np.arange(part.size)[:, None]
        case "halves":
            return (data.line(axis) > part.at) == np.array([[False], [True]])
        case "above":
            return data.line(axis)[None] > part.at
        case "below":
            return data.line(axis)[None] <= part.at
        case "levels" | "values":
            return cells(part, data) == np.arange(part.size)[:, None]
        case "among":
            return np.isin(data.levels(axis), np.array(part.points, dtype=np.int32))[None]
        case "kernel":
            metric, centres = (np.array(v, dtype="f4").reshape(len(part.axes), -1) for v in (part.weights, part.points))
            return _bells(metric @ data.position[list(part.axes)], centres)
        case "nearest":
            return _nearness(part, data)
        case "score":
            return np.tanh(score_of(part, encoder, data) - np.array(part.points or [0.0])[:, None], dtype=np.float32)


def tensor(parts: tuple[Part, ...], encoder: Encoder, data: Encoded) -> Floats:
    """Every product of one column from each part. The first part varies slowest."""
    sides = [np.asarray(_part_columns(part, encoder, data), dtype=np.float32) for part in parts]
    if not sides:
        return np.ones((1, len(data)), dtype=np.float32)
    return reduce(lambda one, other: (one[:, None] * other).reshape(-1, len(data)), sides)


def term_columns(term: Term, encoder: Encoder, data: Encoded) -> np.ndarray:
    """Before the arm's multiplier. Indicators may come as booleans."""
    match term.kind:
        case "intercept" | "block":
            return tensor(term.parts, encoder, data)
        case "line":
            return data.linear[term.column][None]
        case "missing":
            return np.isnan(data.standard[term.column])[None]
        case "curve":
            return legendre(data.position[term.column], width(term, encoder))
        case "step":
            return data.position[term.column][None] > term.cut
        case "product":
            return np.array([_factor(data, term.column, way) * _factor(data, term.other, way) for way in (False, True)])
        case "surface":
            # Products of soft steps, which level off where polynomials would run away from the data.
            one, other = (
                np.tanh(_SURFACE_STEEPNESS * (data.position[i] - _SURFACE_CENTRES)) for i in (term.column, term.other)
            )
            return (one[:, None] * other / _SURFACE_SCALE).reshape(-1, len(data))
        case "level":
            return data.codes[term.column][None] == term.other
        case "levels":
            return data.codes[term.column] == np.arange(width(term, encoder))[:, None]


def arm_multiplier(arm: Arm, treated: Floats | None) -> Floats | None:
    if arm == "both" or treated is None:
        return None
    return (treated if arm == "treated" else 1 - treated if arm == "control" else treated - 0.5).astype(np.float32)
