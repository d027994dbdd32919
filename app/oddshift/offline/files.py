"""A file or a frame, read as an upload would be."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from oddshift import tables
from oddshift.client.frames import Table, opened
from oddshift.client.uploads import reading_options, study_markers
from oddshift.errors import InvalidInputError
from oddshift.schemas.datasets import Dataset, ReadOptions
from oddshift.services.datasets.table import StoredTable, read_options
from oddshift.services.scores.study import FittedStudy


@dataclass(frozen=True)
class _Folder:
    """The source of a table whose files are in a folder, under the last parts of their keys."""

    path: Path

    def _scan(self, key: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.path / key.rpartition("/")[2], glob=False, hive_partitioning=False)

    def column_names(self, key: str) -> list[str]:
        return self._scan(key).collect_schema().names()

    def get_frame(self, key: str, columns: list[str] | None = None) -> pl.DataFrame:
        # By position, since Polars reads a name such as "^a$" as a pattern.
        names = self.column_names(key)
        return self._scan(key).select(pl.nth([names.index(name) for name in columns or names])).collect()


def _read(folder: Path, options: dict[str, Any]) -> StoredTable:
    chosen, cells = ReadOptions(**options), folder / "cells.parquet"
    how = read_options(chosen.model_dump())
    summary = tables.read_table(folder / "upload", folder / "table.parquet", how, tables.TableLimits(), cells)
    kept = {"keeps_cells": True, "has_cell_file": cells.exists()}
    dataset = Dataset(
        id="rows", created_at=datetime.now(UTC), name=None, sha256="", options=chosen, **asdict(summary), **kept
    )
    return StoredTable(_Folder(folder), dataset)


@contextmanager
def as_table(rows: Table, options: dict[str, Any], study: FittedStudy) -> Iterator[StoredTable]:
    """Where a word among numbers has the rows refused, they are read again with the study's markers."""
    with TemporaryDirectory(prefix="oddshift-") as name, opened(rows) as source:
        folder, options = Path(name), reading_options(source, options)
        with (folder / "upload").open("wb") as file:
            source.file.seek(0)
            shutil.copyfileobj(source.file, file)
        try:
            table = _read(folder, options)
        except InvalidInputError as error:
            markers = study_markers(study.table.dataset.options.model_dump(), study.covariates)
            if error.code != "stray_text" or not markers:
                raise
            table = _read(folder, markers | options)
        yield table
