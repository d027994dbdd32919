"""Tells formats apart by their first bytes, and unpacks compressed files within the limits."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.notices import listed
from oddshift.tables.summary import TableLimits

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x08\x10-\x1f]",
    "xls": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]@",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "sas_xport": rb"HEADER RECORD\*{7}LIB",
    "rdata": rb"RD[XAB][23]\r?\n[XAB]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "arrow": rb"ARROW1\x00",
    "arrow_stream": rb"(?s)\xff\xff\xff\xff...\x00",
}
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "a Feather file of version 1": rb"FEA1\x00",
    "a SQLite database": rb"SQLite format 3\x00",
    "compressed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb"(?s).{257}ustar[\x00 ]",
    "an HTML or XML page": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)\b",
}
_OPENERS: dict[str, Callable[[Path], BufferedIOBase]] = {
    "gzip": gzip.GzipFile,
    "bzip2": bz2.BZ2File,
    "xz": lzma.LZMAFile,
}
_DOCUMENTATION = re.compile(r"(?i)(readme|licen[sc]e)\b|.*\.(md|pdf|docx?|html?)$")
# What Spark and Hadoop leave beside the parts of a table.
_BOOKKEEPING = re.compile(r"_(SUCCESS|metadata|common_metadata|(started|committed)_\w+)$")
_BLOCK = 2**20
_MOST_PARTS = 2000
# Below this size a file does no harm, however well it compresses.
_HARMLESS_BYTES = 64 * 2**20


def unsupported(what: str) -> InvalidInputError:
    return InvalidInputError(
        "unsupported_format", f"The file is {what}. Send CSV, TSV, JSON, Parquet, Arrow, Excel, Stata, SPSS, SAS or R."
    )


def identify(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(512)
    for what, signature in _FOREIGN.items():
        if re.match(signature, start):
            raise unsupported(what)
    found = next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "text")
    if found == "zip":
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return "xlsx"
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise unsupported("an office document other than xlsx or xls")
    return found


def _extract(
    packed: IO[bytes] | BufferedIOBase, target: Path, earlier: int, packed_size: int, limits: TableLimits
) -> Path:
    with packed, target.open("wb") as unpacked:
        while block := packed.read(_BLOCK):
            check_expansion(earlier + unpacked.tell() + len(block), packed_size, limits)
            unpacked.write(block)
    return target


def unpack(source: Path, scratch: Path, limits: TableLimits) -> tuple[dict[str, Path], str | None]:
    """The files to read, by their names in the archive, and the compression that was taken off them."""
    compression, packed_size = identify(source), source.stat().st_size
    if compression == "zip":
        files = _unzip(source, scratch, limits)
    elif compression in _OPENERS:
        files = {"": _extract(_OPENERS[compression](source), scratch / "unpacked", 0, packed_size, limits)}
    else:
        return {"": source}, None
    if any(identify(path) in ("zip", *_OPENERS) for path in files.values()):
        raise unsupported("an archive inside an archive")
    return files, compression


def check_expansion(size: int, packed_size: int, limits: TableLimits) -> None:
    limits.check_unpacked(size)
    if size > max(_HARMLESS_BYTES, packed_size * limits.max_compression_ratio):
        raise TooLargeError(
            "unpacked_too_large",
            f"The file unpacks to more than the limit of {limits.max_compression_ratio} times its size. "
            "Send the table as plain CSV.",
        )


def not_one_table(names: list[str], reason: str = "") -> InvalidInputError:
    held = listed(names) or "no table"
    return InvalidInputError(
        "archive_not_one_table", f"The zip archive holds {held}{reason}. Send one table at a time."
    )


def is_named_as_part(name: str) -> bool:
    """As Spark names the files of one table."""
    return bool(re.search(r"(^|/)part-\d[\w.-]*$", name))


def _tables(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    def is_table(member: zipfile.ZipInfo) -> bool:
        name = PurePosixPath(member.filename).name
        return not (member.is_dir() or name.startswith(".") or _DOCUMENTATION.match(name) or _BOOKKEEPING.match(name))

    def with_numbers_in_order(member: zipfile.ZipInfo) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(12), member.filename)

    members = sorted(filter(is_table, archive.infolist()), key=with_numbers_in_order)
    names = [member.filename for member in members]
    if not 0 < len(members) <= _MOST_PARTS or len(set(names)) < len(names):
        raise not_one_table(names)
    # Spark's parts can be alike by chance, or empty. Other files that are alike would count everyone twice.
    contents = {(member.CRC, member.file_size) for member in members}
    if len(contents) < len(members) and not all(map(is_named_as_part, names)):
        raise not_one_table(names, ", of which some are copies")
    if any(member.flag_bits & 1 for member in members):
        raise unsupported("protected by a password")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # zipfile unpacks the other methods without a bound on memory.
        raise unsupported("a zip archive packed with a method other than Deflate")
    return members


def _unzip(source: Path, scratch: Path, limits: TableLimits) -> dict[str, Path]:
    files, packed_size, size = {}, source.stat().st_size, 0
    with zipfile.ZipFile(source) as archive:
        members = _tables(archive)
        check_expansion(sum(member.file_size for member in members), packed_size, limits)
        for number, member in enumerate(members):
            path = _extract(archive.open(member), scratch / f"member{number}", size, packed_size, limits)
            # Spark's parts, and R's files, come compressed already. They are unpacked within the same allowance.
            if opener := _OPENERS.get(identify(path)):
                path = _extract(opener(path), scratch / f"member{number}.unpacked", size, packed_size, limits)
            files[member.filename], size = path, size + path.stat().st_size
    return files
