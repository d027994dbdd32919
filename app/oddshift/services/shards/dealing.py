"""Deals a table's rows into shards by a key, such as their cluster, so that those which share it lie together.

Rows are put in order of their key and then their position, and that order is cut into shards. Only the key at a cut can
be in two shards.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from oddshift.estimation.columns import Ints
from oddshift.services.datasets.table import StoredTable
from oddshift.services.shards.copies import ROW, CopiedRows, lines_to_copy
from oddshift.services.shards.keys import Keys
from oddshift.storage.step_files import StepFiles

KEY = "key"
_LEAST_GROUP_ROWS = 2000


@dataclass(frozen=True)
class Cuts:
    """The key and the position at which each shard but the first begins."""

    keys: Keys
    positions: Ints

    @property
    def shards(self) -> int:
        return len(self.keys) + 1

    def edges(self, keys: Keys, positions: Ints) -> list[int]:
        """Where each shard begins among rows that are in order, and then their number."""
        starts, ends = np.searchsorted(keys, self.keys), np.searchsorted(keys, self.keys, "right")
        with_key = zip(starts.tolist(), ends.tolist(), self.positions, strict=True)
        inner = [start + int(np.searchsorted(positions[start:end], cut)) for start, end, cut in with_key]
        return [0, *inner, len(keys)]


def deal_span(
    steps: StepFiles, number: int, table: StoredTable, start: int, rows: Ints, keys: Keys, cuts: Cuts
) -> list[int]:
    """Stores these rows of the span that begins at `start`, and returns the edges of each shard's share of them."""
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    lines = lines_to_copy(table, rows).with_columns(pl.Series(ROW, start + rows), pl.Series(KEY, keys))
    steps.save_frame(f"dealt/{number}", lines, max(len(lines) // cuts.shards, _LEAST_GROUP_ROWS))
    return cuts.edges(keys, start + rows)


def collect_shard(
    steps: StepFiles, shard: int, edges: Iterable[list[int]], copy: CopiedRows, order: Sequence[str] = (KEY, ROW)
) -> pl.DataFrame | None:
    """Copies a shard's share of every span, whose `edges` these are. Returns its origin, or None if it is empty."""
    shares = [(span, slice(*own[shard : shard + 2])) for span, own in enumerate(edges) if own[shard] < own[shard + 1]]
    if not shares:
        return None
    lines = pl.concat([steps.load_frame(f"dealt/{span}", rows=share) for span, share in shares]).sort(order)
    copy.save(lines.select(ROW, KEY), lines.select)
    return lines.select(ROW, KEY)
