"""Storing an uploaded file as a typed table."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from pydantic import TypeAdapter

from oddshift import tables
from oddshift.errors import ChildCrashedError, InvalidInputError, UnavailableError, scratch_error
from oddshift.schemas.datasets import Dataset, UploadOptions
from oddshift.services.datasets.added_columns import joined_to
from oddshift.services.datasets.table import read_options
from oddshift.services.shared.context import Context
from oddshift.services.shared.lost_rows import READER_VERSION
from oddshift.services.shared.records import DATASETS, create, new_row
from oddshift.services.shared.sweep import mark_for_sweep, spare
from oddshift.settings import Settings
from oddshift.storage.artifacts import cells_key, folder_of, table_key

T = TypeVar("T")

_CELLS = "cells.parquet"
_SUMMARY = TypeAdapter(tables.TableSummary)


@dataclass(frozen=True)
class Upload:
    """A received file, alone in a scratch folder."""

    path: Path
    sha256: str
    name: str | None


def table_limits(settings: Settings) -> tables.TableLimits:
    return tables.TableLimits(settings.max_unpacked_bytes, settings.max_rows, settings.max_columns)


def read_isolated(context: Context, read: Callable[..., T], source: Path, *arguments: Any) -> T:
    """Calls a reader on a received file in a child process, which a damaged file may crash."""
    try:
        return context.compute.isolated(read, source, *arguments, wanted=context.wanted)
    except Exception as error:
        if not source.exists():
            raise scratch_error("its folder was removed") from None
        if isinstance(error, ChildCrashedError):
            raise InvalidInputError(
                "damaged_file",
                "The reader crashed on this file, which is probably damaged. Export it again, or as CSV.",
            ) from None
        raise


def create_dataset(context: Context, upload: Upload, options: UploadOptions, idempotency_key: str | None) -> Dataset:
    # An unset option that format 1 lacked is left out, so that its idempotency keys still match.
    chosen = options.model_dump(exclude={"name", "added_to"})
    if options.detection_limits is None:
        del chosen["detection_limits"]
    request: dict[str, Any] = {"name": options.name or upload.name, "options": chosen}
    identity = [request, upload.sha256, *filter(None, [options.added_to])]

    def build() -> dict[str, Any]:
        table, cells = upload.path.with_name("table.parquet"), upload.path.with_name(_CELLS)
        how, limits = read_options(request["options"]), table_limits(context.settings)
        summary = read_isolated(context, tables.read_table, upload.path, table, how, limits, cells)
        result = _SUMMARY.dump_python(summary) | {"keeps_cells": True, "has_cell_file": cells.exists()}
        result["reader_version"] = READER_VERSION
        stored = request
        if options.added_to is not None:
            how_read, result = joined_to(context, options.added_to, result, table, cells)
            stored = request | {"options": how_read}
        row = new_row(DATASETS, context.workspace, stored, sha256=upload.sha256, result=result)
        # Marked, so that the sweep finds the table if this process dies, and leased, so that it waits until then.
        in_use.enter_context(context.leases.holding(folder := folder_of("datasets", row["id"])))
        with context.database.begin() as connection:
            mark_for_sweep(connection, folder)
        context.store.put(table_key(row["id"]), table)
        if result.get("has_cell_file"):
            context.store.put(cells_key(row["id"]), cells)
        return row

    def keep(connection: sa.Connection, row: dict[str, Any]) -> None:
        if not spare(connection, folder_of("datasets", row["id"])):
            raise UnavailableError("store_unavailable", "An outage came between storing and recording. Try again.")

    with ExitStack() as in_use:
        return create(context, DATASETS, idempotency_key, identity, build, keep)
