"""Connections to SQLite or PostgreSQL, and the migrations."""

import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from filelock import FileLock


def connect(url: str) -> sa.Engine:
    options: dict[str, Any] = {"pool_size": 10, "max_overflow": 10, "pool_timeout": 20, "hide_parameters": True}
    if not url.startswith("sqlite"):
        # A server that vanishes without closing its sockets must not hold a request for minutes.
        timeouts = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 5, "keepalives_interval": 2}
        return sa.create_engine(url, pool_pre_ping=True, connect_args=timeouts, **options)
    engine = sa.create_engine(url, connect_args={"timeout": 30}, **options)
    Path(str(engine.url.database)).parent.mkdir(parents=True, exist_ok=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA secure_delete = ON")

    return engine


def is_sqlite(database: sa.Engine | sa.Connection) -> bool:
    return database.dialect.name == "sqlite"


def clock(database: sa.Engine | sa.Connection) -> sa.ColumnElement[float]:
    """Seconds since 1970 on the database's clock."""
    sql = "((julianday('now') - 2440587.5) * 86400)" if is_sqlite(database) else "extract(epoch from clock_timestamp())"
    return sa.literal_column(sql, sa.Float(53))


def lock_until_commit(connection: sa.Connection, name: str) -> None:
    """Serialises the transactions that use `name`. SQLite has one writer at a time already."""
    if not is_sqlite(connection):
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


@contextmanager
def migration_lock(engine: sa.Engine) -> Iterator[None]:
    """Lets one process at a time change the schema."""
    if is_sqlite(engine):
        with FileLock(f"{engine.url.database}.migrate.lock"):
            yield
        return
    key = zlib.crc32(b"oddshift migrations")
    # Waiting inside a statement would deadlock with the holder's CREATE INDEX CONCURRENTLY, so this polls.
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        while not connection.scalar(sa.select(sa.func.pg_try_advisory_lock(key))):
            time.sleep(0.1)
        try:
            yield
        finally:
            connection.execute(sa.select(sa.func.pg_advisory_unlock(key)))


def migrate(engine: sa.Engine) -> None:
    """Brings the schema up to date, in one transaction. Hold `migration_lock` around it."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    with engine.begin() as connection:
        if is_sqlite(engine):
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # Python's driver would otherwise commit each DDL statement on its own.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
