"""Files and frames, read as an upload would be, and the file that their scores go to."""

import os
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
from oddshift.client.errors import OddshiftError
from oddshift.client.folders import parquet_files, starts_as_parquet
from oddshift.client.frames import Source
from oddshift.client.pieces import TableFile, table_file
from oddshift.client.uploads import reading_options, study_markers
from oddshift.client.whole_files import until_whole
from oddshift.errors import InvalidInputError
from oddshift.schemas.datasets import Dataset, ReadOptions
from oddshift.services.datasets.table import StoredTable, read_options
from oddshift.services.scores.study import FittedStudy
from oddshift.tables.store.part_notes import PartNotes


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


def _read(folder: Path, options: dict[str, Any], place: tuple[str, int] | None) -> StoredTable:
    chosen, cells = ReadOptions(**options), folder / "cells.parquet"
    how = read_options(chosen.model_dump())
    notes = PartNotes(*place) if place else None
    summary = tables.read_table(folder / "upload", folder / "table.parquet", how, tables.TableLimits(), cells, notes)
    kept = {"keeps_cells": True, "has_cell_file": cells.exists()}
    dataset = Dataset(
        id="rows", created_at=datetime.now(UTC), name=None, sha256="", options=chosen, **asdict(summary), **kept
    )
    return StoredTable(_Folder(folder), dataset)


@contextmanager
def as_table(
    source: Source, options: dict[str, Any], study: FittedStudy, place: tuple[str, int] | None = None
) -> Iterator[StoredTable]:
    """Where a word among numbers has the rows refused, they are read again with the study's markers.

    For a part of a table, `place` is its file's path in the folder and its first row in that file.
    """
    with TemporaryDirectory(prefix="oddshift-") as name:
        folder, options = Path(name), reading_options(source, options)
        with (folder / "upload").open("wb") as file:
            source.file.seek(0)
            shutil.copyfileobj(source.file, file)
        try:
            table = _read(folder, options, place)
        except InvalidInputError as error:
            markers = study_markers(study.table.dataset.options.model_dump(), study.covariates)
            if error.code != "stray_text" or not markers:
                raise
            table = _read(folder, markers | options, place)
        yield table


def files_in_parts(rows: Any) -> list[TableFile] | None:
    """A folder's Parquet files, or one that is large enough to be cut up. None for rows that are read whole."""
    if not isinstance(rows, str | os.PathLike):
        return None
    path = Path(rows).expanduser()
    if path.is_dir():
        files = [table_file(name, own) for name, own in parquet_files(path).items()]
        if not any(file.rows for file in files):
            raise OddshiftError("no_rows", f"The files in {path} have no rows.", 422)
        return files
    if not (path.is_file() and starts_as_parquet(path)):
        return None
    file = table_file(path.name, path)
    return [file] if file.piece_rows else None


def write_whole(file: Path, chunks: Iterator[bytes]) -> None:
    """The file has its name only once it is whole, so that nobody acts on half of the scores."""
    if file.exists() and not file.is_file():
        # Such as /dev/stdout, which cannot be replaced.
        with file.open("wb") as output:
            output.writelines(chunks)
        return
    with until_whole(file.resolve()) as unfinished, unfinished.open("wb") as output:
        output.writelines(chunks)
