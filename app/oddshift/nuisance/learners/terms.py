"""The building blocks of an additive model, and the design matrix that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Floats
from oddshift.nuisance.encoding import Encoded, Encoder

CURVE_DEGREE = 8
_FACTOR_LEVELS = 3
_SURFACE_CENTRES = np.linspace(-0.8, 0.8, 5, dtype=np.float32)[:, None]
_DENSE_LEVELS = 8
_BLOCK_ROWS = 4096

Kind = Literal["intercept", "line", "missing", "curve", "step", "product", "surface", "levels", "level"]
Arm = Literal["both", "treated", "control", "contrast"]


@dataclass(frozen=True)
class Term:
    """Columns that share one penalty.

    `column` indexes a number or a category. `other` is the second number of a surface, or the code of a single
    level. In a product, both index factors.
    """

    kind: Kind
    column: int = 0
    other: int = 0
    cut: float = 0.0
    arm: Arm = "both"


def factor_count(encoder: Encoder) -> int:
    return len(encoder.numbers) + _FACTOR_LEVELS * len(encoder.categories)


def factor(data: Encoded, index: int, straight: bool = False) -> Floats:
    """One side of a product: a number's position or value, or whether a category has one of its commonest levels."""
    if index < len(data.position):
        return data.linear[index].clip(-4, 4) if straight else data.position[index] * np.float32(2)
    category, rank = divmod(index - len(data.position), _FACTOR_LEVELS)
    return (data.codes[category] == rank + 2).astype(np.float32) * 2 - 1


def legendre(position: Floats, out: Floats) -> Floats:
    """Fills `out` with Legendre polynomials of degree 1, 2, …, scaled so that a ridge penalty favours smoothness."""
    previous, current = np.ones_like(position), position
    for degree in range(1, len(out) + 1):
        np.multiply(current, (2 * degree + 1) ** 0.5 / max(degree - 1, 1), out=out[degree - 1])
        following = position * current
        following *= (2 * degree + 1) / (degree + 1)
        following -= previous * (degree / (degree + 1))
        previous, current = current, following
    return out


def width(term: Term, encoder: Encoder) -> int:
    if term.kind == "curve":
        return min(CURVE_DEGREE, encoder.numbers[term.column].distinct - 1)
    if term.kind == "levels":
        return encoder.categories[term.column].size
    return {"product": 2, "surface": len(_SURFACE_CENTRES) ** 2}.get(term.kind, 1)


def arm_multiplier(arm: Arm, treated: Floats | None) -> Floats | None:
    if arm == "both" or treated is None:
        return None
    return (treated if arm == "treated" else 1 - treated if arm == "control" else treated - 0.5).astype(np.float32)


def _fill(term: Term, data: Encoded, out: Floats) -> None:
    match term.kind:
        case "intercept":
            out[:] = 1
        case "line":
            out[:] = data.linear[term.column]
        case "missing":
            out[:] = np.isnan(data.standard[term.column])
        case "curve":
            legendre(data.position[term.column], out)
        case "step":
            out[:] = data.position[term.column] > term.cut
        case "product":
            out[:] = [factor(data, term.column, way) * factor(data, term.other, way) for way in (False, True)]
        case "surface":
            # Products of soft steps, which level off where polynomials would run away from the data.
            one, other = (np.tanh(5 * (data.position[i] - _SURFACE_CENTRES)) for i in (term.column, term.other))
            out[:] = (one[:, None] * other / 4).reshape(out.shape)
        case "level":
            out[:] = data.codes[term.column] == term.other
        case "levels":
            out[:] = data.codes[term.column] == np.arange(len(out))[:, None]


class Design:
    """A design matrix of shape (columns, rows): a dense block, then a sparse one for categories with many levels."""

    def __init__(self, terms: Sequence[Term], encoder: Encoder, data: Encoded, treated: Floats | None) -> None:
        wide = [term for term in terms if term.kind == "levels" and width(term, encoder) > _DENSE_LEVELS]
        narrow = [term for term in terms if term not in wide]
        self.terms = (*narrow, *wide)
        self.widths = np.array([width(term, encoder) for term in self.terms])
        starts = np.cumsum(self.widths) - self.widths
        self.split = int(self.widths[: len(narrow)].sum())
        self.dense = np.empty((self.split, len(data)), dtype=np.float32)
        multipliers = {arm: arm_multiplier(arm, treated) for arm in {term.arm for term in terms}}
        for term, start, size in zip(narrow, starts, self.widths, strict=False):
            block = self.dense[start : start + size]
            _fill(term, data, block)
            if (multiplier := multipliers[term.arm]) is not None:
                block *= multiplier
        self.sparse = None
        if wide:
            offsets = starts[len(narrow) :] - self.split
            index = np.column_stack([data.codes[t.column] + offset for t, offset in zip(wide, offsets, strict=True)])
            ones = np.ones(len(data), dtype=np.float32)
            values = np.column_stack([ones if (m := multipliers[t.arm]) is None else m for t in wide])
            pointers = np.arange(len(data) + 1) * len(wide)
            shape = (int(self.widths.sum()) - self.split, len(data))
            self.sparse = sparse.csc_array((values.ravel().astype(float), index.ravel(), pointers), shape=shape)

    def predict(self, coefficients: Floats) -> Floats:
        margin = (coefficients[: self.split].astype(np.float32) @ self.dense).astype(float)
        return margin if self.sparse is None else margin + coefficients[self.split :] @ self.sparse

    def correlate(self, values: Floats) -> Floats:
        dense = (self.dense @ values.astype(np.float32)).astype(float)
        return dense if self.sparse is None else np.concatenate([dense, self.sparse @ values])

    def gram(self, weights: Floats) -> Floats:
        """X W Xᵀ, in single precision within a block of rows and double precision across blocks."""
        roots = np.sqrt(weights).astype(np.float32)
        gram = np.zeros((self.split, self.split))
        for start in range(0, len(weights), _BLOCK_ROWS):
            block = self.dense[:, start : start + _BLOCK_ROWS] * roots[start : start + _BLOCK_ROWS]
            gram += block @ block.T
        if self.sparse is None:
            return gram
        weighted = self.sparse.copy()
        weighted.data *= np.repeat(weights, np.diff(weighted.indptr))
        mixed = np.column_stack([weighted @ column for column in self.dense])
        return np.block([[gram, mixed.T], [mixed, (weighted @ self.sparse.T).toarray()]])
