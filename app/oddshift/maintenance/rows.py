"""Copies the resources' rows between databases of either kind, at whichever revision they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from oddshift.errors import SetupError
from oddshift.settings import Settings
from oddshift.startup import locate_database
from oddshift.storage import schema
from oddshift.storage.database import connect, is_sqlite

# Each comes after those that it refers to. The other tables hold only what running processes tell one another.
RESOURCES = (
    schema.datasets,
    schema.fits,
    schema.policies,
    schema.bundles,
    schema.evaluations,
    schema.optimizations,
    schema.audits,
    schema.effects,
    schema.scorings,
)
_ROWS_AT_ONCE = 20


def existing_database(settings: Settings) -> sa.Engine:
    """Neither creates nor migrates it, so an older release may be running on it."""
    file = locate_database(settings)
    database = connect(settings.database) if file is None or file.exists() else None
    if database is None or not sa.inspect(database).has_table("alembic_version"):
        raise SetupError("there is no Oddshift database here. Check ODDSHIFT_DATA_DIR and ODDSHIFT_DATABASE_URL.")
    return database


@contextmanager
def snapshot(database: sa.Engine) -> Iterator[sa.Connection]:
    """Sees every table as it was at one moment, and keeps no writer waiting."""
    with database.connect() as connection:
        if is_sqlite(database):
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def revision_of(connection: sa.Connection) -> str:
    return connection.execute(sa.text("SELECT version_num FROM alembic_version")).scalar_one()


def identity_of(connection: sa.Connection) -> sa.Row[Any] | None:
    """The row of `instance`, which format 1 lacks."""
    return (
        connection.execute(sa.select(schema.instance)).one() if sa.inspect(connection).has_table("instance") else None
    )


def ids_in(database: sa.Engine, table: sa.Table) -> set[str]:
    """None at all where an older database lacks the table."""
    with database.connect() as connection:
        is_there = sa.inspect(connection).has_table(table.name)
        return set(connection.scalars(sa.select(table.c.id))) if is_there else set()


def jobs_in(database: sa.Engine, table: sa.Table, *statuses: str) -> dict[str, int]:
    """The format of each job with one of these statuses, by its id. An older database may lack the table."""
    with database.connect() as connection:
        if not sa.inspect(connection).has_table(table.name):
            return {}
        rows = connection.execute(sa.select(table.c.id, table.c.format_version).where(table.c.status.in_(statuses)))
        return {row.id: row.format_version for row in rows}


def _in_utc(value: Any) -> Any:
    """SQLite drops the time zone, and PostgreSQL takes a time without one to be in the session's."""
    if not isinstance(value, datetime):
        return value
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def copy_rows(source: sa.Connection, target: sa.Connection) -> None:
    """Both are at one revision."""
    for table in filter(lambda table: sa.inspect(source).has_table(table.name), RESOURCES):
        present = {column["name"] for column in sa.inspect(source).get_columns(table.name)}
        query = sa.select(*(column for column in table.c if column.name in present))
        for rows in source.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)).mappings().partitions():
            target.execute(table.insert(), [{name: _in_utc(value) for name, value in row.items()} for row in rows])
