"""Receiving one part: it is typed, held to the parts before it, and stored as a shard of the dataset to be."""

from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from oddshift.errors import ConflictError, InvalidInputError, OddshiftError, TooLargeError
from oddshift.notices import quoted
from oddshift.schemas.uploads import PartPlace, UploadPart
from oddshift.services.datasets.submit import Upload, read_isolated, table_limits
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import TABLE_UPLOADS, find_row
from oddshift.services.shared.sweep import remove_now
from oddshift.services.uploads import lifetime
from oddshift.services.uploads.counting import require_new_rows
from oddshift.services.uploads.lifetime import Row
from oddshift.storage.schema import upload_parts, uploads
from oddshift.storage.shard_files import ShardFiles, new_name
from oddshift.tables.joining.agreement import Agreement
from oddshift.tables.joining.part import PartSummary, read_part
from oddshift.tables.store.part_notes import PartNotes

PART_SUMMARY = TypeAdapter(PartSummary)
_AGREEMENT = TypeAdapter(Agreement)
_TABLE, _CELLS = "table.parquet", "cells.parquet"


def _received_before(connection: sa.Connection, upload_id: str, part: UploadPart) -> UploadPart | None:
    row = connection.execute(lifetime.select_parts(upload_id).where(upload_parts.c.number == part.number)).first()
    if row is None:
        return None
    if (row.sha256, row.path, row.first_row) != (part.sha256, part.path, part.first_row):
        raise ConflictError(
            "part_differs",
            f"Part {part.number} was received before, from {quoted(row.path, 200)}, and this one has other bytes or "
            "another place. If the files have changed, start another upload.",
        )
    return UploadPart.model_validate(row)


def _read(context: Context, upload: Row, file: Upload, place: PartPlace) -> PartSummary | None:
    table, cells = file.path.with_name(_TABLE), file.path.with_name(_CELLS)
    options, limits = lifetime.options_of(upload), table_limits(context.settings)
    notes = PartNotes(place.path, place.first_row)
    try:
        return read_isolated(context, read_part, file.path, table, options, limits, cells, notes)
    except (InvalidInputError, TooLargeError) as error:
        raise error.reworded(f"In {quoted(place.path, 200)}: {error.detail}") from None


def _admitted(
    context: Context, connection: sa.Connection, upload: Row, part: UploadPart, summary: PartSummary | None
) -> dict[str, Any]:
    """The upload's columns once it has this part. Raises if the part cannot join those that it has."""
    rows = upload["rows"] + part.rows
    table_limits(context.settings).check_shape(rows=rows)
    require_new_rows(connection, upload["id"], part)
    agreement = _AGREEMENT.validate_python(upload["result"] or {})
    if summary:
        agreement.admit(summary, lifetime.options_of(upload))
    agreed = _AGREEMENT.dump_python(agreement, mode="json")
    return {"rows": rows, "parts_received": upload["parts_received"] + 1, "result": agreed}


def _record(context: Context, upload: Row, part: UploadPart, summary: PartSummary | None, shard: str | None) -> bool:
    """False if another request has recorded the same part meanwhile."""
    stored = {"upload_id": upload["id"], "shard": shard, **part.model_dump()}
    if summary:
        stored["summary"] = PART_SUMMARY.dump_python(summary, mode="json")
    with context.database.begin() as connection:
        current = lifetime.renewed(connection, upload)
        if _received_before(connection, upload["id"], part):
            return False
        changes = _admitted(context, connection, current, part, summary)
        connection.execute(uploads.update().where(uploads.c.id == upload["id"]).values(changes))
        connection.execute(upload_parts.insert().values(stored))
    return True


def receive_part(context: Context, upload_id: str, number: int, place: PartPlace, file: Upload) -> UploadPart:
    upload = find_row(context, TABLE_UPLOADS, upload_id)
    part = UploadPart(number=number, path=place.path, first_row=place.first_row, sha256=file.sha256, rows=0)
    with context.database.connect() as connection:
        if earlier := _received_before(connection, upload_id, part):
            return earlier
    # A day more, before anything is written: the sweep then finds the shard even if this process dies.
    with context.database.begin() as connection:
        lifetime.renewed(connection, upload)
    summary = _read(context, upload, file, place)
    if summary is None:
        _record(context, upload, part, None, None)
        return part

    part.rows = summary.table.rows
    files, shard = ShardFiles(context.store, lifetime.future_dataset_id(upload)), new_name(str(number))
    try:
        with lifetime.unless_deleted(context, upload_id):
            files.save_shard(shard, file.path.with_name(_TABLE), file.path.with_name(_CELLS))
        is_recorded = _record(context, upload, part, summary, shard)
    # Not for a fault of the database, after which the part may have been recorded all the same.
    except OddshiftError:
        remove_now(context.store, [files.folder(shard)])
        raise
    if not is_recorded:
        remove_now(context.store, [files.folder(shard)])
    return part
