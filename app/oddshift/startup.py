"""Opens storage, or says in one line why not."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic.util import CommandError
from dbos import DBOS

from oddshift.errors import ConflictError, OddshiftError, SetupError
from oddshift.settings import Settings
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.database import (
    DATABASE_ERRORS,
    connect,
    migrate,
    migration_lock,
    outage_cause,
    recover_misplaced,
    with_timeouts,
)
from oddshift.storage.ownership import claim_store

log = logging.getLogger(__name__)

_WAIT_SECONDS = 30
# S3's answers that waiting does not mend.
_LASTING = ("NoSuchBucket", "AccessDenied", "InvalidAccessKeyId", "SignatureDoesNotMatch")
# PostgreSQL's insufficient_privilege, and invalid_schema_name for a role that may use no schema.
_NOT_PERMITTED = ("42501", "3F000")


class _OutageError(SetupError):
    pass


def _refused(error: sa.exc.DatabaseError) -> SetupError:
    cause = outage_cause(error)
    if getattr(error.orig, "sqlstate", None) in _NOT_PERMITTED:
        return SetupError(
            f"the PostgreSQL role may not create or use Oddshift's tables ({cause}). It needs CREATE on the database "
            "and on the schema public, as it has after `ALTER DATABASE name OWNER TO role`."
        )
    return SetupError(f"cannot use the database: {cause}")


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except CommandError as error:
        raise SetupError(f"the database was migrated by a newer release, so upgrade this one: {error}") from None
    except DATABASE_ERRORS as error:
        raise _OutageError(f"cannot use the database: {outage_cause(error)}") from None
    except sa.exc.DatabaseError as error:
        raise _refused(error) from None
    except ConflictError as error:
        raise SetupError(error.detail) from None
    except OddshiftError as error:
        cause = error.cause or error.detail
        failure = SetupError if any(code in cause for code in _LASTING) else _OutageError
        raise failure(f"cannot use the artifact store: {cause}") from None
    except OSError as error:
        raise SetupError(f"cannot use a folder: {error}") from None


def locate_database(settings: Settings) -> Path | None:
    """SQLite's file, which may not exist yet, or None for PostgreSQL."""
    if not settings.database.startswith("sqlite"):
        return None
    path = Path(str(sa.make_url(settings.database).database))
    if settings.database_url is None:
        recover_misplaced(path)
    return path


def open_storage(settings: Settings, adopt: bool = False) -> tuple[sa.Engine, ArtifactStore]:
    """Migrates the database and claims the store, waiting a while for either to come up."""
    deadline = time.monotonic() + _WAIT_SECONDS
    with explained():
        locate_database(settings)
        database = connect(settings.database)
    try:
        store = ArtifactStore(settings.artifacts)
    except OddshiftError as error:
        raise SetupError(f"cannot open the artifact store: {error.cause}") from None
    while True:
        try:
            with explained(), migration_lock(database):
                migrate(database)
                DBOS.migrate(with_timeouts(settings.database))
                claim_store(database, store, adopt)
                return database, store
        except _OutageError as error:
            if time.monotonic() > deadline:
                raise
            log.warning("waiting for storage", extra={"cause": str(error)})
            time.sleep(1)
