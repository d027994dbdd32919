"""Deleting resources, with what depends on them, and making sure that their artifacts go too."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from oddshift.errors import ConflictError
from oddshift.notices import listed
from oddshift.services.shared.context import Context
from oddshift.services.shared.records import Kind, find
from oddshift.services.shared.sweep import mark_for_sweep, remove_now
from oddshift.storage import schema
from oddshift.storage.artifacts import folder_of

# For each table, the columns that refer to it, in an order that is safe to delete in.
_DEPENDENTS: dict[str, list[sa.Column[Any]]] = {
    "datasets": [schema.audits.c.dataset_id, schema.scorings.c.dataset_id, schema.fits.c.dataset_id],
    "fits": [
        schema.audits.c.fit_id,
        schema.effects.c.fit_id,
        schema.evaluations.c.fit_id,
        schema.optimizations.c.fit_id,
        schema.scorings.c.fit_id,
        schema.policies.c.fit_id,
    ],
    "policies": [schema.audits.c.policy_id, schema.optimizations.c.policy_id, schema.scorings.c.policy_id],
}


def _doomed(connection: sa.Connection, table: sa.Table, resource_id: str) -> Iterator[tuple[sa.Table, str]]:
    for column in _DEPENDENTS.get(table.name, []):
        for dependent in connection.scalars(sa.select(column.table.c.id).where(column == resource_id)).all():
            yield from _doomed(connection, column.table, dependent)
    yield table, resource_id


def delete_rows(connection: sa.Connection, table: sa.Table, resource_id: str) -> list[tuple[sa.Table, str]]:
    """Those that need it come first in the result, and the resource itself last."""
    doomed = list(dict.fromkeys(_doomed(connection, table, resource_id)))
    for its_table, name in doomed:
        connection.execute(its_table.delete().where(its_table.c.id == name))
    return doomed


def delete(context: Context, kind: Kind[Any], resource_id: str, cascade: bool) -> None:
    """A job that is still running stops once it sees that its row is gone."""
    find(context, kind, resource_id)
    try:
        with context.database.begin() as connection:
            doomed = delete_rows(connection, kind.table, resource_id)
            # Raising rolls the transaction back.
            if len(doomed) > 1 and not cascade:
                raise ConflictError(
                    "in_use",
                    f"This {kind.noun} is needed by {listed([name for _, name in doomed[:-1]])}. "
                    "Delete those first, or add ?cascade=true to delete them with it.",
                )
            prefixes = [folder_of(table.name, name) for table, name in doomed if table in schema.WITH_ARTIFACTS]
            for prefix in prefixes:
                mark_for_sweep(connection, prefix)
    except sa.exc.IntegrityError:
        raise ConflictError("in_use", f"Something was just created from this {kind.noun}. Try again.") from None
    remove_now(context.store, prefixes)
