"""Connections to SQLite or PostgreSQL, and the migrations."""

import logging
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from filelock import FileLock

from oddshift.errors import SetupError
from oddshift.storage.schema import workers

log = logging.getLogger(__name__)

# An outage, as opposed to a wrong statement.
DATABASE_ERRORS = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
POOL_SIZE = 10
_READ_ONLY = "25006"
# A server that vanishes without closing its sockets must not hold a request for minutes.
_TIMEOUTS = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "5", "keepalives_interval": "2"}

# The first with RETURNING, which the queue and the sweep use.
_OLDEST_SQLITE = (3, 35)
# SQLite databases whose disk has refused a write, and has not been seen to take one since.
_REFUSED_WRITE: WeakSet[sa.Engine] = WeakSet()


def with_timeouts(url: str) -> str:
    """Those that the URL sets itself stand."""
    if url.startswith("sqlite"):
        return url
    parsed = sa.make_url(url)
    return parsed.set(query={**_TIMEOUTS, **parsed.query}).render_as_string(hide_password=False)


def _read_only_is_an_outage(context: sa.engine.ExceptionContext) -> BaseException | None:
    """As in a failover. The pool's connections are dropped, since they may be to a server that stays read-only."""
    if getattr(context.original_exception, "sqlstate", None) != _READ_ONLY:
        return None
    context.is_disconnect = True
    return sa.exc.OperationalError(context.statement, None, context.original_exception, connection_invalidated=True)


def _note_refused_write(context: sa.engine.ExceptionContext) -> None:
    name = getattr(context.original_exception, "sqlite_errorname", "")
    if context.engine and name.startswith(("SQLITE_IOERR", "SQLITE_FULL", "SQLITE_READONLY")):
        _REFUSED_WRITE.add(context.engine)


def _require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        found = ".".join(map(str, sqlite3.sqlite_version_info))
        raise SetupError(
            f"this Python has SQLite {found}, and Oddshift needs 3.35 or later. Use a Python with a newer one, such "
            "as uv's or conda's, or set ODDSHIFT_DATABASE_URL to a PostgreSQL database."
        )


def _require_text(connection: Any, _record: Any) -> None:
    """Without an encoding, the driver gives bytes for every text."""
    if connection.pgconn.parameter_status(b"client_encoding") == b"SQL_ASCII":
        raise SetupError(
            "the PostgreSQL database has the encoding SQL_ASCII, and Oddshift needs UTF8. Make one with "
            "`CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0`."
        )


def connect(url: str, connections: int = POOL_SIZE) -> sa.Engine:
    options = {"pool_size": connections, "max_overflow": 0, "pool_timeout": 20, "hide_parameters": True}
    if url.startswith("sqlite"):
        _require_recent_sqlite()
        engine = sa.create_engine(url, connect_args={"timeout": 30}, **options | {"max_overflow": 50})
        Path(str(engine.url.database)).parent.mkdir(parents=True, exist_ok=True)
        sa.event.listen(engine, "handle_error", _note_refused_write)
        statements = ["PRAGMA foreign_keys = ON", "PRAGMA secure_delete = ON"]
    else:
        engine = sa.create_engine(with_timeouts(url), pool_pre_ping=True, **options)
        sa.event.listen(engine, "handle_error", _read_only_is_an_outage)
        # Ahead of SQLAlchemy's own first queries.
        sa.event.listen(engine, "connect", _require_text, insert=True)
        # A frozen process must not keep its locks.
        statements = ["SET idle_in_transaction_session_timeout = '60s'"]

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        for statement in statements:
            connection.execute(statement)
        connection.commit()

    return engine


def outage_cause(error: BaseException) -> str:
    """The driver's first line, which names the server and holds no statement or parameter."""
    return str(getattr(error, "orig", error)).strip().partition("\n")[0][:300]


def free_log(engine: sa.Engine) -> None:
    """Empties SQLite's write-ahead log if it can, since that may be what has filled the disk or reached its limit."""
    if engine in _REFUSED_WRITE:
        with suppress(*DATABASE_ERRORS), engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")


def check_writable(engine: sa.Engine) -> None:
    """Changes no row. SQLite is only read until a write has failed, since any write queues behind the real ones."""
    if engine in _REFUSED_WRITE:
        free_log(engine)
        with engine.begin() as connection:
            version = connection.exec_driver_sql("PRAGMA user_version").scalar_one()
            connection.exec_driver_sql(f"PRAGMA user_version = {int(version)}")
        _REFUSED_WRITE.discard(engine)
    empty_write = workers.update().where(sa.false()).values(slots=0)
    with engine.connect() as connection:
        connection.execute(sa.select(workers.c.id).limit(1) if is_sqlite(engine) else empty_write)


def recover_misplaced(path: Path) -> None:
    """Format 1 read this path as a URL, so with `?` or `%` in it the database lay elsewhere. This copies it here."""
    misplaced = Path(str(sa.make_url(f"sqlite:///{path}").database))
    was_used = any(path.with_name(folder).exists() for folder in ("artifacts", "scratch"))
    if path.exists() or not was_used or not misplaced.is_file():
        return
    partial = path.with_name(f"{path.name}.partial")
    with FileLock(f"{path}.migrate.lock"), suppress(sqlite3.DatabaseError), closing(sqlite3.connect(misplaced)) as old:
        if not path.exists() and old.execute("SELECT count(*) FROM tombstones").fetchone():
            with closing(sqlite3.connect(partial)) as new:
                old.backup(new)
            partial.replace(path)
            log.warning("copied the database into the data folder from here", extra={"path": str(misplaced)})


def is_sqlite(database: sa.Engine | sa.Connection) -> bool:
    return database.dialect.name == "sqlite"


def clock(database: sa.Engine | sa.Connection) -> sa.ColumnElement[float]:
    """Seconds since 1970 on the database's clock."""
    sql = "((julianday('now') - 2440587.5) * 86400)" if is_sqlite(database) else "extract(epoch from clock_timestamp())"
    return sa.literal_column(sql, sa.Float(53))


def live_workers(connection: sa.Connection, timeout: float) -> dict[str, int]:
    """Each live worker's number of slots."""
    alive = sa.select(workers.c.id, workers.c.slots).where(workers.c.seen_at > clock(connection) - timeout)
    return {row.id: row.slots for row in connection.execute(alive)}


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


def migrate(engine: sa.Engine, revision: str = "head") -> None:
    """Brings the schema up to date, in one transaction. Hold `migration_lock` around it."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    with engine.begin() as connection:
        if is_sqlite(engine):
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # Python's driver would otherwise commit each DDL statement on its own.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
