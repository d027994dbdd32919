"""Restores a backup into an empty database, of either kind, and its store."""

from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa

from oddshift.errors import SetupError
from oddshift.maintenance.backup import (
    ARTIFACTS,
    MANIFEST,
    ROWS,
    artifact_folders,
    fault_in_rows,
    private_rows,
    read_manifest,
    require_apart,
)
from oddshift.maintenance.check import Findings, find_faults
from oddshift.maintenance.rows import RESOURCES, copy_rows
from oddshift.services.shared.jobs import JOB_KINDS, UNFINISHED
from oddshift.settings import Settings
from oddshift.startup import explained, open_storage
from oddshift.storage.artifacts import ArtifactStore
from oddshift.storage.schema import instance, tombstones


def _require_empty(connection: sa.Connection) -> None:
    if any(connection.scalar(sa.select(table.c.id).limit(1)) for table in RESOURCES):
        raise SetupError("the database is not empty. Restore into a new data folder or a new database.")


def _copy_artifacts(copies: ArtifactStore, store: ArtifactStore, folders: set[str]) -> None:
    for folder in sorted(folders):
        for key in sorted(copies.keys(folder)):
            store.put_copy(copies, key, Path(copies.url) / key)


def _refuse_damage(faults: dict[str, str], allow_damaged: bool) -> None:
    if faults and not allow_damaged:
        first = min(faults)
        more = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        raise SetupError(
            f"the backup is damaged, so nothing was restored (see --allow-damaged): {first} {faults[first]}{more}"
        )


def restore(settings: Settings, folder: Path, adopt_store: bool, allow_damaged: bool) -> Findings:
    """The artifacts go first and the rows in one transaction, so a restore that was cut off can be run again."""
    folder = folder.resolve()
    if not ((folder / MANIFEST).is_file() and (folder / ROWS).is_file()):
        raise SetupError(f"{folder} holds no finished Oddshift backup.")
    require_apart(settings, folder)
    with explained():
        in_rows = fault_in_rows(folder)
    _refuse_damage(in_rows, allow_damaged)
    with explained(), private_rows(folder) as rows:
        copies = ArtifactStore(str(folder / ARTIFACTS), create=False)
        _refuse_damage(find_faults(rows, copies).faults, allow_damaged)
        database, store = open_storage(settings, adopt_store)
        with database.begin() as target:
            _require_empty(target)
            # A database that was emptied still has marks on what it deleted, which may be just what is coming back.
            for prefix in artifact_folders(rows):
                target.execute(tombstones.delete().where(tombstones.c.prefix == prefix))
        _copy_artifacts(copies, store, artifact_folders(rows))
        with rows.connect() as source, database.begin() as target:
            _require_empty(target)
            copy_rows(source, target)
            target.execute(instance.update().values(restored_from=read_manifest(folder).get("made_at")))
            # A worker queues whatever is unfinished.
            for table in (kind.table for kind in JOB_KINDS):
                waiting = {"status": "queued", "stage": "queued", "fraction": 0}
                target.execute(table.update().where(table.c.status.in_(UNFINISHED)).values(waiting))
        findings = find_faults(database, store, record=True)
        return replace(findings, faults=in_rows | findings.faults)
