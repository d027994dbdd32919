"""The files of a dataset that was uploaded in parts. This is part of the stored format.

shards/NAME/table.parquet   one part, typed by itself, with its columns in its own order
shards/NAME/cells.parquet   its cells, by the positions in that order, if it keeps any
shards/NAME/index.json      which shards make the table, and how each is brought to the table's types

Every write takes a new name, so a request that was cut off or overtaken never touches a file that is in use.
"""

import secrets
from dataclasses import dataclass
from pathlib import Path

from oddshift.storage.artifacts import ArtifactStore, folder_of


@dataclass(frozen=True)
class Shard:
    """`cells` takes a column of the whole table's cells to its name in this shard's file."""

    name: str
    rows: int
    cells: dict[str, str]


@dataclass(frozen=True)
class ShardIndex:
    """By column, `types` names one of STORED_TYPES, and `respelt` takes a shard's label to the table's."""

    shards: list[Shard]
    types: dict[str, str]
    respelt: dict[str, dict[str, str]]


def new_name(stem: str) -> str:
    return f"{stem}-{secrets.token_hex(6)}"


class ShardFiles:
    def __init__(self, store: ArtifactStore, dataset_id: str) -> None:
        self._store = store
        self._folder = f"{folder_of('datasets', dataset_id)}/shards"

    def folder(self, name: str) -> str:
        return f"{self._folder}/{name}"

    def table_key(self, name: str) -> str:
        return f"{self.folder(name)}/table.parquet"

    def cells_key(self, name: str) -> str:
        return f"{self.folder(name)}/cells.parquet"

    def index_key(self, name: str) -> str:
        return f"{self.folder(name)}/index.json"

    def names(self) -> set[str]:
        """Of all that has been written, whether or not an index lists it."""
        below = (key.removeprefix(f"{self._folder}/").partition("/") for key in self._store.keys(self._folder))
        return {name for name, _, file in below if file and name.replace("-", "").isalnum()}

    def save_shard(self, name: str, table: Path, cells: Path) -> None:
        self._store.put(self.table_key(name), table)
        if cells.exists():
            self._store.put(self.cells_key(name), cells)

    def save_index(self, name: str, index: ShardIndex) -> None:
        shards = [{"name": shard.name, "rows": shard.rows, "cells": shard.cells} for shard in index.shards]
        self._store.put_json(self.index_key(name), {"shards": shards, "types": index.types, "respelt": index.respelt})

    def load_index(self, name: str) -> ShardIndex:
        stored = self._store.get_json(self.index_key(name))
        shards = [Shard(shard["name"], shard["rows"], shard["cells"]) for shard in stored["shards"]]
        return ShardIndex(shards, stored["types"], stored["respelt"])
