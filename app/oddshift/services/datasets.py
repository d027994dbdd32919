"""Storing an uploaded file as a typed table."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from oddshift import tables
from oddshift.errors import ChildDiedError, InvalidInputError, UnavailableError
from oddshift.schemas.datasets import Dataset, UploadOptions
from oddshift.services.context import Context
from oddshift.services.deletion import mark_for_sweep, unmark_for_sweep
from oddshift.services.records import DATASETS, create, new_row
from oddshift.storage.artifacts import folder_of


@dataclass(frozen=True)
class Upload:
    """A received file, alone in a scratch folder."""

    path: Path
    sha256: str
    name: str | None


def table_key(dataset_id: str) -> str:
    return f"{folder_of('datasets', dataset_id)}/table.parquet"


def _read(context: Context, source: Path, destination: Path, options: dict[str, Any]) -> tables.TableSummary:
    settings = context.settings
    limits = tables.TableLimits(settings.max_unpacked_bytes, settings.max_rows, settings.max_columns)
    overrides: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in options.items()}
    try:
        return context.compute.isolated(tables.read_table, source, destination, tables.ReadOptions(**overrides), limits)
    except ChildDiedError:
        raise InvalidInputError(
            "damaged_file", "The reader crashed on this file, which is probably damaged. Export it again, or as CSV."
        ) from None


def create_dataset(context: Context, upload: Upload, options: UploadOptions, idempotency_key: str | None) -> Dataset:
    request: dict[str, Any] = {"name": options.name or upload.name, "options": options.model_dump(exclude={"name"})}

    def build() -> dict[str, Any]:
        table = upload.path.with_name("table.parquet")
        summary = _read(context, upload.path, table, request["options"])
        row = new_row(DATASETS, context.workspace, request, sha256=upload.sha256, result=asdict(summary))
        # Marked first, so that the sweep finds the table if this process dies before the row is committed.
        with context.database.begin() as connection:
            mark_for_sweep(connection, folder_of("datasets", row["id"]))
        context.store.put(table_key(row["id"]), table)
        return row

    def keep(connection: sa.Connection, row: dict[str, Any]) -> None:
        if not unmark_for_sweep(connection, folder_of("datasets", row["id"])):
            raise UnavailableError("store_unavailable", "Storing the table took so long that it was swept. Try again.")

    return create(context, DATASETS, idempotency_key, [request, upload.sha256], build, keep)
