"""An artifact's digest, and the record in which the store keeps it.

A record has two lines: a JSON list of digests, and the CRC-32 of that line in hexadecimal. The list has one entry
unless the artifact was written again with other bytes, as a retried job on another processor may do. Each entry
describes a whole file that Oddshift wrote, so the artifact is sound if it matches any.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import BinaryIO

from xxhash import xxh3_64

from oddshift.storage.parquet_layout import layout_of

# Up to this size it is as quick to verify a whole file as to find the pieces that are wanted.
SMALL_BYTES = 512 * 2**10
_BLOCK_BYTES = 256 * 2**10


@dataclass(frozen=True)
class Digest:
    """`sha256` is for checks and backups. A table is verified on every read too, by XXH3, which is far quicker.

    A large table has the fields of its `ParquetLayout` and an XXH3 for each piece, so that a few columns or rows can be
    verified without reading the rest.
    """

    size: int
    sha256: str
    xxh3: int
    columns: int = 0
    group_rows: list[int] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)
    pieces: list[int] = field(default_factory=list)

    @property
    def footer(self) -> int:
        return len(self.pieces) - 1

    def pieces_of(self, positions: Sequence[int] | None, rows: slice | None) -> list[int]:
        """The numbers of the pieces that hold these columns and rows. None stands for all."""
        columns = range(self.columns) if positions is None else sorted(set(positions))
        numbers, first_row = [], 0
        for group, count in enumerate(self.group_rows):
            if rows is None or (rows.start < first_row + count and first_row < rows.stop):
                numbers += [group * self.columns + column for column in columns]
            first_row += count
        return numbers


def blocks_of(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    """Stops short where the file does."""
    file.seek(start)
    while start < end and (block := file.read(min(_BLOCK_BYTES, end - start))):
        start += len(block)
        yield block


def xxh3_of(blocks: Iterable[bytes]) -> int:
    hasher = xxh3_64()
    for block in blocks:
        hasher.update(block)
    return hasher.intdigest()


def sha256_of(blocks: Iterable[bytes]) -> str:
    hasher = hashlib.sha256()
    for block in blocks:
        hasher.update(block)
    return hasher.hexdigest()


def digest_of(file: BinaryIO) -> Digest:
    size = file.seek(0, 2)
    layout = layout_of(file) if size > SMALL_BYTES else None
    sha256, whole, pieces = hashlib.sha256(), xxh3_64(), []
    for start, end in pairwise(layout.edges if layout else (0, size)):
        piece = xxh3_64()
        for block in blocks_of(file, start, end):
            for hasher in (sha256, whole, piece):
                hasher.update(block)
        pieces.append(piece.intdigest())
    digest = Digest(size, sha256.hexdigest(), whole.intdigest())
    if layout is None:
        return digest
    return replace(digest, columns=layout.columns, group_rows=layout.group_rows, edges=layout.edges, pieces=pieces)


def _with_checksum(line: bytes) -> bytes:
    return b"%b\n%08x\n" % (line, zlib.crc32(line))


def dump_record(digests: Sequence[Digest]) -> bytes:
    entries = [{name: value for name, value in vars(digest).items() if value != []} for digest in digests]
    return _with_checksum(json.dumps(entries, separators=(",", ":")).encode())


def load_record(record: bytes) -> list[Digest]:
    """Empty if the record is itself damaged."""
    line = record.partition(b"\n")[0]
    if record != _with_checksum(line):
        return []
    return [Digest(**entry) for entry in json.loads(line)]
