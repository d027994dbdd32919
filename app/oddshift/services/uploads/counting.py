"""Checks that an upload's parts hold every row, and none twice."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import sqlalchemy as sa

from oddshift.errors import ConflictError, InvalidInputError
from oddshift.notices import joined, quoted
from oddshift.schemas.uploads import UploadPart
from oddshift.services.uploads.lifetime import select_parts
from oddshift.storage.schema import upload_parts
from oddshift.tables.layout.parts import partition_of
from oddshift.tables.unpack.containers import is_named_as_part


def _may_be_alike(path: str, other: str) -> bool:
    """Spark's parts can be alike by chance, but it gives no two of one partition the same name."""
    has_same_name = PurePosixPath(path).name == PurePosixPath(other).name
    is_moved_copy = has_same_name and partition_of(path) == partition_of(other)
    return is_named_as_part(path) and is_named_as_part(other) and not is_moved_copy


def require_new_rows(connection: sa.Connection, upload_id: str, part: UploadPart) -> None:
    """Refuses a part whose rows the upload has already, under the same path or another."""
    if not part.rows:
        return
    others, columns = select_parts(upload_id).where(upload_parts.c.rows > 0), upload_parts.c
    overlaps = columns.first_row < part.first_row + part.rows, columns.first_row + columns.rows > part.first_row
    if same_file := connection.execute(others.where(columns.path == part.path, *overlaps)).first():
        raise InvalidInputError(
            "duplicate_part",
            f"Part {same_file.number} already has these rows of {quoted(part.path, 200)}. Give each file its own "
            "path, and each piece of one file the row that it starts at.",
        )
    for alike in connection.execute(others.where(columns.sha256 == part.sha256, columns.path != part.path)).all():
        if not _may_be_alike(part.path, alike.path):
            raise InvalidInputError(
                "duplicate_part",
                f"{quoted(part.path, 200)} is a copy of {quoted(alike.path, 200)}, so its rows would count twice. "
                "Remove one of them.",
            )


def require_every_part(parts: Sequence[UploadPart], expected: int) -> None:
    numbers = {part.number for part in parts}
    if absent := [number for number in range(1, expected + 1) if number not in numbers]:
        detail = f"Of {expected:,} parts, these have not arrived: {joined(absent, 20)}. Send them, then complete it."
        raise ConflictError("parts_missing", detail)
    if len(numbers) > expected:
        detail = f"The upload has {len(numbers):,} parts, not {expected:,}. To leave some out, start another upload."
        raise ConflictError("parts_miscounted", detail, "/parts")


def require_whole_files(parts: Sequence[UploadPart]) -> None:
    """The pieces of a file that was cut up must leave no gap."""
    reached: dict[str, int] = {}
    for part in sorted(parts, key=lambda part: (part.first_row, part.rows)):
        end = reached.get(part.path, 0)
        if part.first_row > end:
            detail = f"No part has the rows of {quoted(part.path, 200)} from {end:,} to {part.first_row - 1:,}."
            raise ConflictError("parts_missing", f"{detail} Send them, then complete it.")
        reached[part.path] = max(end, part.first_row + part.rows)
