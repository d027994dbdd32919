"""Removes folders of artifacts, and only those that a tombstone names and nothing is using."""

import logging
import re

import sqlalchemy as sa

from oddshift.errors import OddshiftError
from oddshift.schemas.common import ID_PATTERN
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.database import clock
from oddshift.storage.leases import forget_expired, is_held
from oddshift.storage.schema import WITH_STEPS_ALONE, datasets, effects, fits, scorings, tombstones, uploads

log = logging.getLogger(__name__)


def is_artifact_folder(prefix: str) -> bool:
    return bool(re.fullmatch(rf"v1/(datasets|fits|effects|scorings|evaluations|audits)/{ID_PATTERN}(/parts)?", prefix))


def mark_for_sweep(connection: sa.Connection, prefix: str) -> None:
    connection.execute(tombstones.delete().where(tombstones.c.prefix == prefix))
    connection.execute(tombstones.insert().values(prefix=prefix, created_at=clock(connection)))


def put_off_sweep(connection: sa.Connection, prefix: str, seconds: float) -> bool:
    """Gives a marked folder this much longer from now. False if it has no mark, or the sweep has begun on it."""
    untouched = tombstones.update().where(tombstones.c.prefix == prefix, tombstones.c.created_at > 0)
    return connection.execute(untouched.values(created_at=clock(connection) + seconds)).rowcount > 0


def spare(connection: sa.Connection, prefix: str) -> bool:
    """Takes the mark back, unless the sweep has begun on the folder."""
    untouched = tombstones.delete().where(tombstones.c.prefix == prefix, tombstones.c.created_at > 0)
    return connection.execute(untouched).rowcount > 0


def remove_now(store: ArtifactStore, prefixes: list[str]) -> None:
    """The sweep goes over marked folders again, in case this fails or a dying job writes one last file."""
    try:
        for prefix in prefixes:
            store.delete(prefix)
    except OddshiftError as error:
        log.warning("left artifacts for the sweep", extra={"code": error.code, "cause": error.cause})


def _is_needed(prefix: sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    """A restore can bring back what a tombstone still names."""

    def owner_in(table: sa.Table) -> sa.ColumnElement[str]:
        return sa.func.replace(prefix, folder_of(table.name, ""), "")

    of_dataset = sa.exists().where(datasets.c.id == owner_in(datasets))
    of_live_jobs = [
        sa.exists().where(table.c.id == owner_in(table), table.c.status.not_in(["failed", "cancelled"]))
        for table in (fits, effects, scorings)
    ]
    of_steps = [
        sa.exists().where(
            table.c.id == sa.func.replace(owner_in(table), "/parts", ""), table.c.status.in_(["queued", "running"])
        )
        for table in (fits, scorings, *WITH_STEPS_ALONE)
    ]
    return sa.or_(of_dataset, *of_live_jobs, *of_steps)


def sweep_artifacts(database: sa.Engine, store: ArtifactStore, after_seconds: float) -> None:
    """No transaction is open while the store is at work, since it may hang and SQLite has one writer."""
    is_due = tombstones.c.created_at < clock(database) - after_seconds
    with database.begin() as connection:
        forget_expired(connection)
        connection.execute(tombstones.delete().where(_is_needed(tombstones.c.prefix)))
        begin = tombstones.update().where(is_due, ~is_held(connection, tombstones.c.prefix)).values(created_at=0)
        prefixes = connection.scalars(begin.returning(tombstones.c.prefix)).all()
        # An abandoned upload goes in the same step, so that none is ever seen without its parts.
        begun = sa.select(tombstones.c.prefix).where(tombstones.c.created_at == 0)
        connection.execute(uploads.delete().where(uploads.c.folder.in_(begun), uploads.c.dataset_id.is_(None)))
    failure = None
    for prefix in filter(is_artifact_folder, prefixes):
        try:
            store.delete(prefix)
        except OddshiftError as error:
            # One folder that cannot be removed must not keep the rest, while a store that is down ends the round.
            store.check()
            failure = error
            continue
        with database.begin() as connection:
            connection.execute(tombstones.delete().where(tombstones.c.prefix == prefix, tombstones.c.created_at == 0))
    if failure:
        raise failure
