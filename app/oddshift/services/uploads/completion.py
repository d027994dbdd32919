"""Making a dataset of an upload's parts. They are in its folder already, so only their descriptions are joined."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa
from pydantic import TypeAdapter

from oddshift import tables
from oddshift.errors import ConflictError, InvalidInputError, OddshiftError
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.uploads import UploadPart
from oddshift.services.datasets.sharded import as_type
from oddshift.services.shared.context import Context
from oddshift.services.shared.lost_rows import READER_VERSION
from oddshift.services.shared.records import DATASETS, TABLE_UPLOADS, find, find_row, new_row
from oddshift.services.shared.sweep import remove_now, spare
from oddshift.services.uploads import lifetime
from oddshift.services.uploads.counting import require_every_part, require_whole_files
from oddshift.services.uploads.lifetime import Row
from oddshift.services.uploads.parts import PART_SUMMARY
from oddshift.storage.artifacts import ArtifactStore, storage_error
from oddshift.storage.schema import datasets, upload_parts, uploads
from oddshift.storage.scratch import ScratchFolder
from oddshift.storage.shard_files import Shard, ShardFiles, ShardIndex, new_name
from oddshift.tables.joining.totals import JoinedTable, TableTotals

_SUMMARY = TypeAdapter(tables.TableSummary)
_SUMMARIES_AT_ONCE = 20


def _added_up(context: Context, upload: Row, count: int) -> tuple[TableTotals, list[Shard]]:
    """Reads a few parts' descriptions at a time, since a wide table's are large."""
    totals, shards = TableTotals(lifetime.options_of(upload)), []
    columns = upload_parts.c
    query = sa.select(columns.shard, columns.summary).where(columns.upload_id == upload["id"], columns.rows > 0)
    for first in range(1, count + 1, _SUMMARIES_AT_ONCE):
        some = query.where(columns.number.between(first, first + _SUMMARIES_AT_ONCE - 1)).order_by(columns.number)
        with context.database.connect() as connection:
            rows = connection.execute(some.where(columns.summary.is_not(None))).all()
        for row in rows:
            part = PART_SUMMARY.validate_python(row.summary)
            totals.add(part)
            shards.append(Shard(row.shard, part.table.rows, totals.cell_names(part)))
    return totals, shards


def _join(totals: TableTotals, store_url: str, dataset_id: str, shards: list[Shard], scratch: Path) -> JoinedTable:
    store = ArtifactStore(store_url, create=False)
    files = ShardFiles(store, dataset_id)

    def read(name: str) -> Iterator[pl.Series]:
        for shard in shards:
            yield as_type(store.get_frame(files.table_key(shard.name), [name]).to_series(), pl.String())

    try:
        return totals.joined(read, scratch)
    except OSError as error:
        raise storage_error(error) from error


def _joined(context: Context, dataset_id: str, totals: TableTotals, shards: list[Shard]) -> JoinedTable:
    scratch = ScratchFolder(context.settings.scratch_dir)
    try:
        arguments = totals, context.settings.artifacts, dataset_id, shards, scratch.path
        return context.compute.isolated(_join, *arguments, wanted=context.wanted)
    finally:
        scratch.remove()


def _dataset_row(
    upload: Row, parts: list[UploadPart], summary: tables.TableSummary, index: ShardIndex, index_name: str
) -> dict[str, Any]:
    request = {"name": upload["request"]["name"], "options": lifetime.chosen_options(upload["request"])}
    result = _SUMMARY.dump_python(summary) | {
        "keeps_cells": True,
        "has_cell_file": bool(index.respelt) or any(shard.cells for shard in index.shards),
        "reader_version": READER_VERSION,
        "parts": len(parts),
        "shard_index": index_name,
    }
    sha256 = hashlib.sha256("".join(part.sha256 for part in parts).encode()).hexdigest()
    dataset_id = lifetime.future_dataset_id(upload)
    return new_row(DATASETS, upload["workspace"], request, id=dataset_id, sha256=sha256, result=result)


def _record(context: Context, upload: Row, dataset: dict[str, Any], count: int) -> None:
    with context.database.begin() as connection:
        if lifetime.renewed(connection, upload)["parts_received"] != count:
            detail = f"A further part arrived while these {count:,} were being joined. Complete it again, with all."
            raise ConflictError("parts_miscounted", detail, "/parts")
        spare(connection, upload["folder"])
        connection.execute(datasets.insert().values(dataset))
        connection.execute(
            uploads.update().where(uploads.c.id == upload["id"]).values(dataset_id=dataset["id"], result=None)
        )
        connection.execute(upload_parts.update().where(upload_parts.c.upload_id == upload["id"]).values(summary=None))


def _make_dataset(context: Context, upload: Row, parts: list[UploadPart]) -> None:
    require_whole_files(parts)
    if not any(part.rows for part in parts):
        raise InvalidInputError("no_rows", "None of the parts has any rows. Export the table again.")
    with context.database.begin() as connection:
        lifetime.renewed(connection, upload)
    dataset_id, index_name = lifetime.future_dataset_id(upload), new_name("index")
    files = ShardFiles(context.store, dataset_id)
    totals, shards = _added_up(context, upload, len(parts))
    try:
        with lifetime.unless_deleted(context, upload["id"]):
            joined = _joined(context, dataset_id, totals, shards)
            index = ShardIndex(shards, joined.types, joined.respelt)
            files.save_index(index_name, index)
        _record(context, upload, _dataset_row(upload, parts, joined.summary, index, index_name), len(parts))
    except OddshiftError:
        remove_now(context.store, [files.folder(index_name)])
        raise
    # What requests left when they were cut off. If it cannot go now, it goes with the dataset.
    with suppress(OddshiftError):
        unused = files.names() - {index_name, *(shard.name for shard in shards)}
        remove_now(context.store, [files.folder(name) for name in sorted(unused)])


def complete_upload(context: Context, upload_id: str, expected_parts: int) -> Dataset:
    """The upload's dataset, which is made unless an earlier request has made it."""
    upload = find_row(context, TABLE_UPLOADS, upload_id)
    parts = lifetime.find_upload(context, upload_id).parts or []
    require_every_part(parts, expected_parts)
    if not upload["dataset_id"]:
        _make_dataset(context, upload, parts)
    return find(context, DATASETS, lifetime.future_dataset_id(upload))
