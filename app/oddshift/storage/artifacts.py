"""Parquet and JSON artifacts in a folder or an S3 bucket. Every write is atomic."""

import json
import logging
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import obstore
import polars as pl
from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError
from obstore.store import LocalStore, S3Store

from oddshift.errors import OddshiftError, StorageFullError, UnavailableError, is_disk_full

log = logging.getLogger(__name__)

# The meaning of everything stored. It is recorded on every row, so that an older release refuses what it would misread.
FORMAT_VERSION = 2
# The layout of the keys, which every format so far shares.
_LAYOUT = "v1"
# What the store keeps about itself, which is no artifact.
_OWN = "_oddshift"
_OWNERS = f"{_OWN}/owners"
_COPY_BYTES = 8 * 2**20


def folder_of(collection: str, resource_id: str) -> str:
    return f"{_LAYOUT}/{collection}/{resource_id}"


def table_key(dataset_id: str) -> str:
    return f"{folder_of('datasets', dataset_id)}/table.parquet"


def cells_key(dataset_id: str) -> str:
    return f"{folder_of('datasets', dataset_id)}/cells.parquet"


def local_root(url: str) -> Path | None:
    if url.startswith("s3://"):
        return None
    return Path(unquote(url.removeprefix("file://")) if url.startswith("file://") else url).resolve()


def _cause(error: BaseException) -> str:
    """Of S3's answer only the code is kept, since the rest can quote the request's credentials."""
    text = str(error)
    code = re.search(r"<Code>(\w+)</Code>", text)
    first_line = re.split(r"[<\r\n]", text)[0][:400]
    return f"{type(error).__name__}: {first_line}{code[1] if code else ''}"


def storage_error(error: BaseException) -> OddshiftError:
    if is_disk_full(error):
        detail = "The server's disk is full. Free some space, then try again."
        return StorageFullError("storage_full", detail).because(_cause(error))
    detail = "The artifact store cannot be read or written. Try again shortly."
    return UnavailableError("store_unavailable", detail).because(_cause(error))


@contextmanager
def _store_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, BaseError, pl.exceptions.ComputeError, json.JSONDecodeError) as error:
        raise storage_error(error) from error


class ArtifactStore:
    def __init__(self, url: str, create: bool = True) -> None:
        """`create` makes a folder that is absent."""
        self.url = url.rstrip("/")
        self._root = local_root(url)
        self._store: S3Store | LocalStore
        self._owner_key: str | None = None
        self._probes_written = 0
        with _store_errors():
            if self._root is None:
                retries: Any = {"max_retries": 3, "retry_timeout": timedelta(seconds=10)}
                self._store = S3Store.from_url(url, retry_config=retries)
            else:
                self._store = LocalStore(self._root, mkdir=create)
                # Any claim will do for a process that only computes.
                self._owner_key = _OWNERS if (self._root / _OWNERS).is_dir() else None

    def owners(self) -> set[str]:
        """The ids of the databases that have claimed this store."""
        return {key.rpartition("/")[2] for key in self._list(_OWNERS)}

    def claim(self, database_id: str) -> None:
        if not self.has(key := f"{_OWNERS}/{database_id}"):
            self.put(key, b"")
        self._owner_key = key

    def _require_mounted(self) -> None:
        """A volume that has gone leaves a path that could be written to, and whose files would then be lost."""
        if self._root is not None:
            (self._root / (self._owner_key or "")).stat()

    def put(self, key: str, content: bytes | Path | BytesIO) -> None:
        with _store_errors():
            self._require_mounted()
            obstore.put(self._store, key, content)
            self._require_mounted()
            if self._root is not None and os.name == "posix":
                # The row that names an artifact is committed next, and must not outlive it in a power cut.
                for path in (self._root / key, (self._root / key).parent):
                    descriptor = os.open(path, os.O_RDONLY)
                    try:
                        os.fsync(descriptor)
                    finally:
                        os.close(descriptor)

    def download(self, key: str, path: Path) -> None:
        with _store_errors(), path.open("wb") as file:
            for chunk in obstore.get(self._store, key).stream(_COPY_BYTES):
                file.write(chunk)

    def put_json(self, key: str, content: Any) -> None:
        self.put(key, json.dumps(content, allow_nan=False).encode())

    def put_frame(self, key: str, frame: pl.DataFrame) -> None:
        buffer = BytesIO()
        frame.write_parquet(buffer, compression="lz4")
        buffer.seek(0)
        self.put(key, buffer)

    def get_json(self, key: str) -> Any:
        with _store_errors():
            return json.loads(bytes(obstore.get(self._store, key).bytes()))

    def _scan(self, key: str) -> pl.LazyFrame:
        source = f"{self.url}/{key}" if self._root is None else self._root / key
        return pl.scan_parquet(source, glob=False, hive_partitioning=False, credential_provider=None)

    def column_names(self, key: str) -> list[str]:
        with _store_errors():
            return self._scan(key).collect_schema().names()

    def get_frame(self, key: str, columns: Sequence[str] | None = None, rows: slice | None = None) -> pl.DataFrame:
        """Reads only the columns and rows asked for, also from S3."""
        with _store_errors():
            table = self._scan(key)
            if columns is not None:
                # By position, since Polars reads a name such as "^a$" or "*" as a pattern.
                positions = {name: position for position, name in enumerate(table.collect_schema())}
                table = table.select(pl.nth([positions[name] for name in columns]))
            return (table if rows is None else table.slice(rows.start, rows.stop - rows.start)).collect()

    def _list(self, prefix: str) -> set[str]:
        with _store_errors():
            return {entry["path"] for batch in obstore.list(self._store, prefix) for entry in batch}

    def keys(self, prefix: str) -> set[str]:
        return {key for key in self._list(prefix) if not key.startswith(f"{_OWN}/")}

    def has(self, key: str) -> bool:
        with _store_errors(), suppress(FileNotFoundError):
            return bool(obstore.head(self._store, key))
        return False

    def delete(self, prefix: str) -> None:
        """Removes a folder of artifacts, with any half-written ones. It never follows a link."""
        if not re.fullmatch(r"\w[\w-]*(/\w[\w-]*)+", prefix):
            raise ValueError("not a folder of artifacts")
        with _store_errors():
            self._require_mounted()
            if self._root is None:
                if not (keys := sorted(self.keys(prefix))):
                    return
                obstore.delete(self._store, keys)
            elif not (folder := self._root / prefix).exists():
                return
            elif folder.resolve() != folder:
                log.warning("left artifacts that lie behind a link", extra={"path": prefix})
                return
            else:
                # Another process may be removing the same folder.
                shutil.rmtree(folder, ignore_errors=True)
                if folder.exists():
                    shutil.rmtree(folder)
        log.info("removed artifacts", extra={"path": prefix})

    def check(self) -> None:
        """Raises unless the store takes a write, and is still the one that was claimed."""
        with _store_errors():
            if self._root is not None:
                self._require_mounted()
                obstore.put(self._store, key := f"{_OWN}/probe-{uuid.uuid4().hex}", b"ready")
                obstore.delete(self._store, key)
                return
            if self._owner_key:
                obstore.head(self._store, self._owner_key)
            # S3 checks the right to write and then refuses to overwrite, which leaves no new version. A provider that
            # takes the write twice has ignored the condition, and is only read from then on.
            if self._probes_written < 2:
                try:
                    obstore.put(self._store, f"{_OWN}/probe", b"ready", mode="create")
                    self._probes_written += 1
                except (AlreadyExistsError, PreconditionError):
                    pass
                except BaseError as error:
                    if not re.search("NotImplemented|ConditionalRequestConflict", str(error)):
                        raise
