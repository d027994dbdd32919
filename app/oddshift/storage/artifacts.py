"""Parquet and JSON artifacts, each of which is verified against its recorded digest whenever it is read.

The digest of KEY is in _oddshift/digests/KEY.digest. It is written before the artifact and removed after it, so no
crash leaves an artifact without one. Those of formats 1 and 2 have none until they are first checked.
"""

import json
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import polars as pl

from oddshift.errors import DamagedArtifactError, damaged_artifact
from oddshift.storage.digests import Digest, blocks_of, digest_of, dump_record, load_record, sha256_of, xxh3_of
from oddshift.storage.objects import OWN, ObjectStore, cause_of, store_errors
from oddshift.storage.objects import local_root as local_root
from oddshift.storage.objects import storage_error as storage_error

T = TypeVar("T")

log = logging.getLogger(__name__)

# The meaning of everything stored. It is recorded on every row, so that an older release refuses what it would misread.
FORMAT_VERSION = 3
# From this format on, every artifact is written with a digest.
DIGESTS_SINCE = 3
# The layout of the keys, which every format so far shares.
_LAYOUT = "v1"
_DIGESTS = f"{OWN}/digests"
_MISMATCH = "it differs from its recorded digest"


def folder_of(collection: str, resource_id: str) -> str:
    return f"{_LAYOUT}/{collection}/{resource_id}"


def table_key(dataset_id: str) -> str:
    return f"{folder_of('datasets', dataset_id)}/table.parquet"


def cells_key(dataset_id: str) -> str:
    return f"{folder_of('datasets', dataset_id)}/cells.parquet"


def scores_key(scoring_id: str, shard: int) -> str:
    """It holds those rows of the download, as they are sent."""
    return f"{folder_of('scorings', scoring_id)}/shards/{shard}.parquet"


def record_key(key: str) -> str:
    return f"{_DIGESTS}/{key}.digest"


def _scan(source: str | BinaryIO) -> pl.LazyFrame:
    if not isinstance(source, str):
        source.seek(0)
    return pl.scan_parquet(source, glob=False, hive_partitioning=False, credential_provider=None)


@contextmanager
def _decoding(key: str, is_remote: bool = False) -> Iterator[None]:
    """What does not decode is damaged, unless Polars was fetching it too, and may have failed at that."""
    try:
        yield
    except (pl.exceptions.PolarsError, OSError, ValueError) as error:
        if is_remote or getattr(error, "errno", None):
            raise storage_error(error) from error
        raise damaged_artifact(key, cause_of(error)) from error
    except BaseException as error:
        # A panic is no `Exception`, and each Rust library has a class of its own for it.
        if type(error).__name__ != "PanicException":
            raise
        raise damaged_artifact(key, "PanicException: its bytes could not be decoded") from None


class ArtifactStore(ObjectStore):
    def _record(self, key: str) -> bytes | None:
        with store_errors(), suppress(FileNotFoundError):
            return self._read(record_key(key))
        return None

    def digests(self, key: str) -> list[Digest] | None:
        """None where there is no record, and empty where the record is damaged."""
        record = self._record(key)
        return None if record is None else load_record(record)

    def _add_digest(self, key: str, digest: Digest) -> None:
        """Earlier digests stay, since the file that they describe may: this write can still be cut off."""
        known = self.digests(key) or []
        if digest not in known:
            self._write(record_key(key), dump_record([*known, digest]))

    def put(self, key: str, content: bytes | Path | BytesIO) -> None:
        if isinstance(content, BytesIO):
            content = content.getvalue()
        with store_errors(), content.open("rb") if isinstance(content, Path) else BytesIO(content) as file:
            digest = digest_of(file)
        self._add_digest(key, digest)
        self._write(key, content)
        # Another writer of the same key may have replaced the record meanwhile.
        self._add_digest(key, digest)

    def put_json(self, key: str, content: Any) -> None:
        self.put(key, json.dumps(content, allow_nan=False).encode())

    def put_frame(self, key: str, frame: pl.DataFrame, group_rows: int | None = None) -> None:
        """`group_rows` is the least that a reader of a few rows must fetch."""
        buffer = BytesIO()
        frame.write_parquet(buffer, compression="lz4", row_group_size=group_rows)
        self.put(key, buffer)

    def _verified(self, key: str, read: Callable[[list[Digest]], T]) -> T:
        """Calls `read` with the key's digests, of which an old artifact has none."""

        def attempt() -> T:
            digests = self.digests(key)
            if digests == []:
                raise damaged_artifact(key, "the record of its digest is damaged")
            with store_errors():
                return read(digests or [])

        # A second look tells damage from a file that was just being written again, or was garbled on its way.
        with suppress(DamagedArtifactError):
            return attempt()
        return attempt()

    @staticmethod
    def _require_match(key: str, sha256: str, digests: list[Digest]) -> None:
        if digests and all(digest.sha256 != sha256 for digest in digests):
            raise damaged_artifact(key, _MISMATCH)

    def verify(self, key: str) -> str:
        """Reads every byte, and returns their SHA-256. Raises if a digest is recorded and they do not match it."""

        def read(digests: list[Digest]) -> str:
            sha256 = sha256_of(self._stream(key))
            self._require_match(key, sha256, digests)
            return sha256

        return self._verified(key, read)

    def get_json(self, key: str) -> Any:
        def read(digests: list[Digest]) -> Any:
            content = self._read(key)
            if digests:
                self._require_match(key, sha256_of([content]), digests)
            with _decoding(key):
                return json.loads(content)

        return self._verified(key, read)

    def _require_pieces(self, key: str, file: BinaryIO, digest: Digest, numbers: list[int]) -> None:
        spans = [(digest.edges[number], digest.edges[number + 1]) for number in numbers]
        self._fetch(key, file, spans)
        for number, span in zip(numbers, spans, strict=True):
            if xxh3_of(blocks_of(file, *span)) != digest.pieces[number]:
                raise damaged_artifact(key, _MISMATCH)

    @contextmanager
    def _table(self, key: str, digests: list[Digest], in_pieces: bool) -> Iterator[str | BinaryIO]:
        """What Polars is to read: verified whole or, `in_pieces`, so far only in its footer."""
        if not digests and self._root is None:
            yield f"{self.url}/{key}"
            return
        with self._open(key, is_whole=not in_pieces) as file:
            size = file.seek(0, os.SEEK_END)
            if digests and all(digest.size != size for digest in digests):
                raise damaged_artifact(key, _MISMATCH)
            if in_pieces:
                self._require_pieces(key, file, digests[0], [digests[0].footer])
            elif digests and xxh3_of(blocks_of(file, 0, size)) not in [digest.xxh3 for digest in digests]:
                raise damaged_artifact(key, _MISMATCH)
            yield file

    def _frame(
        self, key: str, columns: Sequence[str] | None, rows: slice | None, digests: list[Digest]
    ) -> pl.DataFrame:
        is_part = columns is not None or rows is not None
        in_pieces = is_part and len(digests) == 1 and bool(digests[0].pieces)
        with self._table(key, digests, in_pieces) as source:
            decoding = partial(_decoding, key, isinstance(source, str))
            table, positions = _scan(source), None
            if columns is not None:
                with decoding():
                    places = {name: position for position, name in enumerate(table.collect_schema())}
                if not digests and not places.keys() >= set(columns):
                    raise damaged_artifact(key, "it lacks a column")
                # By position, since Polars reads a name such as "^a$" or "*" as a pattern.
                positions = [places[name] for name in columns]
                table = table.select(pl.nth(positions))
            if rows is not None:
                table = table.slice(rows.start, rows.stop - rows.start)
            if in_pieces and not isinstance(source, str):
                self._require_pieces(key, source, digests[0], digests[0].pieces_of(positions, rows))
            with decoding():
                return table.collect()

    def get_frame(self, key: str, columns: Sequence[str] | None = None, rows: slice | None = None) -> pl.DataFrame:
        """Reads and verifies only the columns and rows asked for, also from S3."""
        return self._verified(key, partial(self._frame, key, columns, rows))

    def column_names(self, key: str) -> list[str]:
        return self.get_frame(key, rows=slice(0, 0)).columns

    def record_digest(self, key: str) -> None:
        """Takes the artifact as it is, in place of whatever was recorded."""
        with store_errors(), self._open(key) as file:
            digest = digest_of(file)
        self._write(record_key(key), dump_record([digest]))

    def download(self, key: str, path: Path) -> None:
        """The bytes as they are, unverified."""
        with store_errors(), path.open("wb") as file:
            file.writelines(self._stream(key))

    def copy_digest(self, source: "ArtifactStore", key: str) -> None:
        record = source._record(key)
        if record is not None:
            self._write(record_key(key), record)

    def put_copy(self, source: "ArtifactStore", key: str, content: Path) -> None:
        """Stores another store's artifact with the digest that it has there, so that damage is never made sound."""
        self.copy_digest(source, key)
        self._write(key, content)

    def delete(self, prefix: str) -> None:
        """Removes a folder of artifacts, and their digests."""
        if not re.fullmatch(r"\w[\w-]*(/\w[\w-]*)+", prefix):
            raise ValueError("not a folder of artifacts")
        if self._remove(prefix):
            log.info("removed artifacts", extra={"path": prefix})
        self._remove(f"{_DIGESTS}/{prefix}")
