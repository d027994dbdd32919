"""What a fit in shards keeps beside its models.

shards.json   the `ShardLayout`
sample/       the rows that the models were trained on, copied from the dataset, and the files that an ordinary fit of
              them would have with a line for each person
shards/K/     the same files for every row that the Kth shard uses. Their weights are not scaled, and their clusters
              are numbered from 0 within the shard. Where rows were dealt by cluster, it also has a copy of them

In both, `row` is a position in that folder's own table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl
from pydantic import BaseModel

from oddshift.estimation.columns import Ints
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.fit_files import FitFiles

SAMPLE_FOLDER = "/sample"


class StoredShard(BaseModel):
    """`rows` are those that it uses. Its table is the dataset's `span` or, without one, a copy of just those rows."""

    number: int
    rows: int
    span: tuple[int, int] | None
    first_cluster: int


class ShardLayout(BaseModel):
    """`shards` are those that use any row. The last two fields are over them all."""

    sample_table_rows: int
    shards: list[StoredShard]
    arm_shares: list[float]
    mean_weight: float


def shard_folder(number: int) -> str:
    return f"/shards/{number}"


def layout_key(fit_id: str) -> str:
    return f"{folder_of('fits', fit_id)}/shards.json"


def save_layout(store: ArtifactStore, fit_id: str, layout: ShardLayout) -> None:
    store.put_json(layout_key(fit_id), layout.model_dump())


def load_layout(store: ArtifactStore, fit_id: str) -> ShardLayout:
    return ShardLayout.model_validate(store.get_json(layout_key(fit_id)))


class ShardFiles(FitFiles):
    """One shard's, read with the weights and the clusters' numbers that they have in the whole."""

    def __init__(self, store: ArtifactStore, fit_id: str, layout: ShardLayout, shard: StoredShard) -> None:
        super().__init__(store, fit_id, lines=shard_folder(shard.number))
        self._in_the_whole = {
            "weight": pl.col("weight") / layout.mean_weight,
            "cluster": pl.col("cluster") + shard.first_cluster,
        }

    def read_lines(self, name: str) -> pl.DataFrame:
        lines = super().read_lines(name)
        return lines.with_columns(column for own, column in self._in_the_whole.items() if own in lines.columns)


@dataclass(frozen=True)
class Piece:
    """Some of a fit's lines. `positions` gives the place in the dataset of each row of their table."""

    files: FitFiles
    positions: Callable[[], Ints]


class JoinedFiles(FitFiles):
    """Reads the lines of several pieces as those of an ordinary fit."""

    def __init__(self, store: ArtifactStore, fit_id: str, pieces: Callable[[], Sequence[Piece]]) -> None:
        super().__init__(store, fit_id)
        self._pieces = pieces

    def _of_piece(self, piece: Piece, name: str) -> pl.DataFrame:
        lines = piece.files.within(self._within).read_lines(name)
        return lines.with_columns(row=piece.positions()[lines["row"].to_numpy()]) if "row" in lines.columns else lines

    def read_lines(self, name: str) -> pl.DataFrame:
        joined = pl.concat([self._of_piece(piece, name) for piece in self._pieces()], how="diagonal")
        # A shard with no missing outcome may have no chances of being observed.
        return joined.with_columns(pl.col("^observed_.*$").fill_null(1.0))
