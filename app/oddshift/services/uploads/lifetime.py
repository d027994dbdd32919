"""Opening, finding and deleting an upload.

Until it is completed, its folder is marked for the sweep, and each part puts that off by a day. Every transaction that
changes an upload first writes to that mark. So parts, completions, deletes and the sweep take turns, in one order.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from oddshift import tables
from oddshift.errors import ConflictError, NotFoundError, OddshiftError
from oddshift.schemas.uploads import TableUpload, UploadPart, UploadRequest
from oddshift.services.datasets.table import read_options
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import DATASETS, TABLE_UPLOADS, create, find, find_row, new_row
from oddshift.services.shared.sweep import mark_for_sweep, put_off_sweep, remove_now
from oddshift.storage.artifacts import folder_of
from oddshift.storage.schema import upload_parts, uploads
from oddshift.tables.options import checked_options

_IDLE_SECONDS = 24 * 3600

Row = Mapping[Any, Any]


def chosen_options(request: Row) -> dict[str, Any]:
    """The reading options of an upload's stored request."""
    return {name: value for name, value in request.items() if name != "name"}


def options_of(upload: Row) -> tables.ReadOptions:
    return read_options(chosen_options(upload["request"]))


def future_dataset_id(upload: Row) -> str:
    return str(upload["folder"].rpartition("/")[2])


def select_parts(upload_id: str) -> sa.Select[Any]:
    """What an `UploadPart` shows of each, in order."""
    columns = (upload_parts.c[name] for name in UploadPart.model_fields)
    return sa.select(*columns).where(upload_parts.c.upload_id == upload_id).order_by(upload_parts.c.number)


def _with_parts(context: Context, upload: TableUpload) -> TableUpload:
    with context.database.connect() as connection:
        parts = [UploadPart.model_validate(row) for row in connection.execute(select_parts(upload.id))]
    # Counted again, since a part may have arrived between the two queries.
    counts = {"parts_received": len(parts), "rows": sum(part.rows for part in parts)}
    return upload.model_copy(update={"parts": parts} | counts)


def find_upload(context: Context, upload_id: str) -> TableUpload:
    return _with_parts(context, find(context, TABLE_UPLOADS, upload_id))


def open_upload(context: Context, request: UploadRequest, idempotency_key: str | None) -> TableUpload:
    checked_options(read_options(chosen_options(request.stored_form())))

    def build() -> dict[str, Any]:
        folder = folder_of("datasets", DATASETS.new_id())
        return new_row(TABLE_UPLOADS, context.workspace, request, folder=folder, rows=0, parts_received=0)

    def mark(connection: sa.Connection, row: dict[str, Any]) -> None:
        mark_for_sweep(connection, row["folder"])
        put_off_sweep(connection, row["folder"], _IDLE_SECONDS)

    return _with_parts(context, create(context, TABLE_UPLOADS, idempotency_key, request, build, mark))


def require_open(upload: Row) -> None:
    if upload["dataset_id"]:
        detail = f"This upload was completed, as the dataset {upload['dataset_id']}, and takes no more parts."
        raise ConflictError("upload_completed", detail)


def renewed(connection: sa.Connection, upload: Row) -> Row:
    """The upload as it now is, which nothing else can change until this transaction ends. Raises unless it is open."""
    is_marked = put_off_sweep(connection, upload["folder"], _IDLE_SECONDS)
    current = connection.execute(sa.select(uploads).where(uploads.c.id == upload["id"])).mappings().first()
    if current:
        require_open(current)
    if not (current and is_marked):
        raise NotFoundError("not_found", f"The upload {upload['id']} was deleted, or left for a day. Start another.")
    return current


@contextmanager
def unless_deleted(context: Context, upload_id: str) -> Iterator[None]:
    """Work on the folder fails as if the store were down when the upload is deleted under it. This says which it is."""
    try:
        yield
    except OddshiftError:
        find_row(context, TABLE_UPLOADS, upload_id)
        raise


def delete_upload(context: Context, upload_id: str) -> None:
    """The dataset of a completed upload stays."""
    folder = find_row(context, TABLE_UPLOADS, upload_id)["folder"]
    with context.database.begin() as connection:
        # A completion takes the mark away, so only an upload that is still open has one.
        was_open = put_off_sweep(connection, folder, 0)
        deleted = connection.execute(uploads.delete().where(uploads.c.id == upload_id).returning(uploads.c.dataset_id))
        was_open &= [row.dataset_id for row in deleted] == [None]
    if was_open:
        remove_now(context.store, [folder])
