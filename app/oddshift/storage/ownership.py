"""Which artifact store belongs to which database. The database has a random id, and its store has a mark of it."""

import sqlalchemy as sa

from oddshift.errors import SetupError
from oddshift.storage.artifacts import ArtifactStore, table_key
from oddshift.storage.schema import datasets, instance
from oddshift.storage.shard_files import ShardFiles


def foreign_store(store: ArtifactStore) -> SetupError:
    fault = "belongs to another database" if store.owners() else "is not the one that this database has used"
    return SetupError(
        f"the artifact store {store.url} {fault}. Check ODDSHIFT_ARTIFACT_URL and ODDSHIFT_DATABASE_URL. "
        "If it is the right one, run `oddshift check --adopt-store`."
    )


def _holds_table(store: ArtifactStore, dataset_id: str) -> bool:
    return store.has(table_key(dataset_id)) or bool(ShardFiles(store, dataset_id).names())


def _holds_newest_tables(database: sa.Engine, store: ArtifactStore) -> bool | None:
    """None where there are no datasets to tell by. Several are tried, in case one is being deleted."""
    with database.connect() as connection:
        newest = connection.scalars(sa.select(datasets.c.id).order_by(datasets.c.id.desc()).limit(5)).all()
    return any(_holds_table(store, dataset_id) for dataset_id in newest) if newest else None


def claim_store(database: sa.Engine, store: ArtifactStore, adopt: bool = False) -> None:
    """Raises unless the store is this database's, or nobody's. Hold `migration_lock` around it."""
    with database.connect() as connection:
        own_id, has_store = connection.execute(sa.select(instance.c.id, instance.c.has_store)).one()
    owners = store.owners()
    if own_id not in owners and not adopt:
        # Format 1 left no mark, so for a database that has yet to claim a store the tables themselves are the proof.
        holds = False if has_store else _holds_newest_tables(database, store)
        if holds is False or (holds is None and owners):
            raise foreign_store(store)
    store.claim(own_id)
    if not has_store:
        with database.begin() as connection:
            connection.execute(instance.update().values(has_store=True))
