"""The limit on work that must hold every row at once."""

from functools import cache

from oddshift.errors import InvalidInputError
from oddshift.settings import load_settings


@cache
def rows_at_once() -> int:
    """From the environment, since a job's process is given no settings."""
    return load_settings().rows_at_once


def require_room(rows: int, subject: str, pointer: str | None = None, instead: str = "") -> None:
    """Refuses `subject`, which cannot work shard by shard, where there are too many rows to hold."""
    if rows > rows_at_once():
        raise InvalidInputError(
            "too_many_rows_at_once",
            f"{subject} needs every row in memory at once, so it works up to {rows_at_once():,} rows "
            f"(ODDSHIFT_MAX_ROWS_IN_MEMORY), and this table has {rows:,}. {instead or 'Upload a sample for it.'}",
            pointer,
        )
