"""Deleting resources, with what depends on them, and making sure that their artifacts go too."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from oddshift.errors import ConflictError, OddshiftError
from oddshift.notices import listed
from oddshift.services.context import Context
from oddshift.services.records import Kind, find
from oddshift.storage import schema
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.database import clock

# For each table, the columns that refer to it, in an order that is safe to delete in.
_DEPENDENTS: dict[str, list[sa.Column[Any]]] = {
    "datasets": [schema.fits.c.dataset_id],
    "fits": [schema.evaluations.c.fit_id, schema.optimizations.c.fit_id, schema.policies.c.fit_id],
    "policies": [schema.optimizations.c.policy_id],
}
_WITH_ARTIFACTS = ("datasets", "fits")


def _doomed(connection: sa.Connection, table: sa.Table, resource_id: str) -> Iterator[tuple[sa.Table, str]]:
    for column in _DEPENDENTS.get(table.name, []):
        for dependent in connection.scalars(sa.select(column.table.c.id).where(column == resource_id)).all():
            yield from _doomed(connection, column.table, dependent)
    yield table, resource_id


def mark_for_sweep(connection: sa.Connection, prefix: str) -> None:
    unmark_for_sweep(connection, prefix)
    connection.execute(schema.tombstones.insert().values(prefix=prefix, created_at=clock(connection)))


def unmark_for_sweep(connection: sa.Connection, prefix: str) -> bool:
    """Whether there was a mark to take."""
    return connection.execute(schema.tombstones.delete().where(schema.tombstones.c.prefix == prefix)).rowcount > 0


def remove_now(store: ArtifactStore, prefixes: list[str]) -> None:
    """The sweep goes over marked folders again, in case this fails or a dying job writes one last file."""
    for prefix in prefixes:
        with suppress(OddshiftError):
            store.delete(prefix)


def delete(context: Context, kind: Kind[Any], resource_id: str, cascade: bool) -> None:
    """A job that is still running stops once it sees that its row is gone."""
    find(context, kind, resource_id)
    try:
        with context.database.begin() as connection:
            doomed = list(dict.fromkeys(_doomed(connection, kind.table, resource_id)))
            if len(doomed) > 1 and not cascade:
                raise ConflictError(
                    "in_use",
                    f"This {kind.noun} is needed by {listed([name for _, name in doomed[:-1]])}. "
                    "Delete those first, or add ?cascade=true to delete them with it.",
                )
            prefixes = [folder_of(table.name, name) for table, name in doomed if table.name in _WITH_ARTIFACTS]
            for table, name in doomed:
                connection.execute(table.delete().where(table.c.id == name))
            for prefix in prefixes:
                mark_for_sweep(connection, prefix)
    except sa.exc.IntegrityError:
        raise ConflictError("in_use", f"Something was just created from this {kind.noun}. Try again.") from None
    remove_now(context.store, prefixes)


def sweep_artifacts(database: sa.Engine, store: ArtifactStore, after_seconds: float) -> None:
    tombstones = schema.tombstones
    with database.connect() as connection:
        due = sa.select(tombstones.c.prefix).where(tombstones.c.created_at < clock(database) - after_seconds)
        prefixes = connection.scalars(due).all()
    for prefix in prefixes:
        # The mark is taken first, so an upload that commits at this moment either keeps its files or fails.
        with database.begin() as connection:
            if unmark_for_sweep(connection, prefix):
                store.delete(prefix)
