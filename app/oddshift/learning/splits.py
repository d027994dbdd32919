"""The best tree for given per-row rewards: exhaustive to depth two, and with two-level lookahead beyond."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from oddshift.estimation.columns import Categories, Floats, Frame, Ints
from oddshift.estimation.policies import Leaf, Split

_MAX_SPLIT_LEVELS = 30
# Pairs of features are searched jointly only up to this many; beyond, single splits pick the features.
_MAX_PAIRED = 12
# A thorough search of at most this many rows tries every subset of this many levels, pairs this many orderings, and
# cuts numbers as finely as this many cells, over all the pairs, allow.
_THOROUGH_ROWS, _SUBSET_LEVELS, _THOROUGHLY_PAIRED, _THOROUGH_CELLS = 2000, 5, 40, 1_500_000


@dataclass(frozen=True)
class Binned:
    """One ordering of a column. Cutting after bin i sends bins 0…i left, which is what `splits[i]` does."""

    bins: Ints
    splits: tuple[Split, ...]


def _split(column: str, **rule: object) -> Split:
    return Split(column, Leaf(1.0), Leaf(1.0), **rule)  # type: ignore[arg-type]


def _round_between(low: float, high: float) -> float:
    """The roundest threshold that keeps `low` on the left and `high` on the right."""
    middle = (low + high) / 2
    return next((r for digits in range(1, 17) if low <= (r := float(f"{middle:.{digits}g}")) < high), low)


def bin_numbers(name: str, column: Floats, most: int) -> list[Binned]:
    missing = np.isnan(column)
    ordered = np.sort(column[~missing])
    values = np.unique(ordered)
    if not len(values):
        return []
    tops = values if len(values) <= most else np.unique(ordered[np.arange(1, most + 1) * len(ordered) // most - 1])
    following = values[np.searchsorted(values, tops[:-1]) + 1]
    cuts = [_round_between(low, high) for low, high in zip(tops.tolist(), following.tolist(), strict=False)]
    bins = np.searchsorted(cuts, column).astype(np.int16)
    if not missing.any():
        # With no missing value to learn from, one that turns up later goes with the majority.
        sides = np.where(np.array(cuts) >= ordered[len(ordered) // 2], "left", "right").tolist()
        return [Binned(bins, tuple(_split(name, threshold=c, missing=s) for c, s in zip(cuts, sides, strict=True)))]
    apart = [*cuts, float(values[-1])]
    return [
        Binned(np.where(missing, len(apart), bins), tuple(_split(name, threshold=c, missing="right") for c in apart)),
        Binned(np.where(missing, 0, bins), tuple(_split(name, threshold=c, missing="left") for c in cuts)),
    ]


def bin_levels(name: str, column: Categories, benefit: Floats) -> list[Binned]:
    """Levels in order of mean benefit, both ways round, since rare and missing levels always go right."""
    common = column.common_levels(_MAX_SPLIT_LEVELS, 1)
    codes = column.recode(common)
    means = np.bincount(codes + 1, benefit, len(common) + 1)[1:] / np.bincount(codes + 1)[1:]
    ranked = [common[index] for index in np.argsort(means, kind="stable")]
    others = bool((codes < 0).any())
    orderings = []
    for levels in [ranked, ranked[::-1]] if others else [ranked]:
        bins = column.recode(levels)
        splits = tuple(_split(name, levels=tuple(sorted(levels[:size]))) for size in range(1, len(levels) + others))
        orderings.append(Binned(np.where(bins < 0, len(levels), bins).astype(np.int16), splits))
    return orderings


def bin_subsets(name: str, column: Categories) -> list[Binned]:
    """Every way to part a few levels in two."""
    levels = column.common_levels(_SUBSET_LEVELS, 1)
    # Without blanks, a subset parts the rows as its complement does.
    named = levels if (column.codes < 0).any() else levels[1:]
    subsets = (tuple(sorted(some)) for size in range(1, len(named) + 1) for some in combinations(named, size))
    return [Binned((column.recode(some) < 0).astype(np.int16), (_split(name, levels=some),)) for some in subsets]


class TreeFinder:
    """`deltas` are the values that a leaf may take; rewards have shape (deltas, rows).

    Each of `contrasts` is two of those, whose rewards differ by a benefit. The default is the highest and the lowest.
    A `thorough` search of a small table spends more, and is exact unless the table is also wide.
    """

    def __init__(
        self,
        features: Frame,
        rows: int,
        deltas: Floats,
        min_leaf_rows: int,
        contrasts: Sequence[tuple[int, int]] = (),
        thorough: bool = False,
    ) -> None:
        self.deltas, self.min_leaf_rows = deltas, min_leaf_rows
        self._contrasts = contrasts or [(int(deltas.argmax()), int(deltas.argmin()))]
        most = 256 if rows <= 256 else int(np.clip(256 // min(len(features) or 1, _MAX_PAIRED), 32, 64))
        self._thorough = thorough and rows <= _THOROUGH_ROWS
        if self._thorough:
            most = max(most, int(_THOROUGH_CELLS**0.5 / (len(features) or 1)))
        self._categories = {name: column for name, column in features.items() if isinstance(column, Categories)}
        self._numbers = [
            binned
            for name, column in features.items()
            if not isinstance(column, Categories)
            for binned in bin_numbers(name, column, most)
        ]

    def orderings(self, rewards: Floats) -> list[Binned]:
        """Every split that is tried for these rewards."""
        few = {name for name, column in self._categories.items() if np.count_nonzero(column.counts()) <= _SUBSET_LEVELS}
        in_full = few if self._thorough else set()
        subsets = [binned for name in sorted(in_full) for binned in bin_subsets(name, self._categories[name])]
        ranked = [
            binned
            for more, less in self._contrasts
            for name, column in self._categories.items()
            if name not in in_full
            for binned in bin_levels(name, column, rewards[more] - rewards[less])
        ]
        return [binned for binned in (*self._numbers, *subsets, *ranked) if binned.splits]

    def best(self, rewards: Floats, depth: int) -> Leaf | Split:
        # The last row counts the rows, so one set of sums serves rewards and leaf sizes alike.
        return self._grow(self.orderings(rewards), np.vstack([rewards, np.ones(rewards.shape[1])]), depth)

    def _worth(self, sums: Floats) -> Floats:
        return np.where(sums[-1] >= self.min_leaf_rows, sums[:-1].max(axis=0), -np.inf)

    def _cut_worths(self, running: Floats) -> Floats:
        """From sums that run along the last axis, the worth of cutting after each bin."""
        left = running[..., :-1]
        return self._worth(left) + self._worth(running[..., -1:] - left)

    def _best_children(self, running: Floats) -> Floats:
        """From sums that run along both axes, the worth of each root cut when its two sides may split again."""
        left = running[:, :-1]
        sides = (left, running[:, -1:] - left)
        return np.array([np.maximum(self._cut_worths(s).max(axis=-1), self._worth(s[..., -1])) for s in sides])

    def _root_worths(self, orderings: list[Binned], singles: list[Floats], table: Floats) -> list[Floats]:
        sides = []
        for running in singles:
            between = running[:, None, :] - running[:, :, None]
            first = np.maximum(self._worth(running), (self._worth(running)[:, None] + self._worth(between)).max(axis=0))
            rest = self._worth(running[:, -1:] - running)
            sides.append(np.array([first, np.maximum(rest, (self._worth(between) + rest).max(axis=1))])[:, :-1])
        for (i, one), (j, other) in combinations(enumerate(orderings), 2):
            shape = (len(one.splits) + 1, len(other.splits) + 1)
            cells = one.bins.astype(np.intp) * shape[1] + other.bins
            sums = np.array([np.bincount(cells, row, shape[0] * shape[1]) for row in table]).reshape(-1, *shape)
            running = sums.cumsum(axis=1).cumsum(axis=2)
            sides[i] = np.maximum(sides[i], self._best_children(running))
            sides[j] = np.maximum(sides[j], self._best_children(running.transpose(0, 2, 1)))
        return [side.sum(axis=0) for side in sides]

    def _grow(self, orderings: list[Binned], table: Floats, depth: int) -> Leaf | Split:
        totals = table[:-1].sum(axis=1)
        leaf = Leaf(float(self.deltas[totals.argmax()]))
        if depth == 0 or not orderings or table.shape[1] < 2 * self.min_leaf_rows:
            return leaf
        singles = []
        for binned in orderings:
            bins = binned.bins.astype(np.intp)
            singles.append(np.array([np.bincount(bins, row, len(binned.splits) + 1) for row in table]).cumsum(axis=1))
        roots, worths = orderings, [self._cut_worths(running) for running in singles]
        if depth > 1:
            sharpness = [max(_sharpness(running, *pair) for pair in self._contrasts) for running in singles]
            kept = sorted(np.argsort(np.negative(sharpness))[: _THOROUGHLY_PAIRED if self._thorough else _MAX_PAIRED])
            roots = [orderings[index] for index in kept]
            worths = self._root_worths(roots, [singles[index] for index in kept], table)
        chosen = int(np.argmax([worth.max() for worth in worths]))
        cut = int(worths[chosen].argmax())
        if worths[chosen][cut] <= totals.max() + 1e-12 * np.abs(table[:-1]).sum():
            return leaf
        left = roots[chosen].bins <= cut
        children = [
            self._grow([replace(binned, bins=binned.bins[rows]) for binned in orderings], table[:, rows], depth - 1)
            for rows in (left, ~left)
        ]
        return replace(roots[chosen].splits[cut], left=children[0], right=children[1])


def _sharpness(running: Floats, more: int, less: int) -> float:
    """How sharply the benefit of treatment differs across some cut, even where it has one sign on both sides."""
    benefit, count = running[more] - running[less], running[-1]
    share = count[:-1] / count[-1]
    return float(((benefit[:-1] - share * benefit[-1]) ** 2 / (share * (1 - share) + 0.01)).max())
