"""Bytes under keys, in a folder or an S3 bucket. Every write is atomic, and nothing here is verified."""

import logging
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

import obstore
from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError
from obstore.store import LocalStore, S3Store

from oddshift.errors import OddshiftError, StorageFullError, UnavailableError, is_disk_full, is_file_too_large
from oddshift.settings import load_settings
from oddshift.storage.bucket import Bucket

log = logging.getLogger(__name__)

# What the store keeps about itself, which is no artifact.
OWN = "_oddshift"
_OWNERS = f"{OWN}/owners"
_COPY_BYTES = 8 * 2**20
_RANGES_AT_ONCE = 64


def local_root(url: str) -> Path | None:
    if url.startswith("s3://"):
        return None
    return Path(unquote(url.removeprefix("file://")) if url.startswith("file://") else url).resolve()


def cause_of(error: BaseException) -> str:
    """Of S3's answer only the code is kept, since the rest can quote the request's credentials."""
    text = str(error)
    code = re.search(r"<Code>(\w+)</Code>", text)
    first_line = re.split(r"[<\r\n]", text)[0][:400]
    return f"{type(error).__name__}: {first_line}{code[1] if code else ''}"


def storage_error(error: BaseException) -> OddshiftError:
    if is_file_too_large(error):
        detail = "A file is larger than the server may write. Raise its file-size limit (`ulimit -f`), then try again."
        return StorageFullError("storage_full", detail).because(cause_of(error))
    if is_disk_full(error):
        detail = "The server's disk is full. Free some space, then try again."
        return StorageFullError("storage_full", detail).because(cause_of(error))
    detail = "The artifact store cannot be read or written. Try again shortly."
    return UnavailableError("store_unavailable", detail).because(cause_of(error))


@contextmanager
def store_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, BaseError) as error:
        raise storage_error(error) from error


def _nameless_file() -> BinaryIO:
    """In memory where the system allows. It goes with its process, so no copy of a table outlives a read."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("artifact"), "w+b")
    return tempfile.TemporaryFile()


class ObjectStore:
    def __init__(self, url: str, create: bool = True) -> None:
        """`create` makes a folder that is absent."""
        self.url = url.rstrip("/")
        self._root = local_root(url)
        self._store: S3Store | LocalStore
        self._owner_key: str | None = None
        self._probes_written = 0
        with store_errors():
            if self._root is None:
                # From the environment, since a job's process is given the URL alone.
                self._bucket = Bucket(url, load_settings().store_timeout_seconds)
                self._store = self._bucket.client
            else:
                self._store = LocalStore(self._root, mkdir=create)
                # Any claim will do for a process that only computes.
                self._owner_key = _OWNERS if (self._root / _OWNERS).is_dir() else None

    def owners(self) -> set[str]:
        """The ids of the databases that have claimed this store."""
        return {key.rpartition("/")[2] for key in self._list(_OWNERS)}

    def claim(self, database_id: str) -> None:
        if not self.has(key := f"{_OWNERS}/{database_id}"):
            self._write(key, b"")
        self._owner_key = key

    def _require_mounted(self) -> None:
        """A volume that has gone leaves a path that could be written to, and whose files would then be lost."""
        if self._root is not None:
            (self._root / (self._owner_key or "")).stat()

    def _write(self, key: str, content: bytes | Path) -> None:
        with store_errors():
            if self._root is None:
                self._bucket.upload(key, content)
                return
            self._require_mounted()
            obstore.put(self._store, key, content)
            self._require_mounted()
            if os.name == "posix":
                # The row that names an artifact is committed next, and must not outlive it in a power cut.
                for path in (self._root / key, (self._root / key).parent):
                    descriptor = os.open(path, os.O_RDONLY)
                    try:
                        os.fsync(descriptor)
                    finally:
                        os.close(descriptor)

    def _read(self, key: str) -> bytes:
        if self._root is not None:
            with open(f"{self._root}/{key}", "rb", buffering=0) as file:  # noqa: PTH123 (a Path costs more than the read)
                return file.read()
        return bytes(obstore.get(self._store, key).bytes())

    def _stream(self, key: str) -> Iterator[bytes]:
        return map(bytes, obstore.get(self._store, key).stream(_COPY_BYTES))

    @contextmanager
    def _open(self, key: str, is_whole: bool = True) -> Iterator[BinaryIO]:
        """The file itself or, from S3, a copy. Unless `is_whole`, that copy is blank until `_fetch` fills it in."""
        if self._root is not None:
            with (self._root / key).open("rb") as file:
                yield file
            return
        with _nameless_file() as copy:
            if is_whole:
                copy.writelines(self._stream(key))
                copy.flush()
            else:
                copy.truncate(obstore.head(self._store, key)["size"])
            yield copy

    def _fetch(self, key: str, copy: BinaryIO, spans: Sequence[tuple[int, int]]) -> None:
        if self._root is not None:
            return
        for first in range(0, len(spans), _RANGES_AT_ONCE):
            starts, ends = zip(*spans[first : first + _RANGES_AT_ONCE], strict=True)
            fetched = obstore.get_ranges(self._store, key, starts=starts, ends=ends)
            for start, content in zip(starts, fetched, strict=True):
                copy.seek(start)
                copy.write(content)
        copy.flush()

    def _list(self, prefix: str) -> set[str]:
        with store_errors():
            return {entry["path"] for batch in obstore.list(self._store, prefix) for entry in batch}

    def keys(self, prefix: str) -> set[str]:
        return {key for key in self._list(prefix) if not key.startswith(f"{OWN}/")}

    def has(self, key: str) -> bool:
        with store_errors(), suppress(FileNotFoundError):
            return bool(obstore.head(self._store, key))
        return False

    def _remove(self, prefix: str) -> bool:
        """Removes a folder, with any half-written files, and says whether it did. It never follows a link."""
        with store_errors():
            self._require_mounted()
            if self._root is None:
                keys = sorted(self._list(prefix))
                if keys:
                    obstore.delete(self._store, keys)
                return bool(keys)
            folder = self._root / prefix
            if not folder.exists():
                return False
            if folder.resolve() != folder:
                log.warning("left artifacts that lie behind a link", extra={"path": prefix})
                return False
            # Another process may be removing the same folder.
            shutil.rmtree(folder, ignore_errors=True)
            if folder.exists():
                shutil.rmtree(folder)
            return True

    def check(self) -> None:
        """Raises unless the store takes a write, and is still the one that was claimed."""
        with store_errors():
            if self._root is not None:
                self._require_mounted()
                obstore.put(self._store, key := f"{OWN}/probe-{uuid.uuid4().hex}", b"ready")
                obstore.delete(self._store, key)
                return
            if self._owner_key:
                obstore.head(self._store, self._owner_key)
            # S3 checks the right to write and then refuses to overwrite, which leaves no new version. A provider that
            # takes the write twice has ignored the condition, and is only read from then on.
            if self._probes_written < 2:
                try:
                    obstore.put(self._store, f"{OWN}/probe", b"ready", mode="create")
                    self._probes_written += 1
                except (AlreadyExistsError, PreconditionError):
                    pass
                except BaseError as error:
                    if not re.search("NotImplemented|ConditionalRequestConflict", str(error)):
                        raise
