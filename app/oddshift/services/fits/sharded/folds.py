"""The fold of every row of a large table, and the shard of every row that is in a cluster.

A sampled row keeps the fold that it was dealt, and so does any row of its cluster. No model has seen the others, so
any fold's may predict them, and they are shared out at random.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.services.shards.copies import ROW
from oddshift.services.shards.dealing import KEY, Cuts
from oddshift.services.shards.keys import Keys, uniforms

_FOLDING = 2


def sampled_folds(positions: Ints, keys: Keys, folds: Ints, stands_for: Floats) -> tuple[pl.DataFrame, Floats]:
    """The sampled rows with their folds, in order of their key and then their position; and what each stands for."""
    order = np.lexsort((positions, keys))
    by_repeat = {f"fold_{repeat}": own[order] for repeat, own in enumerate(folds)}
    return pl.DataFrame({ROW: positions[order], KEY: keys[order], **by_repeat}), stands_for[order]


def even_cuts(sampled: pl.DataFrame, stands_for: Floats, shard_rows: int) -> Cuts:
    """At sampled rows, between which about `shard_rows` of the table's lie."""
    shard = (stands_for.cumsum() - stands_for) // shard_rows
    firsts = sampled[np.flatnonzero(np.diff(shard)) + 1]
    return Cuts(firsts[KEY].to_numpy(), firsts[ROW].to_numpy())


@dataclass(frozen=True)
class ShardFolds:
    """`folds` has the shape (repeats, rows). The rows that are `linked` have theirs from the sample."""

    folds: Ints
    linked: Bools


class FoldsOfSample:
    """`units` are what the folds keep whole: the sampled rows' clusters' keys, or else their own positions."""

    def __init__(self, units: np.ndarray, folds: Ints, count: int, seed: int) -> None:
        order = np.argsort(units)
        self._units, self._folds, self._count, self._seed = units[order], folds[:, order], count, seed

    def of(self, units: np.ndarray) -> ShardFolds:
        draws = [uniforms(units, self._seed, _FOLDING, repeat) for repeat in range(len(self._folds))]
        folds = (np.array(draws) * self._count).astype(np.int8)
        nearest = np.searchsorted(self._units, units).clip(max=len(self._units) - 1)
        linked = self._units[nearest] == units
        folds[:, linked] = self._folds[:, nearest[linked]]
        return ShardFolds(folds, linked)
