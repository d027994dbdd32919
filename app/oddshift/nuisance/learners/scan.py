"""Cheap sums of a residual over every column, pair of columns and small grid, to see where structure is left.

A block is a set of nearly orthogonal functions f of some axes. The scan gives Σ f·residual for each function of each
block, and Σ f²·variance, from which a caller makes its test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.bases import legendre
from oddshift.nuisance.learners.numerics import chi_square_z

# Tuned: the polynomials of a number that are crossed with others; and its bins alone, and in a grid of two.
_DEGREES, _FINE_BINS, _GRID_BINS = 3, 48, 7
# Budget: a category with more levels is crossed with others through a sparse matrix, as the first so many such are.
_DENSE_LEVELS, _MAX_WIDE_CATEGORIES = 10, 12
# Budget: the functions that are crossed in pairs, and the numbers that are crossed in grids.
_MAX_FUNCTIONS, _GRID_AXES = 400, 10
# Budget: a grid may have this many cells, however few the rows.
_SMALL_GRID = 100
# Tuned: a number may really be a code if it has at most this many values, with at least this many rows for each.
_MAX_VALUES, _ROWS_FOR_A_VALUE = 1000, 4
# Tuned: a signal's z-score must be at least the first, and within the second of the largest that chance would give.
_LEAST_Z, _SHORT_OF_CHANCE = 2.0, 0.2
# Tuned: a signal this many times fainter than the best may only be its echo.
_FAINT = 5
# Guard: a function this small, once the earlier ones are taken out of it, is rounding.
_SPANNED = 1e-3
# Guard: so is one whose variance is this share of the largest.
_UNSEEN = 1e-9


@dataclass(frozen=True)
class Family:
    """Blocks of one kind. `block` gives each function's block, as an index into `axes`."""

    axes: list[tuple[int, ...]]
    block: Ints

    def total(self, by_function: np.ndarray) -> Floats:
        return np.bincount(self.block, by_function, len(self.axes)).astype(float)


def could_be_codes(values: int, rows: int) -> bool:
    """Whether a number's distinct values are few enough for each to have an effect of its own."""
    return values <= min(_MAX_VALUES, rows / _ROWS_FOR_A_VALUE)


def _family(axes: list[tuple[int, ...]], sizes: Sequence[int]) -> Family:
    return Family(axes, np.repeat(np.arange(len(axes)), sizes))


def _orthonormal(functions: Floats) -> Floats:
    """Centred and made orthonormal in their order. One that the earlier ones span becomes zero."""
    functions -= functions.mean(axis=1, keepdims=True)
    for index, function in enumerate(functions):
        function -= (functions[:index] @ function / len(function)) @ functions[:index]
        size = float(np.sqrt(function @ function / len(function)))
        function *= 1 / size if size > _SPANNED else 0
    return functions


def bins(data: Encoded, axis: int, count: int) -> Ints:
    """Each row's bin along a number, from 0."""
    return np.minimum(((data.place(axis) + 1) * (count / 2)).astype(np.intp), count - 1)


class Scan:
    """`ranked` lists the axes that matter, best first: they are kept where there are too many for every pair."""

    def __init__(self, encoder: Encoder, data: Encoded, ranked: Sequence[int] = ()) -> None:
        self.data, self.sizes = data, encoder.axes()
        order = [axis for axis in dict.fromkeys([*ranked, *self.sizes]) if axis in self.sizes]
        self.leading = order[:_GRID_AXES]
        many_levels = [axis for axis in order if data.is_category(axis) and self.sizes[axis] > _DENSE_LEVELS]
        self._wide = many_levels[:_MAX_WIDE_CATEGORIES]
        self.functions: dict[int, Floats] = {}
        room = _MAX_FUNCTIONS
        for axis in order:
            if axis not in self._wide and room > 0:
                self.functions[axis] = self._coarse(axis)
                room -= len(self.functions[axis])
        self._stack = np.vstack([np.empty((0, len(data)), dtype=np.float32), *self.functions.values()])
        self._tables = self._tables_of_cells(order)
        self.families = list(self._families())

    def _coarse(self, axis: int) -> Floats:
        if self.data.is_category(axis):
            codes = self.data.levels(axis)
            common = np.argsort(-np.bincount(codes), kind="stable")[: min(len(np.unique(codes)), _DENSE_LEVELS) - 1]
            return _orthonormal((codes == common[:, None]).astype(np.float32))
        return _orthonormal(legendre(self.data.place(axis), min(_DEGREES, self.sizes[axis] - 1)))

    def _tables_of_cells(self, order: list[int]) -> dict[str, list[tuple[tuple[int, ...], Ints, int]]]:
        """Blocks that are the cells of a table, as (axes, each row's cell, cells)."""
        data, sizes = self.data, self.sizes
        amounts = [axis for axis in order if not data.is_category(axis) and sizes[axis] > 2]
        tables: dict[str, list[tuple[tuple[int, ...], Ints, int]]] = {
            "levels": [((axis,), data.levels(axis), sizes[axis]) for axis in order if data.is_category(axis)],
            "fine": [((axis,), bins(data, axis, _FINE_BINS), _FINE_BINS) for axis in amounts],
            "values": [],
            "grids": [],
        }
        for axis in amounts:
            if sizes[axis] > _FINE_BINS / 2 and could_be_codes(sizes[axis], len(data)):
                values, cell = np.unique(data.line(axis), return_inverse=True)
                tables["values"].append(((axis,), cell, len(values)))
        sides = {axis: (bins(data, axis, _GRID_BINS), _GRID_BINS) for axis in amounts[:_GRID_AXES]}
        for group in (sides, {axis: (data.levels(axis), sizes[axis]) for axis in self._wide}):
            for (one, (first, rows)), (other, (second, columns)) in combinations(group.items(), 2):
                if rows * columns < max(len(data), _SMALL_GRID):
                    tables["grids"].append(((one, other), first * columns + second, rows * columns))
        return tables

    def _families(self) -> Iterator[Family]:
        axes, widths = list(self.functions), [len(functions) for functions in self.functions.values()]
        owner = np.repeat(np.arange(len(axes)), widths)
        first = np.append(True, np.diff(owner) > 0)[: len(owner)]
        # A category has no simplest function, so all of its functions count as such.
        self._simple = first | np.array([self.data.is_category(axes[index]) for index in owner], dtype=bool)
        yield _family([(axis,) for axis in axes], widths)
        for table in self._tables.values():
            yield _family([axes for axes, _, _ in table], [size for _, _, size in table])
        pairs: list[tuple[int, ...]] = list(combinations(axes, 2))
        numbering = np.zeros((len(axes), len(axes)), dtype=int)
        numbering[np.triu_indices(len(axes), 1)] = np.arange(len(pairs))
        apart = owner[:, None] < owner
        self._pairs = [np.flatnonzero(kept) for kept in (apart, apart & self._simple & self._simple[:, None])]
        for kept in self._pairs:
            yield Family(pairs, numbering[owner][:, owner].ravel()[kept])
        mixed: list[tuple[int, ...]] = [(wide, axis) for wide in self._wide for axis in axes]
        for kept in (np.full(len(owner), True), self._simple):
            blocks = [np.tile(owner[kept] + i * len(axes), self.sizes[wide]) for i, wide in enumerate(self._wide)]
            yield Family(mixed, np.concatenate([np.empty(0, dtype=int), *blocks]))

    def sums(self, values: Floats, squared: bool = False) -> list[Floats]:
        """For each family, Σ f·values for each of its functions f, or Σ f²·values."""
        functions = np.square(self._stack) if squared else self._stack
        weighted = functions * values.astype(np.float32)
        sums = [weighted.sum(axis=1)]
        for table in self._tables.values():
            sums.append(np.concatenate([np.empty(0), *(np.bincount(cell, values, size) for _, cell, size in table)]))
        products = (weighted @ functions.T).ravel()
        sums += [products[kept] for kept in self._pairs]
        by_level = np.empty((0, len(functions)))
        if self._wide:
            starts = np.cumsum([0, *(self.sizes[axis] for axis in self._wide)])
            index = np.column_stack([self.data.levels(axis) + starts[i] for i, axis in enumerate(self._wide)]).ravel()
            pointers = np.arange(len(values) + 1) * len(self._wide)
            members = sparse.csc_array((np.ones(len(index), "f4"), index, pointers), shape=(starts[-1], len(values)))
            by_level = members @ weighted.T
        return [part.astype(float) for part in (*sums, by_level.ravel(), by_level[:, self._simple].ravel())]


@dataclass(frozen=True)
class Signal:
    """Columns along which the residuals stand out, among so many `rivals`."""

    axes: tuple[int, ...]
    z: float
    rivals: int


def strongest_signals(scan: Scan, scores: Floats, spreads: list[Floats], most: int) -> list[Signal]:
    """The single axes and the pairs whose sums stand out, strongest first and `most` of each.

    `spreads` is the scan's squared sums of the scores' variances.
    """
    found: dict[tuple[int, ...], Signal] = {}
    for family, sums, spread in zip(scan.families, scan.sums(scores), spreads, strict=True):
        if not family.axes:
            continue
        seen = spread > _UNSEEN * spread.max(initial=0)
        z = chi_square_z(family.total(np.divide(sums**2, spread, np.zeros(len(sums)), where=seen)), family.total(seen))
        # About what the largest of this many would reach by chance, so that little is lost before the real test.
        least = max(_LEAST_Z, float(np.sqrt(2 * np.log(len(z)))) - _SHORT_OF_CHANCE)
        for index in np.argsort(-z)[:most]:
            axes = tuple(sorted(family.axes[index]))
            if z[index] > least and (axes not in found or z[index] > found[axes].z):
                found[axes] = Signal(axes, float(z[index]), len(z))
    # A pair that is fainter than one of its axes alone, or anything far fainter than the best, may only be an echo.
    alone = {axes[0]: signal.z for axes, signal in found.items() if len(axes) == 1}
    faint = max((signal.z for signal in found.values()), default=0) / _FAINT
    clear = [s for s in found.values() if s.z >= max(faint, *(alone.get(axis, 0) for axis in s.axes))]
    ranked = sorted(clear, key=lambda signal: -signal.z)
    return [signal for count in (1, 2) for signal in [s for s in ranked if len(s.axes) == count][:most]]
