"""Parquet and JSON artifacts in a folder or an S3 bucket. Every write is atomic."""

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import obstore
import polars as pl
from obstore.exceptions import BaseError
from obstore.store import LocalStore, S3Store

from oddshift.errors import OddshiftError, StorageFullError, UnavailableError

# The meaning of everything stored. It is recorded on every row, so that an older release refuses what it would misread.
FORMAT_VERSION = 2
# The layout of the keys, which every format so far shares.
_LAYOUT = "v1"


def folder_of(collection: str, resource_id: str) -> str:
    return f"{_LAYOUT}/{collection}/{resource_id}"


def storage_error(error: BaseException) -> OddshiftError:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if full or any(sign in str(error) for sign in ("No space left", "StorageFull", "disk is full", "quota exceeded")):
        return StorageFullError("storage_full", "The server's disk is full. Free some space, then try again.")
    return UnavailableError("store_unavailable", "The artifact store cannot be read or written. Try again shortly.")


@contextmanager
def _store_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, BaseError, pl.exceptions.ComputeError) as error:
        raise storage_error(error) from error


class ArtifactStore:
    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        self._root: Path | None = None
        self._store: S3Store | LocalStore
        if url.startswith("s3://"):
            self._store = S3Store.from_url(url, retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)})
        else:
            self._root = Path(unquote(url.removeprefix("file://")) if url.startswith("file://") else url).resolve()
            self._store = LocalStore(self._root, mkdir=True)

    def put(self, key: str, content: bytes | Path | BytesIO) -> None:
        with _store_errors():
            obstore.put(self._store, key, content)
            if self._root is not None and os.name == "posix":
                # The row that names an artifact is committed next, and must not outlive it in a power cut.
                for path in (self._root / key, (self._root / key).parent):
                    descriptor = os.open(path, os.O_RDONLY)
                    try:
                        os.fsync(descriptor)
                    finally:
                        os.close(descriptor)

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

    def get_frame(self, key: str, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """Reads only the columns asked for, also from S3."""
        source = f"{self._url}/{key}" if self._root is None else self._root / key
        with _store_errors():
            table = pl.scan_parquet(source, glob=False, hive_partitioning=False, credential_provider=None)
            if columns is not None:
                # By position, since Polars reads a name such as "^a$" or "*" as a pattern.
                names = table.collect_schema().names()
                table = table.select(pl.nth([names.index(name) for name in columns]))
            return table.collect()

    def keys(self, prefix: str) -> set[str]:
        with _store_errors():
            return {entry["path"] for batch in obstore.list(self._store, prefix) for entry in batch}

    def delete(self, prefix: str) -> None:
        """Removes a folder of artifacts, with any half-written ones."""
        with _store_errors():
            if self._root is None:
                obstore.delete(self._store, sorted(self.keys(prefix)))
            elif (self._root / prefix).exists():
                shutil.rmtree(self._root / prefix)

    def check(self) -> None:
        """Raises unless the store takes a write."""
        key = f"probe-{uuid.uuid4().hex}"
        with _store_errors():
            obstore.put(self._store, key, b"ready")
            obstore.delete(self._store, key)
