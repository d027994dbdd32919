"""Backups, of either database and either store, into a folder.

oddshift-backup.json   marks the folder, says when the backup was made, and holds the SHA-256 of the rows
database.sqlite        the resources' rows at one moment
artifacts/             their artifacts and digests, under the store's own keys

An artifact never changes, so a later backup copies only the new ones. It then replaces the rows in one step, and only
after that removes what they no longer name. Wherever it is cut off, the folder holds a whole backup.
"""

import hashlib
import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock, Timeout

from oddshift.errors import OddshiftError, SetupError
from oddshift.maintenance.check import (
    Findings,
    fault_in,
    find_faults,
    folder_holding,
    is_artifact,
    own_store,
)
from oddshift.maintenance.rows import copy_rows, existing_database, identity_of, ids_in, jobs_in, revision_of, snapshot
from oddshift.services.shared.deletion import delete_rows
from oddshift.services.shared.sweep import is_artifact_folder
from oddshift.settings import Settings, sqlite_url
from oddshift.startup import explained
from oddshift.storage import schema
from oddshift.storage.artifacts import ArtifactStore, folder_of, local_root
from oddshift.storage.database import connect, migrate

MANIFEST, ROWS, ARTIFACTS = "oddshift-backup.json", "database.sqlite", "artifacts"
_WORK, _LOCK = "unfinished", "oddshift-backup.lock"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        with FileLock(folder / _LOCK, blocking=False):
            yield
    except Timeout:
        raise SetupError(f"another backup is at work in {folder}.") from None


@contextmanager
def private_rows(folder: Path) -> Iterator[sa.Engine]:
    """A copy of a backup's rows at today's revision. The backup itself is only read."""
    with tempfile.TemporaryDirectory(prefix="oddshift-") as work:
        database = connect(sqlite_url(Path(shutil.copyfile(folder / ROWS, Path(work) / ROWS))))
        try:
            migrate(database)
            yield database
        finally:
            database.dispose()


def artifact_folders(database: sa.Engine) -> set[str]:
    """An unfinished job starts afresh after a restore, so it has none."""
    datasets = {folder_of("datasets", name) for name in ids_in(database, schema.datasets)}
    jobs = (schema.fits, schema.effects, schema.scorings)
    return datasets | {folder_of(table.name, name) for table in jobs for name in jobs_in(database, table, "succeeded")}


def _artifact_keys(store: ArtifactStore, folder: str) -> set[str]:
    keys = store.keys(folder)
    # A search may be adding nested models. Each is written before its predictions, so a second look finds them all.
    if any("/nested/" in key for key in keys):
        keys |= {key for key in store.keys(f"{folder}/nested") if key.endswith(".json")}
    return {key for key in keys if "/parts/" not in key}


def _checksum(manifest: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(manifest, sort_keys=True).encode())


def _sound_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except ValueError:
        return None
    if not isinstance(manifest, dict):
        return None
    if "crc32" in manifest:
        return manifest if manifest.pop("crc32") == _checksum(manifest) else None
    # The mark of a backup that has only begun, or the manifest of one from before format 3.
    return manifest if set(manifest) in (set(), {"database", "made_at"}) else None


def read_manifest(folder: Path) -> dict[str, Any]:
    """Empty where it is damaged."""
    return _sound_manifest(folder) or {}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fault_in_rows(folder: Path) -> dict[str, str]:
    """What is wrong with the manifest or the rows, by the file's name. Formats 1 and 2 recorded no digest of them."""
    manifest = _sound_manifest(folder)
    if manifest is None:
        return {MANIFEST: "is damaged"}
    if "rows_sha256" in manifest and _sha256(folder / ROWS) not in manifest["rows_sha256"]:
        return {ROWS: "differs from its recorded digest"}
    return {}


def require_apart(settings: Settings, folder: Path) -> None:
    root = local_root(settings.artifacts)
    if root and (folder.is_relative_to(root) or root.is_relative_to(folder)):
        raise SetupError("the backup cannot lie inside the artifact store, nor the store inside the backup.")


def _prepare(folder: Path) -> None:
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if not (folder / MANIFEST).is_file():
        if {path.name for path in folder.iterdir()} - {"lost+found"}:
            raise SetupError(f"{folder} is neither empty nor an Oddshift backup. Name a new folder.")
        (folder / MANIFEST).write_text("{}")


def _is_successor(folder: Path, live: sa.Engine, identity: sa.Row[Any] | None) -> bool:
    """Whether this database may replace the folder's backup. A rebuilt or a staging one must not."""
    earlier = read_manifest(folder)
    if identity and earlier.get("database"):
        return earlier["database"] == identity.id or earlier["made_at"] == identity.restored_from
    # Format 1 has no identity, so there the rows must tell.
    with private_rows(folder) as rows:
        kept = ids_in(rows, schema.datasets) | ids_in(rows, schema.policies)
    shares_rows = not kept or bool(kept & (ids_in(live, schema.datasets) | ids_in(live, schema.policies)))
    return shares_rows and not earlier.get("database")


def _copy(store: ArtifactStore, copies: ArtifactStore, key: str, passing: Path) -> None:
    try:
        store.download(key, passing)
    except OddshiftError:
        # It may just have been deleted. If its row is still there, the check reports it.
        if store.has(key):
            raise
    else:
        copies.put_copy(store, key, passing)


def _copy_artifacts(store: ArtifactStore, copies: ArtifactStore, folders: set[str], passing: Path) -> None:
    for folder in sorted(folders):
        copied = copies.keys(folder)
        for key in sorted(_artifact_keys(store, folder)):
            if key not in copied:
                _copy(store, copies, key, passing)
            elif not copies.digests(key) and store.digests(key):
                copies.copy_digest(store, key)


def _fault_in_original(store: ArtifactStore, copies: ArtifactStore, key: str) -> str | None:
    """Compares an artifact with its sound copy, whose digest it gets if it has none."""
    # Nested models are only kept to save time, so an operator may have removed them.
    if "/nested/" in key and not store.has(key):
        return None
    found: list[str] = []
    if fault := fault_in(store, key, lambda: found.append(store.verify(key))):
        return f"{fault} in the store; the backup holds a sound copy"
    if all(digest.sha256 != found[0] for digest in copies.digests(key) or ()):
        return "differs between the store and the backup, so one of the two is damaged"
    if store.digests(key) is None:
        # The store may be one that this command can only read.
        with suppress(OddshiftError):
            store.copy_digest(copies, key)
    return None


def _faults_in_originals(
    live: sa.Engine, store: ArtifactStore, copies: ArtifactStore, keys: set[str]
) -> dict[str, str]:
    """An artifact is copied once, so later damage to it would otherwise pass every backup."""
    faults = {key: _fault_in_original(store, copies, key) for key in sorted(keys)}
    still = artifact_folders(live)
    return {key: fault for key, fault in faults.items() if fault and folder_holding(key) in still}


def _drop_deleted(rows: sa.Engine, live: sa.Engine) -> None:
    """A row goes before its artifacts do, so those that are still there were whole throughout the copying."""
    for table in schema.WITH_ARTIFACTS:
        deleted = ids_in(rows, table) - ids_in(live, table)
        with rows.begin() as connection:
            for resource_id in deleted:
                delete_rows(connection, table, resource_id)


def _put_in_place(written: Path, path: Path) -> None:
    with written.open("rb+") as file:
        os.fsync(file.fileno())
    written.replace(path)
    if os.name == "posix":
        os.fsync(folder := os.open(path.parent, os.O_RDONLY))
        os.close(folder)


def _replace_rows(folder: Path, rows: Path, manifest: dict[str, Any]) -> None:
    """The manifest accepts both the earlier rows and the new ones for as long as either may be in place."""

    def write_manifest(content: dict[str, Any]) -> None:
        written = rows.with_name(MANIFEST)
        written.write_text(json.dumps(content | {"crc32": _checksum(content)}))
        _put_in_place(written, folder / MANIFEST)

    earlier, digest = read_manifest(folder), _sha256(rows)
    if "rows_sha256" in earlier:
        write_manifest(earlier | {"rows_sha256": [*earlier["rows_sha256"], digest]})
    _put_in_place(rows, folder / ROWS)
    write_manifest(manifest | {"rows_sha256": [digest]})


def _write(folder: Path, live: sa.Engine, store: ArtifactStore, work: Path) -> Findings:
    rows, copies = connect(sqlite_url(work / ROWS)), ArtifactStore(str(folder / ARTIFACTS))
    with snapshot(live) as source:
        identity, made_at = identity_of(source), datetime.now(UTC)
        if (folder / ROWS).exists() and not _is_successor(folder, live, identity):
            raise SetupError(f"{folder} holds a backup of another database. Name a new folder.")
        # At the database's own revision, so that the release which wrote it can restore it.
        migrate(rows, revision_of(source))
        with rows.begin() as target:
            copy_rows(source, target)
    _copy_artifacts(store, copies, artifact_folders(rows), work / "artifact")
    _drop_deleted(rows, live)
    findings, needed = find_faults(rows, copies, record=True), artifact_folders(rows)
    # A copy may have decayed since an earlier backup, while its original is sound.
    for key in findings.faults:
        if not fault_in(store, key, partial(store.verify, key)):
            _copy(store, copies, key, work / "artifact")
    findings = find_faults(rows, copies, record=True) if findings.faults else findings
    if findings.faults and (folder / ROWS).exists():
        raise SetupError(
            f"the earlier backup was kept, since {min(findings.faults)} is missing or damaged. Delete what "
            "`oddshift check` names, or back up what is left into a new folder."
        )
    with rows.connect() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (str(work / "whole"),))
    rows.dispose()
    _replace_rows(folder, work / "whole", {"database": identity and identity.id, "made_at": made_at.isoformat()})
    for unneeded in sorted(set(map(folder_holding, copies.keys("v1"))) - needed):
        if is_artifact_folder(unneeded):
            copies.delete(unneeded)
    sound = set(filter(is_artifact, copies.keys("v1"))) - findings.faults.keys()
    return replace(findings, faults=findings.faults | _faults_in_originals(live, store, copies, sound))


def backup(settings: Settings, folder: Path) -> Findings:
    with explained():
        live, folder = existing_database(settings), folder.resolve()
        require_apart(settings, folder)
        store = own_store(settings, live)
        _prepare(folder)
        with _locked(folder):
            work = folder / _WORK
            shutil.rmtree(work, ignore_errors=True)
            work.mkdir()
            try:
                return _write(folder, live, store, work)
            finally:
                shutil.rmtree(work, ignore_errors=True)
